"""`rt.pinn` against closed forms. Its interval is a 95% one, so a test allows the whole tolerance."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt


def solve(problem, **options):
    return rt.pinn(problem, **{"progress": False, "rng": 0, **options})


def assert_right(result, pf, tolerance=0.01):
    low, high = result.interval
    assert result.converged
    assert low <= pf <= high
    assert (high - low) / 2 <= tolerance * result.pf


def rod(length=1.0, degree=1.0, zero=0.0):
    """k T'' = -q with one end held and the other insulated: the free end rises by q L² / 2k, which is lognormal."""
    return rt.PhysicsProblem(
        inputs={"q": stats.lognorm(0.3, scale=2 * degree / length**2), "k": stats.lognorm(0.4), "idle": stats.norm()},
        domain={"x": (0, length)},
        fields=["T"],
        residual=lambda p: p.k * p.diff("T", "x", "x") + p.q,
        conditions=[
            rt.Condition(at={"x": 0}, residual=lambda p: p.T - zero),
            rt.Condition(at={"x": length}, residual=lambda p: p.diff("T", "x")),
        ],
        limit_state=lambda s: zero + degree * np.exp(1.5) - s.T(x=length),
    )


@pytest.fixture(scope="module")
def heated():
    return solve(rod())


def test_the_interval_holds_and_counts_the_network(heated):
    assert_right(heated, stats.norm.sf(3))
    assert (heated.interval_covers, heated.calls) == ("sampling and surrogate", 0)
    assert "not counted" not in repr(heated)


@pytest.mark.parametrize("units", [(1e-3, 1e-7, 0), (1e6, 1e8, 0), (0.1, 2.0, 1e4)])
def test_units_do_not_matter(units):
    assert_right(solve(rod(*units)), stats.norm.sf(3))


def test_importance_is_each_inputs_share_of_the_variance(heated):
    assert heated.importance == pytest.approx({"q": 0.36, "k": 0.64, "idle": 0}, abs=0.01)


def test_the_keras_model_and_the_surrogate_are_the_trained_network(heated):
    assert isinstance(heated.model, tf.keras.Model)
    x = tf.constant([0.5], tf.float64)
    with tf.GradientTape() as tape:
        tape.watch(x)
        temperature = heated.model({"x": x, "q": 3.0, "k": 0.5, "idle": 0.0})["T"]
    assert np.ravel([temperature, tape.gradient(temperature, x)]) == pytest.approx([2.25, 3.0], rel=0.01)
    sampled = rt.line_sampling(heated.surrogate, cov=0.001, rng=0)
    assert sampled.pf == pytest.approx(heated.network_pf, rel=0.005)  # four standard errors, and the lines's own


def test_a_rare_event_is_reached():
    assert_right(solve(rt.catalog.decay(threshold=np.exp(-3.2)).physics), stats.norm.sf(5.2))


@pytest.mark.parametrize("points", [None, 1200], ids=["separable", "fully connected"])
def test_the_cascade_escapes_the_false_minima_of_its_cleared_denominators(points):
    assert_right(solve(rt.catalog.cascade().physics, points=points), 4.557e-2)


def test_a_pde_with_a_flux_as_its_limit_state():
    slab = rt.PhysicsProblem(
        inputs={"a": rt.uniform(1e-5, 2e-5)},
        domain={"x": (0, 0.1), "t": (0, 100)},
        fields={"u": lambda p, net: 50 * tf.sin(10 * np.pi * p.x) + p.t * p.x * (0.1 - p.x) * net},
        residual=lambda p: p.diff("u", "t") - p.a * p.diff("u", "x", "x"),
        limit_state=lambda s: 500 * np.pi * np.exp(-1.1e-5 * 1e4 * np.pi**2) - s.u.diff("x")(x=0, t=100),
    )
    assert_right(solve(slab), 0.1)


def test_first_passage_with_correlated_inputs_and_an_initial_velocity():
    """The peak of v sin(w t) / w is v / w, whose logarithm has variance 0.04 + 0.01 - 2 × 0.02 × the normal rho."""
    rho = np.log1p(0.5 * np.sqrt(np.expm1(0.04) * np.expm1(0.01))) / 0.02
    spring = rt.PhysicsProblem(
        inputs={"v": stats.lognorm(0.2), "w": stats.lognorm(0.1, scale=100)},
        correlation={("v", "w"): 0.5},
        domain={"t": (0, 0.03)},
        fields=["x"],
        residual=lambda p: p.diff("x", "t", "t") + p.w**2 * p.x,
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.x, p.diff("x", "t") - p.v])],
        limit_state=lambda s: 0.015 - s.x.max("t"),
    )
    assert_right(solve(spring), stats.norm.sf(np.log(1.5) / np.sqrt(0.05 - 0.04 * rho)))


def test_a_fourth_order_equation():
    beam = rt.PhysicsProblem(
        inputs={"q": rt.gumbel(mean=4000, cov=0.2), "EI": 5e6},
        domain={"x": (0, 2)},
        fields={"w": lambda p, net: p.x**2 * net},
        residual=lambda p: p.EI * p.diff("w", *"xxxx") - p.q,
        conditions=[rt.Condition(at={"x": 2}, residual=lambda p: [p.diff("w", *"xx"), p.diff("w", *"xxx")])],
        limit_state=lambda s: 0.004 - s.w(x=2),
    )
    assert_right(solve(beam), beam.inputs["q"].sf(0.004 * 8 * 5e6 / 2**4))


def test_the_same_seed_repeats_whatever_the_threads(cooling, cooled, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    again = solve(rt.PhysicsProblem(**cooling))
    assert (again.pf, again.interval) == (cooled.pf, cooled.interval)


def test_a_saved_result_comes_back_the_same(heated, tmp_path):
    heated.save(tmp_path / "rod.npz")
    loaded = rt.load(tmp_path / "rod.npz", rod())
    assert (loaded.pf, *loaded.interval) == pytest.approx((heated.pf, *heated.interval), rel=1e-6)
    assert loaded.history.loss == pytest.approx(heated.history.loss)
    with pytest.raises(ValueError, match="other distributions"):
        rt.load(tmp_path / "rod.npz", rod(degree=2))


def test_the_measured_error_is_the_one_that_was_planted(connected):
    """Adding c to `net` adds c to u(1), which an equation-blind estimate would take at face value."""
    bias = connected.model.network.dense[-1].bias
    trained = bias.numpy()
    bias.assign(trained + np.array([0.001, 0]))
    try:
        spoilt = connected.reassess(lambda s: s.u(t=1) - 0.3, tolerance=0.1)
    finally:
        bias.assign(trained)
    assert spoilt.network_pf == pytest.approx(1.5 + np.log(0.299), rel=0.002)
    assert spoilt.pf == pytest.approx(1.5 + np.log(0.3), rel=0.001)


def test_sweeps_over_thresholds_and_times_hold_the_closed_form(cooled):
    thresholds, times = np.array([0.25, 0.4, 0.55]), np.array([0.6, 0.8])
    by_threshold = cooled.sweep(lambda s, limit: s.u(t=1) - limit, thresholds)
    first_passage = cooled.sweep(lambda s, end: s.u.min("t", (0, end)) - 0.5, times)
    for curve, pf in ((by_threshold, 1.5 + np.log(thresholds)), (first_passage, 1.5 + np.log(0.5) / times)):
        assert np.all((curve.low <= pf) & (pf <= curve.high) & curve.converged)


def test_first_passage_may_start_at_time_zero(cooled):
    assert cooled.reassess(lambda s: s.u.max("t", (0, 0)) - 0.8 * s.k).pf == pytest.approx(0.25, rel=0.01)


def test_a_far_rarer_threshold_needs_more_training_and_gets_it(heated):
    def rarer(s):
        return np.exp(2.7) - s.T(x=1)

    with pytest.warns(rt.ReliabilityWarning, match="max_seconds"):
        untrained = heated.reassess(rarer, tolerance=0.003)
    assert untrained.interval[0] <= stats.norm.sf(5.4) <= untrained.interval[1]
    assert_right(heated.reassess(rarer, max_seconds=300, progress=False), stats.norm.sf(5.4))
