import itertools

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.pinns.goal_oriented.scheme import GoalOriented
from reliability_tf.pinns.separable import training
from reliability_tf.training.levenberg_marquardt import LevenbergMarquardt


def solve(arguments, changes=None, **options):
    return rt.pinn(rt.PhysicsProblem(**{**arguments, **(changes or {})}), **{"progress": False, "rng": 0, **options})


HEAT = {"domain": {"x": (0, 1), "t": (0, 0.2)}, "limit_state": lambda s: 0.1 - s.u(x=0.5, t=0.2)}
TOO_FEW = {
    "no condition": {"fields": ["u"]},
    "one built in, of two": {"residual": lambda p: p.diff("u", "t", "t") + p.k * p.u},
    "no initial state": {
        **HEAT,
        "fields": {"u": lambda p, net: p.x * (1 - p.x) * net},
        "residual": lambda p: p.diff("u", "t") - p.k * p.diff("u", "x", "x") - 1,
    },
}


@pytest.mark.parametrize("case", TOO_FEW)
def test_too_few_conditions_are_named(cooling, case):
    with pytest.raises(rt.ConvergenceError, match="too few conditions") as raised:
        solve(cooling, TOO_FEW[case])
    assert np.isnan(raised.value.result.pf)


def test_a_free_constant_is_no_fault_if_the_limit_state_ignores_it(cooling):
    slope_only = {
        "fields": ["u"],
        "residual": lambda p: p.diff("u", "t") - p.k * p.t,
        "limit_state": lambda s: 1.4 - s.u.diff("t")(t=1),
    }
    assert solve(cooling, slope_only).pf == pytest.approx(0.1, rel=0.01)


def test_conditions_that_conflict_give_no_interval(cooling, monkeypatch):
    """u(0) = 1 is built in, and leaves no room for u(1) = 1. Time runs out by steps, so that the test repeats."""
    steps = itertools.count()
    monkeypatch.setattr(GoalOriented, "reserve", lambda *_: 0 if next(steps) < 40 else np.inf)
    with pytest.warns(rt.ReliabilityWarning, match="time ran out.*(conflict|does not solve the equations)"):
        result = solve(cooling, {"conditions": [rt.Condition(at={"t": 1}, residual=lambda p: p.u - 1)]})
    assert (result.interval, result.converged) == ((0, 1), False)


def test_a_residual_that_is_nan_at_the_start_is_named(cooling):
    with pytest.raises(rt.ConvergenceError, match=r"residual is NaN or infinite before any training, at t=.*k="):
        solve(cooling, {"residual": lambda p: p.diff("u", "t") + tf.sqrt(p.u - 5)})


def test_a_residual_that_is_undefined_only_at_zero_is_solved(cooling):
    """u' = k / u from u(0) = 300 gives u² = 300² + 2kt."""
    reciprocal = {
        "fields": ["u"],
        "residual": lambda p: p.diff("u", "t") - 1e4 * p.k / p.u,
        "conditions": [rt.Condition(at={"t": 0}, residual=lambda p: p.u - 300)],
        "limit_state": lambda s: 300**2 + 2.8e4 - s.u(t=1) ** 2,
    }
    assert solve(cooling, reciprocal).pf == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(("threshold", "word", "pf"), [(-1, "never", 0), (2, "always", 1)])
def test_a_limit_state_of_one_sign_is_named(cooling, threshold, word, pf):
    with pytest.warns(rt.ReliabilityWarning, match=f"{word} fails"):
        result = solve(cooling, {"limit_state": lambda s: s.u(t=1) - threshold})
    assert (result.pf, result.converged) == (pf, False)


def test_a_limit_state_that_is_nan_is_named(cooling):
    with pytest.raises(rt.ConvergenceError, match="limit_state is NaN at likely inputs"):
        solve(cooling, {"limit_state": lambda s: np.sqrt(s.u(t=1) - 0.25) - 0.2})


def test_out_of_time_the_interval_still_holds():
    with pytest.warns(rt.ReliabilityWarning, match="time ran out"):
        result = rt.pinn(rt.catalog.burgers().physics, max_seconds=1e-3, progress=False, rng=0)
    assert not result.converged
    assert result.interval == (0, 1)


@pytest.mark.parametrize(
    ("points", "owner", "step"), [(1000, LevenbergMarquardt, "advance"), (None, training, "drawn")]
)
def test_ctrl_c_keeps_the_network(cooling, monkeypatch, points, owner, step):
    advance, calls = getattr(owner, step), itertools.count()

    def interrupted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(owner, step, interrupted)
    with pytest.raises(rt.Interrupted) as raised:
        solve(cooling, points=points)
    monkeypatch.undo()
    resumed = raised.value.result.reassess(cooling["limit_state"], max_seconds=300, progress=False)
    assert resumed.pf == pytest.approx(1.5 + np.log(0.3), rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 1}, "For 1%, give 0.01"),
        ({"tolerance": 0}, "fraction of Pf"),
        ({"max_seconds": -1}, "max_seconds must be positive"),
        ({"points": 10**7}, "the limit is 100,000"),
    ],
)
def test_bad_options_are_refused(cooling, options, message):
    with pytest.raises(ValueError, match=message):
        solve(cooling, **options)


def test_the_wrong_kind_or_size_of_problem_is_refused(cooling):
    with pytest.raises(TypeError, match=r"pass its \.physics"):
        rt.pinn(rt.catalog.decay())
    with pytest.raises(ValueError, match="102 random variables"):
        solve(cooling, {"inputs": {**cooling["inputs"], "z": rt.iid(rt.uniform(0, 1), 101)}})
