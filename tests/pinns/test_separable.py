"""The separable network on what a fully connected one cannot follow. Each Pf is Φ(-3), from a closed form."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import special, stats

import reliability_tf as rt
from reliability_tf.networks.bsplines import SplineSpace
from reliability_tf.networks.pinn import solution_of
from reliability_tf.networks.separable import SeparableNetwork
from reliability_tf.pinns.a_posteriori.spline_correction import SplineCorrection
from reliability_tf.pinns.gauss_newton.context import open_context
from reliability_tf.pinns.gauss_newton.pointwise import Pointwise
from reliability_tf.pinns.gauss_newton.sampler import Pool, first_pool
from reliability_tf.pinns.goal_oriented import forms
from reliability_tf.pinns.goal_oriented.forms import network_of
from reliability_tf.pinns.separable.limit_state import SplineLimitState
from reliability_tf.pinns.separable.spaces import bisected
from reliability_tf.pinns.separable.training import Trainer
from reliability_tf.training.deadline import Deadline

PF = stats.norm.sf(3)
A, B = stats.lognorm(0.08), stats.lognorm(0.06)
HIGH = np.exp(0.3)  # a b and a / b exceed it with probability PF


def problem(domain, fields, residual, conditions, limit_state, **options):
    conditions = [rt.Condition(at=at, residual=each) for at, each in conditions]
    return rt.PhysicsProblem({"a": A, "b": B}, domain, fields, residual, limit_state, conditions=conditions, **options)


def ringing():
    """The last of ten cycles still has the amplitude a / b."""
    return problem(
        {"t": (0, 20 * np.pi)},
        ["x"],
        lambda p: p.diff("x", "t", "t") + p.b**2 * p.x,
        [({"t": 0}, lambda p: [p.x, p.diff("x", "t") - p.a])],
        lambda s: HIGH - abs(s.x).max("t", (16 * np.pi, 20 * np.pi)),
    )


def fast_equilibrium():
    """u and v even out a million times faster than their sum, a b at first, decays."""
    return problem(
        {"t": (0, 1)},
        ["u", "v"],
        lambda p: [p.diff("u", "t") + 1e6 * (p.u - p.v) + p.u, p.diff("v", "t") - 1e6 * (p.u - p.v) + p.v],
        [({"t": 0}, lambda p: [p.u - p.a * p.b, p.v])],
        lambda s: HIGH / 2 / np.e - s.v(t=1),
    )


def epidemic():
    """Logistic growth from odds of a b in ten thousand."""
    return problem(
        {"t": (0, 10)},
        ["u"],
        lambda p: p.diff("u", "t") - p.u * (1 - p.u),
        [({"t": 0}, lambda p: p.u - p.a * p.b / (1e4 + p.a * p.b))],
        lambda s: special.expit(10 + np.log(HIGH / 1e4)) - s.u(t=10),
    )


def saturating_growth():
    """It leaves an unstable equilibrium at a time that scatters, and has long reached its capacity a by the end."""
    return problem(
        {"t": (0, 25)},
        ["u"],
        lambda p: p.diff("u", "t") - p.b**2 * p.u * (1 - p.u / p.a),
        [({"t": 0}, lambda p: p.u - 1e-4)],
        lambda s: A.isf(PF) - s.u(t=25),
    )


def self_excited():
    """A small vibration grows into a limit cycle of radius a b."""

    def residual(p):
        growth = 0.4 * (1 - (p.x**2 + p.y**2) / (p.a * p.b) ** 2)
        return [p.diff("x", "t") - growth * p.x + p.y, p.diff("y", "t") - growth * p.y - p.x]

    start = [({"t": 0}, lambda p: [p.x - 0.01, p.y])]
    return problem({"t": (0, 40)}, ["x", "y"], residual, start, lambda s: HIGH - np.hypot(s.x(t=40), s.y(t=40)))


def thin_layer():
    """The slope at the wall is -a b / 1e-4."""
    return problem(
        {"x": (0, 1)},
        ["u"],
        lambda p: 1e-8 * p.diff("u", "x", "x") - p.b**2 * p.u,
        [({"x": 0}, lambda p: p.u - p.a), ({"x": 1}, lambda p: p.u)],
        lambda s: HIGH + 1e-4 * s.u.diff("x")(x=0),
    )


def narrow_load():
    """A pulse of area a b, on a 500th of the interval, with no break at its ends."""
    return problem(
        {"t": (0, 1)},
        ["u"],
        lambda p: p.diff("u", "t") - tf.where(tf.abs(p.t - 0.4321) < 1e-3, 500 * p.a * p.b, 0 * p.t),
        [({"t": 0}, lambda p: p.u)],
        lambda s: HIGH - s.u(t=1),
    )


def recorded_load():
    """The integral of a table, which the trapezoidal rule gives exactly."""
    times, values = np.linspace(0, 1, 80), 1 + np.random.default_rng(0).standard_normal(80)
    return problem(
        {"t": (0, 1)},
        ["u"],
        lambda p: p.diff("u", "t") - p.a * p.b * rt.tabulated(times, values)(p.t),
        [({"t": 0}, lambda p: p.u)],
        lambda s: HIGH * np.trapezoid(values, times) - s.u(t=1),
    )


def plucked_string():
    """Four cycles of its first mode, with the amplitude a b."""
    return problem(
        {"x": (0, np.pi), "t": (0, 8 * np.pi)},
        ["u"],
        lambda p: p.diff("u", "t", "t") - p.diff("u", "x", "x"),
        [
            ({"t": 0}, lambda p: [p.u - p.a * p.b * tf.sin(p.x), p.diff("u", "t")]),
            ({"x": 0}, lambda p: p.u),
            ({"x": np.pi}, lambda p: p.u),
        ],
        lambda s: HIGH - s.u.max("t", (5 * np.pi, 7 * np.pi), x=np.pi / 2),
    )


def solved(stated):
    result = rt.pinn(stated, progress=False, rng=0)
    assert isinstance(result.model.network, SeparableNetwork)
    assert result.converged
    assert result.interval[0] <= PF <= result.interval[1]
    return result


@pytest.mark.parametrize(
    "stated",
    [ringing, fast_equilibrium, epidemic, saturating_growth, self_excited, thin_layer, narrow_load, recorded_load],
)
def test_it_converges_and_its_interval_holds(stated):
    solved(stated())


@pytest.fixture(scope="module")
def string():
    return solved(plucked_string())


READINGS = {
    "a value": (lambda s: s.u(x=1, t=2), np.sin(1) * np.cos(2)),
    "a mixed derivative": (lambda s: s.u.diff("x", "t")(x=1, t=2), -np.cos(1) * np.sin(2)),
    "a least slope": (lambda s: s.u.diff("x").min("t", x=1), -np.cos(1)),
    "an integral": (lambda s: s.u.integral("x", (0, 2), t=3), (1 - np.cos(2)) * np.cos(3)),
    "a root": (lambda s: s.a * s.b * s.u.root("t", x=1), np.pi / 2),
}


@pytest.mark.parametrize("reading", READINGS)
def test_the_splines_and_the_keras_model_read_the_same(string, reading):
    read, exact = READINGS[reading]
    stated, u = string.model.problem, np.random.default_rng(0).standard_normal((20, 2))
    samples = stated.inputs.from_standard(u)
    with open_context(Pointwise(stated), read, 0.01, Deadline()) as context:
        found = SplineLimitState(context, network_of(string.model))(u)
    assert found == pytest.approx(exact * samples["a"] * samples["b"], rel=0.01)  # the error of a coarse mesh
    assert found == pytest.approx(read(solution_of(string.model, samples)), rel=1e-4)  # a scan's, on the second


def test_a_saved_result_comes_back_the_same(string, tmp_path):
    string.save(tmp_path / "string.npz")
    assert rt.load(tmp_path / "string.npz", plucked_string()).interval == pytest.approx(string.interval, rel=1e-9)


def test_the_correction_removes_a_planted_error(cooled):
    """Adding c to `net` adds c to u(1), whose exact value at the median k is 1 / e."""
    stated, trained, rng = cooled.model.problem, network_of(cooled.model), np.random.default_rng(0)
    trained.weights[..., 0] += 0.1
    with open_context(Pointwise(stated), lambda s: s.u(t=1) - np.exp(-1), 0.01, Deadline()) as context:
        found = SplineCorrection(context, trained, first_pool(stated.inputs, rng), rng).at(np.zeros((1, 1)))
    assert found.before == pytest.approx([0.1], rel=0.01)
    assert abs(found.after[0]) < 1e-9  # quintic splines on sixteen cells


def test_a_front_that_a_coarse_mesh_holds_in_place_is_not_called_safe(monkeypatch):
    """Pf is 0.108. The fully connected network, which would find it next, is left out to save time."""
    monkeypatch.setattr(forms, "OUT_OF_REACH", None)
    with pytest.warns(rt.ReliabilityWarning, match="cannot be trusted"):
        assert rt.pinn(rt.catalog.burgers().physics, progress=False, rng=0).interval == (0, 1)


def test_an_overshoot_at_a_jump_is_not_taken_for_the_maximum(monkeypatch):
    """The strain of a stepped bar jumps, which these splines cannot, and their overshoot would give 8 times the Pf."""
    monkeypatch.setattr(forms, "OUT_OF_REACH", None)
    bar = problem(
        {"x": (0, 1)},
        ["u", "e"],
        lambda p: [p.diff("u", "x") - p.e, tf.where(p.x < 0.4, 2 * p.e, p.e) - p.a * p.b],
        [({"x": 0}, lambda p: p.u)],
        lambda s: HIGH - s.e.max("x"),
        breaks={"x": [0.4]},
    )
    with pytest.warns(rt.ReliabilityWarning, match="cannot be trusted"):
        assert rt.pinn(bar, progress=False, rng=0).interval == (0, 1)


def test_the_error_between_the_steps_of_a_discrete_input_counts():
    counts = stats.poisson(1.5)
    decay = rt.PhysicsProblem(
        inputs={"a": A, "n": counts},
        domain={"t": (0, 1)},
        fields=["u"],
        residual=lambda p: p.diff("u", "t") + p.n * p.u,
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: p.u - p.a)],
        limit_state=lambda s: s.u(t=1) - np.exp(-6.1),
    )
    low, high = rt.pinn(decay, progress=False, rng=1).interval
    assert 0 < low <= counts.pmf(range(40)) @ A.cdf(np.exp(np.arange(40) - 6.1)) <= high


def test_what_is_out_of_reach_ends_by_itself_and_says_where_to_go():
    """Three hundred cycles, whose phase the inputs decide."""
    ringing_on = problem(
        {"t": (0, 1)},
        ["x"],
        lambda p: p.x - p.a * tf.sin(2000 * p.b * p.t),
        [],
        lambda s: 1.2 - s.x(t=1),
    )
    with pytest.warns(rt.ReliabilityWarning, match=r"can get no closer.*rt\.estimate"):
        result = rt.pinn(ringing_on, points=300, progress=False, rng=0)
    assert result.interval == (0, 1)


def test_a_mode_that_is_too_fast_for_the_mesh_is_within_the_errors_of_the_correction():
    """A pinned beam starts in its first mode, with a thousandth as much of its third. Both peak at the end."""
    pinned = [({"x": end}, lambda p: [p.w, p.diff("w", "x", "x")]) for end in (0, np.pi)]
    beam = problem(
        {"x": (0, np.pi), "t": (0, 8 * np.pi)},
        ["w"],
        lambda p: p.diff("w", "t", "t") + p.diff("w", "x", "x", "x", "x"),
        [({"t": 0}, lambda p: [p.w - p.a * (tf.sin(p.x) - 1e-3 * tf.sin(3 * p.x)), p.diff("w", "t")]), *pinned],
        lambda s: 1.001 - s.w(x=np.pi / 2, t=8 * np.pi),
    )
    rng, median = np.random.default_rng(0), Pool.at(beam.inputs, np.zeros((1, 2)))
    with open_context(Pointwise(beam), beam.limit_state, 0.01, Deadline()) as context:
        untrained = Trainer(context, median, rng).untrained(median)
        x, t = untrained.space.axes
        coarse = untrained.on(SplineSpace((bisected(x), bisected(bisected(t)))))
        found = SplineCorrection(context, coarse, median, rng).at(np.zeros((8, 2)))
    assert found.after == pytest.approx(1e-3, rel=0.5)  # the exact value is 0, so the third mode is lost
    assert found.after.mean() < np.linalg.norm(found.errors.mean(axis=0))


def test_a_load_that_sets_in_beyond_the_trained_inputs_is_noticed_by_reassess():
    """Beyond 4.3 standard deviations of b the load grows, which matters only to a rarer failure."""
    loaded = problem(
        {"t": (0, 1)},
        ["u"],
        lambda p: p.diff("u", "t") - p.a * (1 + 6 * tf.nn.relu(tf.math.log(p.b) - 4.3 * 0.06)),
        [({"t": 0}, lambda p: p.u)],
        lambda s: np.exp(0.24) - s.u(t=1),
    )
    trained = solved(loaded)
    with pytest.warns(rt.ReliabilityWarning, match="may be missing failures"):
        assert trained.reassess(lambda s: np.exp(0.08 * 5.2) - s.u(t=1)).interval == (0, 1)
