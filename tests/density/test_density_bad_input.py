import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt

GOOD = {"inputs": {"rate": stats.norm(4, 1)}, "velocity": lambda p: p.rate * p.t, "initial": 0, "time": (0, 1)}


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"velocity": lambda p: tf.sqrt(p.rate - 4)}, ValueError, r"velocity is NaN at t=.*, rate=[23]"),
        ({"velocity": lambda p: p.rate / (0 * p.t)}, ValueError, "velocity is infinite"),
        ({"initial": lambda p: tf.math.log(-p.rate)}, ValueError, "initial is NaN"),
        ({"velocity": lambda p: p.rate[:, None] * p.t}, ValueError, r"velocity returned shape \(13, 13\)"),
        ({"velocity": lambda p: tf.reduce_sum(p.rate)}, ValueError, "one value a point"),
        ({"velocity": lambda p: [p.rate, p.t]}, TypeError, "velocity returned list"),
        ({"velocity": lambda p: np.sin(p.t)}, TypeError, "tf.sin for np.sin"),
        ({"velocity": lambda p: p.Rate}, ValueError, "Did you mean 'rate'"),
        ({"velocity": 3.0}, TypeError, "velocity must be a function"),
        ({"initial": stats.norm()}, TypeError, "initial"),
        ({"time": (1, 1)}, ValueError, "empty interval"),
        ({"time": (-1, 1)}, ValueError, "before the initial value"),
        ({"time": 1}, TypeError, "time must be a pair"),
        ({"inputs": {"t": stats.norm()}}, ValueError, "reserved for the time"),
    ],
)
def test_a_bad_problem_is_refused_at_once(changes, error, message):
    with pytest.raises(error, match=message):
        rt.DensityProblem(**GOOD | changes)


@pytest.mark.parametrize(
    ("changes", "settings", "error", "message"),
    [
        ({"inputs": {"rate": stats.norm(), "z": rt.iid(stats.norm(), 10)}}, {}, ValueError, "11 random variables"),
        ({"velocity": lambda p: tf.sqrt(p.rate)}, {}, ValueError, "velocity is NaN at .*rate=-"),
        ({"velocity": lambda p: p.rate * tf.sin(1e5 * p.t)}, {}, ValueError, "changes too quickly"),
        ({"velocity": lambda p: p.rate / p.t}, {}, ValueError, "integral must be finite"),
        ({}, {"tolerance": 0}, ValueError, "error allowed in any probability"),
        ({}, {"max_seconds": -1}, ValueError, "must be positive"),
        ({}, {"tolerence": 0.01}, TypeError, "Did you mean 'tolerance'"),
        ({}, {"depth": 4}, TypeError, "settings with no variant"),
    ],
)
def test_a_bad_training_is_refused_before_it_starts(changes, settings, error, message):
    with pytest.raises(error, match=message):
        rt.deep_pdem(rt.DensityProblem(**GOOD | changes), progress=pytest.fail, **settings)


def test_a_catalog_entry_is_not_its_problem():
    with pytest.raises(TypeError, match=r"pass its \.problem"):
        rt.deep_pdem(rt.catalog.free_cantilever())
