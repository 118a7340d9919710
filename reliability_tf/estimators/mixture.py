"""The sampling density of importance sampling."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.marginal import Array


@dataclass(frozen=True)
class Mixture:
    """Unit normal densities at `centres` of standard normal space, with `shares` that sum to one."""

    centres: Array
    shares: Array

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        centres = rng.choice(self.centres, size=n, p=self.shares)
        return centres + rng.standard_normal(centres.shape)

    def weights(self, u: Array) -> Array:
        """The standard normal density divided by this one."""
        exponents = u @ self.centres.T - (self.centres**2).sum(axis=1) / 2
        return np.exp(-special.logsumexp(exponents, b=self.shares, axis=1))
