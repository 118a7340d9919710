"""Markov chains that sample the standard normal density within `g < threshold`."""

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from .calls import CountedLimitState

_TARGET_ACCEPTANCE = 0.44  # that of adaptive conditional sampling (Papaioannou et al. 2015), as is the first spread


class Chains:
    """Conditional sampling: each move keeps the normal density invariant, so only the limit state can reject it.

    That keeps the acceptance rate independent of the number of variables. The step adapts toward 44% acceptance.
    """

    def __init__(self, g: CountedLimitState, rng: np.random.Generator) -> None:
        self._g, self._rng = g, rng
        self._spread = 0.6

    def propose(
        self, u: Array, threshold: float, sweep: int, *, allow_nan: bool = False
    ) -> tuple[Array, Array, NDArray[np.bool_]]:
        """The proposals, their values, and which are accepted. `sweep` counts from 1, and damps the adaptation."""
        proposal = np.sqrt(1 - self._spread**2) * u + self._spread * self._rng.standard_normal(u.shape)
        values = self._g(proposal, allow_nan=allow_nan)
        accepted = values < threshold
        self._spread = min(self._spread * np.exp((accepted.mean() - _TARGET_ACCEPTANCE) / np.sqrt(sweep)), 1.0)
        return proposal, values, accepted
