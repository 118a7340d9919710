import itertools
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tensorflow as tf

from reliability_tf.training.keras_stages import RMSprop
from reliability_tf.training.lbfgs import LBFGS
from reliability_tf.training.loop import train

MIXED = (tf.float32, tf.float64)


class Function:
    """Any function of a vector, as an objective."""

    points = 1

    def __init__(self, function, inlined_size=np.inf):
        self.function, self.size, self.traces = function, inlined_size, 0

    def inlined_size(self, dtype):
        return self.size

    def value_and_gradient(self, weights, dtype, batch=None):
        self.traces += not tf.executing_eagerly()
        with tf.GradientTape() as tape:
            tape.watch(weights)
            loss = tf.cast(self.function(tf.cast(weights, dtype)), tf.float64)
        return loss, tape.gradient(loss, weights)


def rosenbrock(w):
    return tf.reduce_sum(100 * (w[1:] - w[:-1] ** 2) ** 2 + (1 / 3 - w[:-1] / 3) ** 2)


def run(stages, start):
    return train(stages, np.array(start, float), lambda weights: 0.5, lambda progress: None)


def test_rmsprop_follows_its_formula_across_blocks_and_is_traced_once():
    objective = Function(lambda w: tf.reduce_sum(w**4))
    weights, _ = run([RMSprop(objective, 1200, 1e-3, None, tf.float64)], [3, -2])
    expected, velocity = np.array([3.0, -2.0]), 0
    for _ in range(1200):
        velocity = 0.9 * velocity + 0.1 * (4 * expected**3) ** 2
        expected -= 1e-3 * 4 * expected**3 / np.sqrt(velocity + 1e-7)
    assert weights == pytest.approx(expected, rel=1e-6)  # Keras keeps the rate in float32
    assert objective.traces == 1


@pytest.mark.parametrize("inlined_size", [np.inf, 1], ids=["graph", "xla"])
def test_lbfgs_goes_on_in_float64_when_float32_gives_out(inlined_size):
    centre = np.pi + np.arange(6) / 7  # float32 cannot hold it, and is given a floor so as not to round to the goal
    objective = Function(lambda w: rosenbrock(w - centre + 1) + 1e-12 * (w.dtype == tf.float32), inlined_size)
    weights, history = run([LBFGS(objective, 5000, 10, MIXED, goal=1e-20)], centre - 1)
    assert weights == pytest.approx(centre, abs=1e-8)
    assert history.stops[-1].outcome == "reached"


def test_lbfgs_says_whether_it_stalled_or_ran_out():
    objective = Function(lambda w: 1 + rosenbrock(w))
    assert run([LBFGS(objective, 1000, 10, MIXED, goal=0)], [0, 0])[1].stops[-1].outcome == "stalled"
    assert run([LBFGS(objective, 3, 10, MIXED, goal=0)], [0, 0])[1].stops[-1][1:3] == (3, "limit")


def test_nan_stops_the_run_and_keeps_the_last_good_weights():
    objective = Function(lambda w: tf.sqrt(w[0]))  # RMSprop walks through zero near step 1,200
    weights, history = run([RMSprop(objective, 5000, 1e-3, None, tf.float32), LBFGS(objective, 10, 5, MIXED, 0)], [1.2])
    assert weights == pytest.approx([0.2], abs=0.02)
    assert [stop[:3] for stop in history.stops] == [("RMSprop", 1000, "diverged")]
    assert "NaN" in history.stops[0].message


def test_lbfgs_does_not_call_a_wall_of_nan_a_minimum():
    weights, history = run([LBFGS(Function(lambda w: 1 + tf.sqrt(w[0])), 100, 5, MIXED, goal=0)], [1.2])
    assert 0 <= weights[0] <= 1.2
    assert history.stops[-1].outcome == "diverged"


def test_the_shared_graph_gives_every_loss_the_steps_of_a_graph_of_its_own(monkeypatch):
    def steps(size, corrections):
        objective = Function(rosenbrock)
        objective.value_and_gradient = tf.function(objective.value_and_gradient, jit_compile=True, autograph=False)
        return run([LBFGS(objective, 25, corrections, [tf.float64], goal=0)], np.zeros(size))[0].tolist()

    cases = [(2, 3), (9, 5), (40, 10)]
    with ThreadPoolExecutor(3) as threads:
        together = list(threads.map(steps, *zip(*cases, strict=True)))
    assert together == [steps(*case) for case in cases]
    monkeypatch.setattr("reliability_tf.training.lbfgs._MOST_SHARED", 0)
    assert together[-1] == steps(*cases[-1])


def test_ctrl_c_inside_the_shared_graph_is_a_keyboard_interrupt():
    calls = itertools.count()

    def interrupted(w):
        if next(calls) == 5:
            signal.raise_signal(signal.SIGINT)
        return rosenbrock(w)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            run([LBFGS(Function(interrupted), 20, 5, MIXED, goal=0)], [0, 0])
    finally:
        signal.signal(signal.SIGINT, before)
