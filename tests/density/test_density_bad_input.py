import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt

GOOD = {"inputs": {"rate": stats.norm(4, 1)}, "velocity": lambda p: p.rate * p.t, "initial": 0, "time": (0, 1)}


def taped(p, trajectory=lambda p: p.rate * p.t**2 / 2, watch=True):
    with tf.GradientTape() as tape:
        if watch:
            tape.watch(p.t)
        x = trajectory(p)
    return tape.gradient(x, p.t)


def through_numpy(p):
    return p.rate * p.t + tf.reshape(tf.numpy_function(np.sin, [p.t], p.t.dtype), tf.shape(p.t))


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
        ({"velocity": lambda p: p.rate - tf.reduce_mean(p.rate)}, ValueError, "velocity mixes the points"),
        ({"velocity": lambda p: 0.01 * tf.cumsum(p.rate * p.t)}, ValueError, "velocity mixes the points"),
        ({"velocity": lambda p: p.rate[0] * p.t}, ValueError, "velocity mixes the points"),
        ({"velocity": lambda p: p.rate * p.t / tf.reduce_max(p.t)}, ValueError, "velocity mixes the points"),
        ({"initial": lambda p: tf.roll(p.rate, 1, 0)}, ValueError, "initial mixes the points"),
        ({"velocity": lambda p: tf.random.normal(tf.shape(p.t), dtype=p.t.dtype)}, ValueError, "random numbers"),
        ({"velocity": lambda p: taped(p, watch=False)}, TypeError, r"tape\.watch\(p\.t\)"),
        ({"velocity": lambda p: p.rate * taped(p, watch=False)}, (TypeError, ValueError), r"tape\.watch\(p\.t\)"),
        ({"velocity": lambda p: taped(p, through_numpy)}, ValueError, r"derivative by p\.t that loses a part"),
        ({"velocity": lambda p: tf.gradients(p.t * tf.stop_gradient(p.t), p.t)[0]}, ValueError, "loses a part"),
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


@pytest.mark.parametrize("velocity", [taped, lambda p: tf.gradients(p.rate * p.t**2 / 2, p.t)[0]])
def test_a_derivative_that_the_functions_take_themselves_is_solved_rightly(velocity):
    changes = {"velocity": velocity, "initial": lambda p: tf.gradients(p.rate**2, p.rate)[0]}
    density = rt.deep_pdem(rt.DensityProblem(**GOOD | changes), progress=False, rng=0)  # X(1) = 2.5 rate
    assert density.cdf([7.5, 10, 15], 1) == pytest.approx(stats.norm.cdf([-1, 0, 2]), abs=density.error)
    assert density.model({"t": 1, "rate": 4}).numpy() == pytest.approx(10, rel=1e-4)


def test_a_catalog_entry_is_not_its_problem():
    with pytest.raises(TypeError, match=r"pass its \.problem"):
        rt.deep_pdem(rt.catalog.free_cantilever())
