import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from reliability_tf.training.deadline import Deadline, OutOfTime, TimedMap
from reliability_tf.training.endings import INTERRUPTED, OUT_OF_TIME, Ending
from reliability_tf.training.refinement import Restart, solve_adaptively

X = np.linspace(-1, 1, 50)
REACHED = Ending("reached", "the fit is close")


@dataclass(frozen=True)
class Polynomial:
    weights: np.ndarray
    error: float = math.inf


class Fit:
    def __init__(self, weights):
        self.jacobian = np.vander(X, len(weights), increasing=True)
        self.normal_matrix, self.residuals = self.jacobian.T @ self.jacobian, self.residuals_at(weights)

    def residuals_at(self, weights):
        return self.jacobian @ weights - (1 + X**3)

    def pull_back(self, vector):
        return self.jacobian.T @ vector


class RaisingTheDegree:
    def linearise(self, iterate):
        return Fit(iterate.weights)

    def step_length(self, iterate, steps):
        return 1.0

    def update(self, iterate, weights, steps):
        return replace(iterate, weights=weights)

    def reserve(self, iterate, steps):
        return 0.0

    def solved(self, iterate, steps):
        return len(steps.losses) == 10

    def estimate(self, iterate, steps):
        return replace(iterate, error=np.abs(Fit(iterate.weights).residuals).max())

    def refine(self, iterate, steps):
        return REACHED if iterate.error < 1e-6 else Restart(Polynomial(np.append(iterate.weights, 0)))


def run(scheme, deadline):
    return solve_adaptively(scheme, Polynomial(np.zeros(1)), deadline, lambda _: None)


def test_it_refines_until_the_estimate_is_small():
    iterate, history, ending = run(RaisingTheDegree(), Deadline())
    assert iterate.weights == pytest.approx([1, 0, 0, 1], abs=1e-5)
    assert ending == REACHED
    assert history.stops[-1].message == "Training stopped after 40 steps, as the fit is close."


def test_it_keeps_back_the_schemes_reserve():
    scheme = RaisingTheDegree()
    scheme.reserve = lambda iterate, steps: 2000.0 * (len(steps.losses) == 3)
    _, history, ending = run(scheme, Deadline.after(1000))
    assert (ending, history.stops[-1].iterations) == (OUT_OF_TIME, 3)


@pytest.mark.parametrize(("cause", "expected"), [(KeyboardInterrupt, INTERRUPTED), (OutOfTime, OUT_OF_TIME)])
def test_the_last_iterate_outlasts_a_broken_estimate(cause, expected):
    def estimate(iterate, steps):
        raise cause

    scheme = RaisingTheDegree()
    scheme.estimate = estimate
    iterate, _, ending = run(scheme, Deadline())
    assert ending == expected
    assert iterate.weights == pytest.approx([1])  # the mean of 1 + x³


def test_a_map_is_broken_off_at_its_cutoff():
    mapper = TimedMap()
    with pytest.raises(OutOfTime), mapper.ending_by(-math.inf):
        list(mapper(abs, [-1]))
    assert list(mapper(abs, [-1])) == [1]
