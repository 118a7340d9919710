import numpy as np
import pytest
import tensorflow as tf

from reliability_tf.training.loop import train
from reliability_tf.training.plateau_adam import PlateauAdam


class Scripted:
    """Each step of epoch k has the loss `losses[k]`. The gradient is 1, so Adam moves by exactly its rate."""

    steps = stride = 10

    def __init__(self, losses):
        self.losses = losses

    def draws(self, epoch):
        return np.full(self.steps, float(self.losses[epoch]))

    def outside(self, weights):
        return np.empty(0)

    def value_and_gradient(self, weights, draw, outside):
        return draw, tf.ones_like(weights)


def run(losses, **options):
    schedule = {"learning_rate": 1.0, "decay": 0.5, "patience": 1000, "stagnation": 100, "xla": True, **options}
    stage = PlateauAdam(Scripted(losses), len(losses), **schedule)
    weights, history = train([stage], np.zeros(1), lambda _: np.nan, lambda _: None)
    return -weights[0], history.stops[-1]


def test_the_rate_falls_after_each_plateau():
    # The first step sets the low. Twelve more end a plateau, and so do the twelve after those.
    assert run([1, 1, 1], patience=12)[0] == pytest.approx(13 + 12 * 0.5 + 5 * 0.25, rel=1e-4)
    assert run([3, 2, 1], patience=12)[0] == pytest.approx(30, rel=1e-4)


def test_it_stops_when_the_loss_has_stagnated_for_more_than_the_limit():
    _, stop = run([5, 6, 6, 4, 6, 5, 4, 1, 1], stagnation=2)
    assert (stop.outcome, stop.iterations) == ("stalled", 70)


def test_a_nan_keeps_the_last_good_weights():
    moved, stop = run([3, 2, np.nan, 1])
    assert (stop.outcome, stop.iterations, moved) == ("diverged", 20, pytest.approx(20, rel=1e-4))
