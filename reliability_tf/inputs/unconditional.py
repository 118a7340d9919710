"""A conditional input's own distribution, roughly. It sets the ranges of networks and plots, and no probability."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..base.arrays import Array
from ..execution.samples import Samples
from .conditional import Law

_SAMPLES, _MOST_VALUES = 4096, 2**22  # chosen: quantiles to about 0.1 standard deviations, in at most 32 MiB
_WIDTHS = np.array([1.0, 2.5])  # of the two halves of the sample; the wider reaches beyond 6 standard deviations


class Unconditional:
    """Has the methods of `Marginal` that give a range. They come from one fixed, weighted sample.

    `draw(u)` gives the input and its parents, and `used()` the standard normal variables on which they depend.
    """

    normal = lognormal = None

    def __init__(self, law: Law, draw: Callable[[Array], Samples], used: Callable[[], NDArray[np.bool_]]) -> None:
        self.name, self._law, self._draw, self._used = law.name, law, draw, used

    @cached_property
    def _sample(self) -> tuple[Array, Array, Samples]:
        """The values in order, their weights, and the samples that they are from."""
        used = self._used()
        u = np.random.default_rng(0).standard_normal((min(_SAMPLES, _MOST_VALUES // len(used)), len(used)))
        u *= np.resize(_WIDTHS, (len(u), 1)) * used
        log_ratios = np.outer(np.sum(u**2, axis=1), 1 - _WIDTHS**-2) / 2 - used.sum() * np.log(_WIDTHS)
        log_weights = -special.logsumexp(log_ratios, axis=1)
        samples = self._draw(u)
        values = samples[self.name].reshape(len(u), -1)[:, 0]
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        return values[order], special.softmax(log_weights[order]), samples

    def from_standard(self, u: Array) -> Array:
        values, weights, _ = self._sample
        below, above = np.cumsum(weights), np.cumsum(weights[::-1])
        lower, upper = np.searchsorted(below, special.ndtr(u)), np.searchsorted(above, special.ndtr(-u))
        return values[np.where(u < 0, lower, len(values) - 1 - upper).clip(0, len(values) - 1)]

    def moments(self) -> tuple[float, float]:
        values, weights, _ = self._sample
        mean = float(weights @ values)
        return mean, float(np.sqrt(weights @ (values - mean) ** 2))

    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def _support(self) -> tuple[float, float]:
        """A bound that moves with the parents counts as none."""
        low, high = (np.unique(ends[~np.isnan(ends)]) for ends in self._law.given(self._sample[2]).support())
        return float(low[0]) if len(low) == 1 else -np.inf, float(high[0]) if len(high) == 1 else np.inf
