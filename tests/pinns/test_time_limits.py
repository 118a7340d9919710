"""`max_seconds` on a clock that only work moves, so that these tests repeat on any machine."""

import time

import numpy as np
import pytest

import reliability_tf as rt
from reliability_tf.pinns.a_posteriori import constants
from reliability_tf.pinns.a_posteriori.defect_correction import DefectCorrection
from reliability_tf.pinns.gauss_newton.ansatz import Ansatz
from reliability_tf.pinns.gauss_newton.pointwise import Pointwise

EXACT = 1.5 + np.log(0.3)


class Clock:
    seconds, a_point, a_solve = 0.0, 1e-5, 0.0


@pytest.fixture
def clock(monkeypatch):
    clock, tangents, solve = Clock(), Ansatz.tangents, DefectCorrection.solve

    def timed_tangents(ansatz, points, *others, **options):
        clock.seconds += clock.a_point * points.shape[1]
        return tangents(ansatz, points, *others, **options)

    def timed_solve(solver, point):
        clock.seconds += clock.a_solve
        return solve(solver, point)

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(Ansatz, "tangents", timed_tangents)
    monkeypatch.setattr(DefectCorrection, "solve", timed_solve)
    monkeypatch.setattr(time, "monotonic", lambda: clock.seconds)
    return clock


def allowed(seconds):
    return 1.1 * seconds + 5


def lowest(s, limit=0.3):
    """Each sample costs over 128 points."""
    return s.u.min("t") - limit


def test_an_error_estimate_that_is_too_slow_is_broken_off(cooling, clock):
    problem = rt.PhysicsProblem(**{**cooling, "limit_state": lowest})
    clock.a_point = 1e-4
    with pytest.warns(rt.ReliabilityWarning, match="time ran out before the network's error was measured"):
        result = rt.pinn(problem, max_seconds=20, points=1000, progress=False, rng=0)
    assert clock.seconds <= allowed(20)
    assert (result.converged, result.interval) == (False, (0, 1))


def test_a_step_that_is_too_slow_is_broken_off(cooling, clock):
    clock.a_point = 1e-4
    with pytest.warns(rt.ReliabilityWarning, match="after 0 steps, as its time ran out"):
        result = rt.pinn(rt.PhysicsProblem(**cooling), max_seconds=5, points=100_000, progress=False, rng=0)
    assert clock.seconds <= allowed(5)
    assert (result.converged, result.interval) == (False, (0, 1))


@pytest.mark.parametrize("seconds", [0.1, 4, 12])
def test_the_separable_network_is_broken_off_anywhere(cooling, clock, monkeypatch, seconds):
    """In its first steps, before any estimate, and after some."""
    linearised = Pointwise.linearised

    def timed(*arguments):
        clock.seconds += 1
        return linearised(*arguments)

    monkeypatch.setattr(Pointwise, "linearised", timed)
    monkeypatch.setattr(constants, "LARGER_SAMPLING_SHARE", 1.1)  # so that the tolerance is never met
    with pytest.warns(rt.ReliabilityWarning, match="time ran out"):
        result = rt.pinn(rt.PhysicsProblem(**cooling), max_seconds=seconds, progress=False, rng=0)
    assert clock.seconds <= allowed(seconds)
    assert result.interval[0] <= EXACT <= result.interval[1]


def test_reassess_counts_its_first_error_estimate(connected, clock):
    clock.a_solve = 1.0
    with pytest.warns(rt.ReliabilityWarning, match="max_seconds"):
        result = connected.reassess(lambda s: s.u(t=1) - 0.3, max_seconds=3, progress=False)
    assert clock.seconds <= allowed(3)
    assert not result.converged
    assert result.interval[0] <= EXACT <= result.interval[1]


def test_an_earlier_error_estimate_outlives_training_that_is_cut_short(connected, clock):
    """A planted error calls for training. Time is left to start that, but not to measure what it gained."""
    clock.a_solve, clock.a_point, bias = 1.0, 0.0, connected.model.network.dense[-1].bias
    trained = bias.numpy()
    bias.assign(trained + np.array([0.001, 0]))
    try:
        with pytest.warns(rt.ReliabilityWarning, match="time ran out"):
            result = connected.reassess(lambda s: s.u(t=1) - 0.3, tolerance=1e-3, max_seconds=25, progress=False)
    finally:
        bias.assign(trained)
    assert clock.seconds <= allowed(25)
    assert not result.converged
    assert 0 < result.interval[0] <= EXACT <= result.interval[1] < 1


def test_a_curve_shares_one_limit(connected, clock):
    clock.a_solve, limits = 0.5, np.linspace(0.3, 0.5, 12)
    with pytest.warns(rt.ReliabilityWarning, match="max_seconds ran out before the last"):
        curve = connected.sweep(lambda s, limit: s.u(t=1) - limit, limits, max_seconds=25, progress=False)
    assert clock.seconds <= allowed(25)
    assert curve.converged[0]
    assert not curve.converged[-1]
    assert np.all((curve.low <= 1.5 + np.log(limits)) & (1.5 + np.log(limits) <= curve.high))
