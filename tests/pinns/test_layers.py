"""Thin layers and conditions that disagree: how they are found, and that `rt.pinn` resolves them."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from scipy import special, stats

import reliability_tf as rt
from reliability_tf.pinns.gauss_newton.grading import Grading, Layer
from reliability_tf.pinns.gauss_newton.pointwise import Pointwise
from reliability_tf.pinns.trained import read_trained

X, T = 0, 1
LENGTH, DURATION, DIFFUSIVITY = 5, 3e8, 3e-8


def heat(p):
    return p.diff("u", "t") - p.k * p.diff("u", "x", "x")


def insulated(p):
    return p.diff("u", "x")


def slab(left, start=lambda p: p.u - 293, right=insulated, residual=heat, **options):
    return rt.PhysicsProblem(
        inputs={"k": stats.lognorm(0.3, scale=DIFFUSIVITY)},
        domain={"x": (0, LENGTH), "t": (0, DURATION)},
        fields=["u"],
        residual=residual,
        conditions=[
            rt.Condition(at={"t": 0}, residual=start),
            rt.Condition(at={"x": 0}, residual=left),
            rt.Condition(at={"x": LENGTH}, residual=right),
        ],
        limit_state=lambda s: warmed(s, DURATION / 10),
        **options,
    )


def warmed(s, t):
    """After a unit step at the face, it fails where k is 2.5 standard deviations high, at any early time."""
    return 293 + special.erfc(0.5) - s.u(x=np.sqrt(DIFFUSIVITY * np.exp(0.3 * 2.5) * t), t=t)


def places(problem):
    return [(layer.row, layer.place) for layer in Pointwise(problem).layers]


@pytest.mark.parametrize(
    "left",
    [lambda p: p.u - 293.01, lambda p: p.diff("u", "x") + 1, lambda p: p.diff("u", "x") - 1e-9 * (p.u**4 - 500**4)],
    ids=["value", "flux", "radiation"],
)
def test_a_step_at_a_face_is_found(left):
    assert places(slab(left)) == [(X, 0), (T, 0)]


@pytest.mark.parametrize(
    "conditions",
    [
        {"left": lambda p: p.u - 293 - 50 * tf.tanh(10 * p.t / DURATION)},
        {"left": lambda p: p.u - 293, "start": lambda p: p.u - 293 - tf.sin(9.5 * np.pi * p.x / LENGTH)},
        {"left": lambda p: p.u - p.t / DURATION, "start": lambda p: p.u},
    ],
    ids=["rising", "wavy", "from zero"],
)
def test_conditions_that_agree_raise_no_layer(conditions):
    assert places(slab(**conditions)) == []


def test_a_jump_in_a_condition_is_found_and_a_kink_is_not():
    def left(p):
        return p.u - 293 - tf.where(p.t < 2e8, tf.minimum(p.t / 1e8, 1), 0 * p.t)

    assert places(slab(left, breaks={"t": [1e8, 2e8]})) == [(X, 0), (T, pytest.approx(2 / 3))]


@pytest.mark.parametrize(("speed", "outflow"), [(3e-6, 1), (-3e-6, 0)])
def test_a_boundary_layer_is_at_the_outflow_and_is_resolved(speed, outflow):
    def held(p):
        return p.u - 293

    (layer,) = Pointwise(slab(held, right=held, residual=lambda p: heat(p) + speed * p.diff("u", "x"))).layers
    thickness = DIFFUSIVITY / abs(speed) / LENGTH
    assert (layer.row, layer.place) == (X, outflow)
    assert thickness / 10 < layer.width < thickness


def test_a_fast_decay_is_a_layer_in_time_and_a_fast_oscillation_is_not():
    def oscillating(p):
        return p.diff("u", "t", "t") + 1e-11 * p.u - 1e-8 * p.k * p.diff("u", "x", "x")

    assert places(slab(insulated, residual=lambda p: heat(p) + 1e-5 * p.u)) == [(T, 0)]
    assert places(slab(insulated, residual=oscillating)) == []


def test_half_of_the_points_are_spread_evenly_over_the_octaves():
    unit = (np.arange(10_000) + 0.5) / 10_000
    grading = Grading([Layer(X, 1, 1e-6, 1, 1)])
    counts = np.histogram(1 - grading.of(unit, 1), [1e-5, 1e-4, 1e-3])[0]
    assert counts == pytest.approx(5000 * np.log(10) / np.arcsinh(1e6), rel=0.01)  # the even half adds 0.6%
    assert grading.of(unit, 0.3).max() == pytest.approx(0.3, rel=1e-3)


@pytest.fixture(scope="module")
def stepped():
    return rt.pinn(slab(lambda p: p.u - 294), progress=False, rng=0)


def test_a_step_at_a_face_converges(stepped):
    """The far face changes u by under 1e-7 at that time."""
    assert stepped.converged
    assert stepped.interval[0] <= stats.norm.sf(2.5) <= stepped.interval[1]


@pytest.mark.filterwarnings("ignore::reliability_tf.ReliabilityWarning")
@pytest.mark.parametrize("share", [1e-2, 1e-6])
def test_the_interval_holds_close_to_the_corner(stepped, share):
    result = stepped.reassess(lambda s: warmed(s, share * DURATION))
    assert result.interval[0] <= stats.norm.sf(2.5) <= result.interval[1]


def test_both_kinds_of_file_keep_the_layers(stepped, tmp_path):
    stepped.save(tmp_path / "slab.npz")
    stepped.model.save(tmp_path / "slab.keras")
    points = {"x": np.array([0.01, 1]), "t": np.array([1e4, 1e7]), "k": DIFFUSIVITY}
    loaded = read_trained(tmp_path / "slab.npz", stepped.model.problem)
    for model in (loaded.model, keras.models.load_model(tmp_path / "slab.keras")):
        assert model.predict(points)["u"] == pytest.approx(stepped.model.predict(points)["u"], rel=1e-12)
