"""The covariance of a limit state: trends in all the variables, and a smooth part in a few coordinates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Hyperparameter, Kernel

from ..base.arrays import Array

OFFSET_VARIANCE = 4.0  # the targets have unit variance, so the mean may move by two of their standard deviations
VARIANCE_BOUNDS = (1e-9, 1e3)  # chosen: low enough to turn a term off, and high enough for a plane of any slope
_NOISE_BOUNDS = (1e-10, 1.0)  # chosen: with less, the Cholesky factor fails; the most is all of the variance
# Standard deviations. Chosen: a shorter one fits anything, and the longest turns a variable off.
_LENGTH_BOUNDS = (0.1, 300.0)


class LimitStateKernel(Kernel):
    """A sum of terms, each with a variance that the likelihood can turn off.

    A row of features holds one block of `dimension` columns for each of the `trends`, standard normal coordinates
    first, and then one coordinate for each of the `lengths`. The terms are a plane in each block, and a Matérn
    function of the coordinates. If those are `reduced` ones, two more terms stand for what the reduction misses:
    slopes that vary along the coordinates, as an error in their directions causes, and curvature in any direction.
    One more column, if there is one, labels cells of the space. Points in different cells are independent.

    scikit-learn's own kernels cannot be given separate columns, hence this class.
    """

    def __init__(
        self, dimension: int, trends: int, reduced: bool, smoothness: float, variances: Any, lengths: Any, noise: float
    ) -> None:
        self.dimension, self.trends, self.reduced, self.smoothness = dimension, trends, reduced, smoothness
        self.variances, self.lengths, self.noise = variances, lengths, noise

    @property
    def hyperparameters(self) -> list[Hyperparameter]:
        return [
            Hyperparameter("variances", "numeric", VARIANCE_BOUNDS, np.size(self.variances)),
            Hyperparameter("lengths", "numeric", _LENGTH_BOUNDS, np.size(self.lengths)),
            Hyperparameter("noise", "numeric", _NOISE_BOUNDS),
        ]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The inherited one inspects the signature at every call, which takes longer than a small fit."""
        return dict(vars(self))

    def is_stationary(self) -> bool:
        return False

    def __call__(self, X: Array, Y: Array | None = None, eval_gradient: bool = False) -> Any:
        other = X if Y is None else Y
        scaled, width = self._scaled(X), self.trends * self.dimension
        smooth, slope = _matern(cdist(scaled, self._scaled(other), "sqeuclidean"), self.smoothness, eval_gradient)
        amplitude, extra = self.variances[self.trends], []
        if self.reduced:
            u, v = X[:, : self.dimension], other[:, : self.dimension]
            products = u @ v.T / self.dimension
            apart = np.mean(u**2, axis=1)[:, None] + np.mean(v**2, axis=1) - 2 * products
            extra = [self.variances[-2] * products * smooth, self.variances[-1] * np.exp(-apart / 2)]
            amplitude = amplitude + self.variances[-2] * products
        covariance = X[:, :width] @ (other[:, :width] * self._trend_variances()).T
        covariance += amplitude * smooth + (OFFSET_VARIANCE + extra[1] if extra else OFFSET_VARIANCE)
        together = X[:, -1:] == other[:, -1] if X.shape[1] > width + np.size(self.lengths) else None
        if together is not None:
            covariance *= together
        if Y is None:
            covariance[np.diag_indices(len(X))] += self.noise
        if not eval_gradient:
            return covariance
        # By the logarithm of each hyperparameter, in their order.
        gradient = [
            *(variance * block @ block.T for variance, block in self._blocks(X)),
            self.variances[self.trends] * smooth,
            *extra,
            *(amplitude * slope * np.subtract.outer(column, column) ** 2 for column in scaled.T),
            self.noise * np.eye(len(X)),
        ]
        stacked = np.array(gradient)
        return covariance, (stacked if together is None else stacked * together).transpose(1, 2, 0)

    def diag(self, X: Array) -> Array:
        """Noise counts: to a deterministic limit state it is detail too fine to learn, which can still flip a sign."""
        trends = X[:, : self.trends * self.dimension] ** 2 @ self._trend_variances()
        variance = trends + OFFSET_VARIANCE + self.variances[self.trends] + self.noise
        if self.reduced:
            variance += self.variances[-2] * np.mean(X[:, : self.dimension] ** 2, axis=1) + self.variances[-1]
        return variance

    def _scaled(self, X: Array) -> Array:
        return X[:, self.trends * self.dimension :][:, : np.size(self.lengths)] / self.lengths

    def _trend_variances(self) -> Array:
        return np.repeat(self.variances[: self.trends], self.dimension) / self.dimension

    def _blocks(self, X: Array) -> Iterator[tuple[float, Array]]:
        for index in range(self.trends):
            yield self.variances[index] / self.dimension, X[:, index * self.dimension : (index + 1) * self.dimension]


def _matern(squared: Array, smoothness: float, with_slope: bool) -> tuple[Array, Any]:
    """The correlation at a squared distance, and -2 times its derivative by that."""
    if np.isinf(smoothness):
        correlation = np.exp(-squared / 2)
        return correlation, correlation
    reach = np.sqrt(2 * smoothness * squared)
    decay = np.exp(-reach)
    if smoothness == 1.5:
        return (1 + reach) * decay, 3 * decay if with_slope else None
    return (1 + reach + 5 / 3 * squared) * decay, 5 / 3 * (1 + reach) * decay if with_slope else None
