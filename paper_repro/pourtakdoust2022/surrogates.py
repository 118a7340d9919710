"""The two surrogates of Figure 8, which learn from values and know no equation."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import optimize

Predictor = Callable[[np.ndarray], np.ndarray]

_NEURONS = 20


def gaussian_process(points: np.ndarray, values: np.ndarray) -> Predictor:
    """A constant mean, and a squared exponential kernel with noise, fitted by maximum likelihood."""
    from sklearn.exceptions import ConvergenceWarning  # late, so that --list and --redraw start quickly
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    scaled = _scaler(points)
    kernel = kernels.ConstantKernel() * kernels.RBF([0.2, 1.0], (1e-3, 1e2)) + kernels.WhiteKernel(0.1)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        process = GaussianProcessRegressor(kernel, normalize_y=True).fit(scaled(points), values)
    return lambda at: process.predict(scaled(at))


def shallow_network(points: np.ndarray, values: np.ndarray, iterations: int, rng: np.random.Generator) -> Predictor:
    """One layer of tanh neurons, trained by Levenberg-Marquardt until `iterations` are spent or no step helps."""
    scaled, mean, std = _scaler(points), values.mean(), values.std()

    def padded(at: np.ndarray) -> np.ndarray:
        return np.column_stack([scaled(at), np.ones(len(at))])

    def hidden(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
        return np.tanh(features @ weights[: -_NEURONS - 1].reshape(-1, _NEURONS))

    def output(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
        return hidden(weights, features) @ weights[-_NEURONS - 1 : -1] + weights[-1]

    def jacobian(weights: np.ndarray) -> np.ndarray:
        neurons = hidden(weights, inputs)
        slopes = (1 - neurons**2) * weights[-_NEURONS - 1 : -1]
        return np.hstack([(inputs[:, :, None] * slopes[:, None]).reshape(len(inputs), -1), neurons, inputs[:, -1:]])

    inputs = padded(points)
    # Slopes of this size spread the neurons' active regions over the square (Nguyen and Widrow's rule).
    size = 0.7 * _NEURONS ** (1 / points.shape[1])
    directions = rng.standard_normal((points.shape[1], _NEURONS))
    first = size * np.vstack([directions / np.linalg.norm(directions, axis=0), rng.uniform(-1, 1, _NEURONS)])
    fit = optimize.least_squares(
        lambda weights: output(weights, inputs) - (values - mean) / std,
        np.concatenate([first.ravel(), rng.normal(0, 0.1, _NEURONS + 1)]),
        jacobian,
        method="lm",
        x_scale=1.0,
        max_nfev=iterations,
        **dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15),
    )
    return lambda at: mean + std * output(fit.x, padded(at))


def _scaler(points: np.ndarray) -> Predictor:
    low, high = points.min(axis=0), points.max(axis=0)
    return lambda at: 2 * (at - low) / (high - low) - 1
