"""What failed calls leave open about a population, for a problem with on_error="bound"."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..estimators.study import Estimate
from ..estimators.tally import binomial_interval
from .recorded_calls import RecordedLimitState


class FailedSamples:
    """Failed calls, among samples that the surrogate takes for safe and for failed, and in a random first design."""

    def __init__(self, in_training: int, training_calls: int) -> None:
        self._training = in_training, training_calls
        self._calls, self._failed = np.zeros(2, int), np.zeros(2, int)

    def add(self, values: Array, margins: Array) -> int:
        """Returns how many of these failed calls the surrogate takes for safe."""
        failed = np.bincount(margins[np.isnan(values)] <= 0, minlength=2)
        self._calls, self._failed = self._calls + np.bincount(margins <= 0, minlength=2), self._failed + failed
        return int(failed[0])

    def span(self, failures: int, unchecked_failures: int, unchecked: int, size: int) -> tuple[float, float, float]:
        """The interval for either outcome, and Pf if all were safe. Unchecked samples may fail as often as the rest."""
        safe, failed = zip(self._failed.tolist(), self._calls.tolist(), strict=True)
        pooled = int(self._failed.sum()), int(self._calls.sum())
        certain = failures - pooled[0]
        # Solvers fail more often toward failure, so calls that failed on the safe side count there too.
        least = certain - max(_most_among(unchecked_failures, *seen) for seen in (failed, pooled, self._training))
        most = failures + max(_most_among(unchecked - unchecked_failures, *seen) for seen in (safe, self._training))
        return binomial_interval(least, size)[0], binomial_interval(most, size)[1], certain / size


def by_nearest_calls(g: RecordedLimitState, points: Array, failed: NDArray[np.bool_]) -> tuple[Estimate, float]:
    """Pf of a population in which a surrogate says which samples `failed`, and Pf if failed calls were safe.

    The calls are not random, so they give no share. A sample has no value if its nearest call had none. The edge of
    such a region is known only to a call's spacing, so the interval goes by either of the two nearest.
    """
    undefined, size = np.isnan(g.values), len(points)
    near = np.zeros((size, 2), bool)
    if undefined.any():
        spread = points.std(axis=0)
        near = undefined[KDTree(g.points / spread).query(points / spread, k=2)[1]]
    least, most = int(np.sum(failed & ~near.any(axis=1))), int(np.sum(failed | near.any(axis=1)))
    low, high = binomial_interval(least, size)[0], binomial_interval(most, size)[1]
    return Estimate(g.calls, int(np.sum(failed | near[:, 0])) / size, low, high), float(np.mean(failed & ~near[:, 0]))


def _most_among(samples: int, failed: int, calls: int) -> int:
    """A bound on the failed calls among more samples: the 97.5% quantile of their count, at the highest likely rate."""
    if not (failed and samples):
        return 0
    share = binomial_interval(failed, calls)[1]
    return int(stats.binom.isf(0.025, samples, share))
