import math

import numpy as np
import pytest

from reliability_tf.training.levenberg_marquardt import LevenbergMarquardt
from reliability_tf.training.loop import train
from reliability_tf.training.stage import State


class Dense:
    def __init__(self, function, jacobian, weights):
        self.residuals_at, self.residuals = function, function(weights)
        self.normal_matrix = jacobian.T @ jacobian
        self.pull_back = lambda vector: jacobian.T @ vector


def run(stage, weights):
    return train([stage], np.array(weights, dtype=float), lambda _: math.nan, lambda _: None)


def test_it_follows_rosenbrocks_valley_in_a_few_steps():
    def linearise(w):
        return Dense(lambda w: np.array([10 * (w[1] - w[0] ** 2), 1 - w[0]]), np.array([[-20 * w[0], 10], [-1, 0]]), w)

    weights, history = run(LevenbergMarquardt(linearise, 25), [-1.2, 1])
    assert weights == pytest.approx([1, 1], abs=1e-8)
    assert np.all(np.diff(history.loss) <= 0)


def test_it_never_steps_to_where_the_residual_is_undefined():
    def linearise(w):
        return Dense(lambda w: np.log(np.where(w > 0, w, np.nan) / 0.01), np.diag(1 / w), w)

    assert run(LevenbergMarquardt(linearise, 60), [5.0])[0] == pytest.approx([0.01])


def test_shrinking_steps_average_the_noise_of_fresh_points_away():
    rng = np.random.default_rng(0)

    def linearise(w):
        noise = rng.standard_normal(200)
        return Dense(lambda w: w - noise, np.eye(200), w)

    stage = LevenbergMarquardt(linearise)
    state = stage.start(np.zeros(200))
    for step in range(25):
        stage.step_length = 1 / (step + 1)
        state = stage.advance(state)
    assert state.weights.std() == pytest.approx(25**-0.5, rel=0.2)  # four standard errors


def test_an_undamped_step_converges_with_order_three():
    """With its geodesic acceleration it is Chebyshev's method, where Gauss-Newton alone has order two."""

    def error_after_one_step(error):
        optimiser = LevenbergMarquardt(lambda w: Dense(np.expm1, np.diag(np.exp(w)), w))
        return abs(optimiser.advance(State(np.array([error]), math.inf, memory={"damping": 0.0})).weights[0])

    order = np.log2(error_after_one_step(0.02) / error_after_one_step(0.01))
    assert order == pytest.approx(3, abs=0.05)  # the next term is of the error's own size
