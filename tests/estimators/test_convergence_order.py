"""Each difference scheme's error falls with its step at the order that theory gives it."""

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.estimators.calls import CountedLimitState
from reliability_tf.estimators.curvatures import measure_curvatures
from reliability_tf.estimators.differences import Differences, Linearisation

STEPS = np.array([0.04, 0.02, 0.01])


def counted(limit_state):
    return CountedLimitState(rt.Problem({"u": rt.iid(stats.norm(), 3)}, limit_state), 1000)


def order(errors):
    return np.polyfit(np.log(STEPS), np.log(errors), 1)[0]


@pytest.mark.parametrize(("noise", "expected"), [(0.0, 1), (1e-5, 2)], ids=["forward", "central"])
def test_the_gradient(noise, expected):
    g, u = counted(lambda u: np.exp(u).sum(axis=1)), np.array([0.1, 0.3, -0.2])
    schemes = [Differences(3, step, noise, third_derivative=1e3) for step in STEPS]
    assert [scheme.step for scheme in schemes] == STEPS.tolist()
    errors = [np.linalg.norm(scheme.plane(g, u, np.exp(u).sum()).gradient - np.exp(u)) for scheme in schemes]
    assert order(errors) == pytest.approx(expected, abs=0.02)  # the next term is a share of about the step


def test_the_curvatures_are_of_second_order():
    g = counted(lambda u: 1 - u[:, 0] + np.cosh(u[:, 1] + u[:, 2]) + np.cosh(u[:, 1] - u[:, 2]) / 2 - 1.5)
    point = Linearisation(np.array([1.0, 0, 0]), 0.0, np.array([-1.0, 0, 0]))
    errors = [np.linalg.norm(measure_curvatures(g, point, step).values - [1, 2]) for step in STEPS]
    assert order(errors) == pytest.approx(2, abs=0.02)  # likewise
