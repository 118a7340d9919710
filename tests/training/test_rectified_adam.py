import numpy as np
import pytest
import tensorflow as tf

from reliability_tf.training.rectified_adam import RectifiedAdam

CENTRES = np.array([[1.0, -2.0], [3.0, 0.5]])


class Bowls:
    """Half the squared distance to each centre; a batch is one of them."""

    points = 2

    def value_and_gradient(self, weights, dtype, batch=None):
        gaps = weights - (CENTRES if batch is None else tf.gather(CENTRES, [batch[0] % 2]))
        return tf.reduce_mean(tf.reduce_sum(gaps**2, axis=1)) / 2, tf.reduce_mean(gaps, axis=0)


def algorithm_2(steps, rate, final_share):
    weights, mean, square, longest = np.zeros(2), 0, 0, 1999
    for t in range(1, steps + 1):
        gradient = weights - CENTRES[(t - 1) % 2]
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        length, move = longest - 2 * t * 0.999**t / (1 - 0.999**t), mean / (1 - 0.9**t)
        if length > 4:
            variance = (length - 4) * (length - 2) * longest / ((longest - 4) * (longest - 2) * length)
            move = move * np.sqrt(variance * (1 - 0.999**t) / square)
        weights = weights - rate * (final_share + (1 - final_share) * np.cos(np.pi * (t - 1) / steps / 2) ** 2) * move
    return weights


@pytest.mark.parametrize("final_share", [1.0, 0.01])
def test_steps_follow_the_published_algorithm_across_a_pause(final_share):
    stage = RectifiedAdam(Bowls(), 20, 0.1, 1, tf.float64, final_share)
    state = stage.advance(stage.advance_to(stage.start(np.zeros(2)), 7))
    assert state.iteration == 20
    assert state.weights == pytest.approx(algorithm_2(40, 0.1, final_share), rel=1e-5)  # epsilon is left out there
