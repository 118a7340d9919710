"""The mean of a function over the limit state, from its values at a few nodes."""

import math
from itertools import combinations_with_replacement

import numpy as np

from ...base.arrays import Array
from . import constants

_GOLDEN = (math.sqrt(5) - 1) / 2


class Quadrature:
    """Importance sampling on a golden-ratio sequence. `order` lists which of the equally likely `points` are nodes.

    A network errs most at the outskirts of its training, so those are drawn more often, and weighted less.
    """

    def __init__(self, points: Array, count: int, rng: np.random.Generator) -> None:
        centred = points - points.mean(axis=0)
        _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
        along = centred @ axes[sizes > 0.1 * sizes[0] + 1e-3].T  # the axes that are not nearly flat
        self._factors = [np.ones(len(points)), *along.T]
        distances = np.sum(centred**2, axis=1)
        importance = 1 + (distances / (distances.mean() + 1e-6)) ** constants.TAIL_EXPONENT
        # Any first few of these marks are spread evenly along the longest axis.
        marks, ranked = (rng.random() + _GOLDEN * np.arange(count)) % 1, np.argsort(centred @ axes[0])
        self.order = ranked[
            np.searchsorted(np.cumsum(importance[ranked]) / importance.sum(), marks).clip(0, len(points) - 1)
        ]
        self._weights = 1 / importance[self.order]

    def mean(self, values: Array) -> tuple[float, float]:
        """With its standard error, from values at the first nodes.

        The error is smooth along the limit state, so in few dimensions a polynomial is a good control variate.
        """
        best = plain = self._by_polynomial(values, 0)
        for degree in (1, 2, 3):
            if (
                not 1
                < math.comb(len(self._factors) - 1 + degree, degree)
                <= len(values) / constants.NODES_PER_COEFFICIENT
            ):
                break
            if (fitted := self._by_polynomial(values, degree))[1] < constants.LARGEST_ERROR_RATIO * best[1]:
                best = fitted
        return best[0], max(best[1], plain[1] / constants.LARGEST_ERROR_REDUCTION)

    def deviation(self, values: Array) -> float:
        """The standard deviation over the limit state."""
        weights = self._weights[: len(values)]
        return math.sqrt(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))

    def _by_polynomial(self, values: Array, degree: int) -> tuple[float, float]:
        """The error comes from leaving out each node in turn, so a fit that extrapolates is not believed."""
        products = combinations_with_replacement(self._factors, degree) if degree else [self._factors[:1]]
        basis = np.column_stack([np.prod(each, axis=0) for each in products])
        at_nodes, roots = basis[self.order[: len(values)]], np.sqrt(self._weights[: len(values)])
        inverse = np.linalg.pinv(at_nodes * roots[:, None], rcond=1e-6) * roots
        left_out = (values - at_nodes @ (inverse @ values)) / np.maximum(
            1 - np.einsum("ij,ji->i", at_nodes, inverse), 1e-6
        )
        influence = basis.mean(axis=0) @ inverse
        return float(influence @ values), float(np.linalg.norm(influence * left_out))
