"""The sampling density of importance sampling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..base.arrays import Array


@dataclass(frozen=True)
class Component:
    """A normal density with standard deviations `scales` along the columns of `axes`, or the same along all."""

    centre: Array
    scales: Array | float = 1.0
    axes: Array | None = None

    def place(self, normal: Array) -> Array:
        stretched = normal * self.scales
        return self.centre + (stretched if self.axes is None else stretched @ self.axes.T)

    def log_density(self, u: Array) -> Array:
        """Less the constant that it shares with the standard normal density."""
        normal = (u - self.centre if self.axes is None else (u - self.centre) @ self.axes) / self.scales
        return -np.einsum("ij,ij->i", normal, normal) / 2 - u.shape[1] * np.mean(np.log(self.scales))

    def widened(self) -> "Component":
        return Component(self.centre, np.maximum(self.scales, 1) * (1 + len(self.centre) ** -0.5), self.axes)


@dataclass(frozen=True)
class Mixture:
    """Components in standard normal space, with `shares` that sum to one.

    A fraction `wide` of the samples comes from widened copies. Those bound the weights, so that the estimate cannot
    have a tail too heavy for its own error bar to see.
    """

    components: Sequence[Component]
    shares: Array
    wide: float = 0.2

    @property
    def centres(self) -> Array:
        return np.array([component.centre for component in self.components])

    def _parts(self) -> tuple[list[Component], Array]:
        if not self.wide:
            return list(self.components), self.shares
        widened = [component.widened() for component in self.components]
        return [*self.components, *widened], np.outer([1 - self.wide, self.wide], self.shares).ravel()

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        parts, shares = self._parts()
        blocks = zip(parts, rng.multinomial(n, shares / shares.sum()), strict=True)
        return np.concatenate([part.place(rng.standard_normal((count, len(part.centre)))) for part, count in blocks])

    def log_weights(self, u: Array) -> Array:
        parts, shares = self._parts()
        own = np.logaddexp.reduce([part.log_density(u) for part in parts] + np.log(shares)[:, None])
        return -np.einsum("ij,ij->i", u, u) / 2 - own

    def weights(self, u: Array) -> Array:
        """The standard normal density divided by this one."""
        return np.exp(self.log_weights(u))


def blend(mixtures: Sequence[Mixture]) -> Mixture:
    """Equal parts of each."""
    components = [component for mixture in mixtures for component in mixture.components]
    return Mixture(components, np.concatenate([mixture.shares for mixture in mixtures]) / len(mixtures))


def around(centres: Array) -> Mixture:
    """Unit components. Shares go by distance from the origin, but flattened, as a plane can understate its region."""
    likelihoods = special.log_ndtr(-np.linalg.norm(centres, axis=1))
    return Mixture(list(map(Component, centres)), (special.softmax(likelihoods) + special.softmax(likelihoods / 4)) / 2)
