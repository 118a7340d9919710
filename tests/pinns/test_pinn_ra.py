import random

import numpy as np
import pytest
import tensorflow as tf
from scipy import optimize, special, stats

import reliability_tf as rt


@pytest.fixture(scope="module")
def result(cooling):
    options = {"width": 12, "points": 500, "rmsprop_iterations": 300, "lbfgs_iterations": 2000, "loss_reduction": 1e-6}
    return rt.pinn_ra(rt.PhysicsProblem(**cooling), **options, progress=False, rng=0)


def test_a_short_training_reaches_the_exact_pf_of_the_decay_ode(train):
    options = {
        "width": 50,
        "points": 4000,
        "rmsprop_iterations": 2000,
        "lbfgs_iterations": 4000,
        "sampling_tolerance": 0.003,
    }
    exact = stats.norm.sf(2 + np.log(2))
    assert train(rt.catalog.decay().physics, **options).pf == pytest.approx(
        exact, rel=0.05
    )  # the paper's cells span 4.5%


def test_the_result_says_what_it_counts(result):
    assert result.pf == pytest.approx(1.5 + np.log(0.3), rel=0.01)  # 0.3% for sampling, the rest for the network
    assert (result.calls, result.converged, result.interval_covers) == (0, True, "sampling")
    assert result.interval[1] - result.interval[0] <= 2 * 0.003 * result.pf
    assert "own error is not counted" in str(result)
    assert "training ended, which is no evidence of accuracy" in str(result)
    assert "rt.pinn(problem)" in str(result)
    assert "converged" not in str(result)
    assert isinstance(result.model, tf.keras.Model)
    assert [stop.outcome for stop in result.history.stops] == ["limit", "reached"]
    assert result.history.loss[-1] < result.history.loss[0] / 100


def test_one_model_answers_other_thresholds_and_times(result):
    assert result.reassess(lambda s: s.u(t=0.5) - 0.6).pf == pytest.approx(1.5 + 2 * np.log(0.6), rel=0.01)
    assert result.reassess(lambda s: s.u.min("t") - 0.3).pf == pytest.approx(result.pf, rel=1e-6)
    assert result.reassess(rt.series(end=lambda s: s.u(t=1) - 0.3, start=lambda s: s.u(t=0))).pf == result.pf
    assert rt.form(result.surrogate).pf == pytest.approx(result.pf, rel=0.006)
    with pytest.raises(ValueError, match="outside the domain"):
        result.reassess(lambda s: s.u(t=2))


def test_a_network_that_never_fails_or_is_undefined_gives_no_confident_number(result):
    with pytest.warns(rt.ReliabilityWarning, match="never fails"):
        assert not result.reassess(lambda s: s.u(t=1) + 1).converged
    with pytest.warns(rt.ReliabilityWarning, match="extrapolation"):
        result.reassess(lambda s: 1.5 - 1e-7 - s.k, sampling_tolerance=0.1)
    with pytest.raises(rt.ConvergenceError, match="no zero crossing") as caught:
        result.reassess(lambda s: s.u.root("t"))
    assert caught.value.result.model is result.model


def test_a_saved_result_loads_whole(result, cooling, tmp_path):
    result.save(tmp_path / "model")
    loaded = rt.load(tmp_path / "model", rt.PhysicsProblem(**cooling))
    assert (loaded.pf, loaded.interval, loaded.message) == (result.pf, result.interval, result.message)
    assert loaded.settings == result.settings
    assert (loaded.history.loss == result.history.loss).all()
    other = rt.load(tmp_path / "model", rt.PhysicsProblem(**{**cooling, "limit_state": lambda s: s.u(t=1) - 0.4}))
    assert other.pf == pytest.approx(1.5 + np.log(0.4), rel=0.01)


@pytest.mark.parametrize(
    "change",
    [
        {"residual": lambda p: p.diff("u", "t") + 1.01 * p.k * p.u},
        {"fields": {"u": lambda p, net: 2 + p.t * net}},
        {"inputs": {"k": rt.uniform(0, 3)}},
        {"inputs": {"k": rt.uniform(0.5, 1.5), "extra": stats.norm()}},
    ],
)
def test_loading_into_another_problem_is_refused(result, cooling, tmp_path, change):
    result.save(tmp_path / "model")
    with pytest.raises(ValueError, match="Pass the problem that it was trained on"):
        rt.load(tmp_path / "model", rt.PhysicsProblem(**{**cooling, **change}))


def test_loading_never_unpickles(cooling, tmp_path):
    class Payload:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "model.npz", header=np.array([Payload()]))
    with pytest.raises(ValueError, match="damaged"):
        rt.load(tmp_path / "model.npz", rt.PhysicsProblem(**cooling))
    assert not (tmp_path / "ran").exists()


def test_a_system_with_soft_conditions(train):
    oscillator = rt.PhysicsProblem(
        inputs={"w": rt.uniform(1, 2)},
        domain={"t": (0, 1)},
        fields=["x", "v"],
        residual=lambda p: [p.diff("x", "t") - p.v, p.diff("v", "t") + p.w**2 * p.x],
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.x - 1, p.v])],
        limit_state=lambda s: s.x(t=1),
    )
    assert train(oscillator, lbfgs_iterations=600).pf == pytest.approx(2 - np.pi / 2, rel=0.03)  # 2% of it is sampling


def test_an_operation_that_xla_lacks(cooling, train):
    problem = rt.PhysicsProblem(
        **{**cooling, "residual": lambda p: p.diff("u", "t") + tf.math.special.bessel_j1(p.k) * p.u}
    )
    critical = optimize.brentq(lambda k: np.exp(-special.j1(k)) - 0.65, 0.5, 1.5)
    with pytest.warns(rt.ReliabilityWarning):
        assert train(problem).reassess(lambda s: s.u(t=1) - 0.65).pf == pytest.approx(1.5 - critical, rel=0.03)


def test_a_badly_scaled_problem_is_flagged(train):
    fin = rt.PhysicsProblem(
        inputs={"h": rt.lognormal(mean=25, cov=0.2), "k": rt.normal(mean=200, std=10)},
        domain={"x": (0, 0.1)},
        fields={"T": lambda p, net: 293 + net},
        residual=lambda p: p.k * p.diff("T", "x", "x") - 1000 * p.h * (p.T - 293),
        conditions=[rt.Condition(at={"x": 0}, residual=lambda p: p.T - 373)],
        limit_state=lambda s: s.T(x=0.1) - 320,
    )
    flagged = train(fin, loss_reduction=1e-3)
    assert flagged.history.stops[-1].outcome == "reached"  # the loss alone looks fine
    assert not flagged.converged
    assert "misses" in flagged.message
    assert flagged.misfit["conditions[0]"] > 1


def test_training_leaves_global_state_alone(cooling, train):
    def state():
        return random.getstate(), np.random.get_state()[1].tolist(), tf.keras.backend.floatx()  # noqa: NPY002

    before = state()
    train(rt.PhysicsProblem(**cooling), rmsprop_iterations=1, lbfgs_iterations=0, rng=None)
    assert state() == before


def test_an_equation_without_its_condition_is_flagged(cooling, train):
    assert "too few conditions" in train(rt.PhysicsProblem(**{**cooling, "fields": ["u"]}), lbfgs_iterations=0).message


def test_the_model_takes_physical_values_by_name(result):
    assert result.model({"t": 1, "k": [0.7, 1.2]})["u"].numpy() == pytest.approx(np.exp([-0.7, -1.2]), abs=1e-3)
    with pytest.raises(ValueError, match="outside the domain"):
        result.model({"t": 5, "k": 1})
