"""Where calls give no value, for active learning on a problem with on_error="bound"."""

import numpy as np
from scipy import stats

from ..base.arrays import Array
from ..estimators.tally import binomial_interval
from .designs import in_standard_space
from .posterior import Posterior, has_value
from .recorded_calls import RecordedLimitState

_NEIGHBOURS = 2  # both fail by chance once in 100, even if one call in 10 does
_APART = 0.02  # standard deviations: enough to change a solver's input as printed
_EXPECTED = 3.0  # standard deviations: a failed call within them of a known region needs no calls beside it


class FailedCalls:
    """Sorts each failed call by a few more calls beside it.

    One whose neighbours fail too marks a region, whose extent a process of its own learns. One whose neighbour has
    a value is scattered, and could have happened anywhere. One so far out that its region cannot matter is left out.
    """

    def __init__(self, g: RecordedLimitState) -> None:
        self.g = g
        self._scattered = 0
        self._sorted = 0
        self._in_region: list[int] = []

    def sort(self, posterior: Posterior, negligible: float, rng: np.random.Generator) -> bool:
        """Returns whether there is more of a region to learn. A region under `negligible` probability is left out."""
        g, before = self.g, len(self._in_region)
        radius = stats.chi.isf(negligible, g.dimension)
        for row in (self._sorted + np.flatnonzero(np.isnan(g.values[self._sorted :]))).tolist():
            u, first_new = in_standard_space(g.problem.inputs, g.samples([row])), len(g.points)
            if not any(
                scores[0] < _EXPECTED for name, scores in posterior.scores(u).items() if name not in posterior.modes
            ):
                outward = u / max(distance := float(np.linalg.norm(u)), 1.0)
                beside = u + _APART * (outward + rng.standard_normal((_NEIGHBOURS, g.dimension)) / 2)
                if any(self._has_value(point[None]) for point in beside):
                    self._scattered += 1
                    continue
                if distance > radius and self._has_value(outward * radius):
                    continue
            self._in_region += [row, *range(first_new, len(g.points))]
        self._sorted = len(g.points)
        return len(self._in_region) > before

    def labels(self) -> dict[str, Array]:
        """For each mode with such a region: -1 at the calls in it, 1 at those with a value, and NaN at the rest."""
        labels = {}
        for mode, values in self.g.by_mode.items():
            if np.isnan(values[self._in_region]).any():
                labels[has_value(mode)] = column = np.where(np.isnan(values), np.nan, 1.0)
                column[self._in_region] = np.nan_to_num(column[self._in_region], nan=-1)
        return labels

    def scattered_share(self) -> tuple[float, float]:
        """The share of calls that fail by chance, and the upper end of its 95% interval. Unsorted ones count."""
        if not (count := self._scattered + int(np.isnan(self.g.values[self._sorted :]).sum())):
            return 0.0, 0.0
        return count / self.g.calls, binomial_interval(count, self.g.calls)[1]

    def _has_value(self, u: Array) -> bool:
        return bool(self.g.remaining) and not np.isnan(self.g(u, allow_nan=True)[0])
