"""Fitting a sampling density to weighted failure samples."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2

from ..base.arrays import Array
from .mixture import Component, Mixture

_CLUSTER_COUNTS = (2, 4, 8)  # chosen: the criterion picks among them, and each costs a k-means run
_CLUSTERED_SAMPLES = 400  # 50 for each of the most clusters
_MOST_SHAPED_VARIABLES = 300  # a shape costs their square for each sample
_LEAST_VARIANCE = 0.02  # chosen: a narrower density has unbounded weights, and a wider one wastes samples on a band
# Failures thin out exponentially away from the origin, more slowly than a narrow normal density would.
_LEAST_OUTWARD_VARIANCE = 0.4


class Clusters:
    """Samples in as many groups as the Bayesian information criterion supports.

    `independent` is their effective sample size, if they come from Markov chains.
    """

    def __init__(self, u: Array, weights: Array, rng: np.random.Generator, independent: float | None = None) -> None:
        self._u, self._weights = u, weights / weights.sum()
        self._effective_size = independent or 1 / float(self._weights @ self._weights)
        drawn = rng.choice(u, _CLUSTERED_SAMPLES, p=self._weights)
        groupings = [self._weights[None]]
        for count in _CLUSTER_COUNTS:
            if count <= min(self._effective_size / 2, len(np.unique(drawn[:, 0]))):
                with warnings.catch_warnings(action="ignore"):  # an empty cluster is simply dropped below
                    seeds = kmeans2(drawn, count, iter=5, minit="++", rng=rng)[0]
                nearest = ((seeds**2).sum(axis=1) / 2 - u @ seeds.T).argmin(axis=1)
                groupings.append((np.unique(nearest[self._weights > 0])[:, None] == nearest) * self._weights)
        self._groups = max(groupings, key=self._score)

    def unit(self) -> Mixture:
        """A unit component for each group."""
        return _flattened(self._unit_components(self._groups), self._groups)

    def shaped(self) -> list[Mixture]:
        """With fitted covariances: one component for all, as suits a shell, and one for each group."""
        if self._u.shape[1] > _MOST_SHAPED_VARIABLES:
            return [self.unit()]
        groupings = [self._weights[None], self._groups][: min(len(self._groups), 2)]
        return [_flattened([self._shaped_component(group) for group in groups], groups) for groups in groupings]

    def _unit_components(self, groups: Array) -> list[Component]:
        return [Component(group @ self._u / group.sum()) for group in groups]

    def _score(self, groups: Array) -> float:
        fit = -self._weights @ Mixture(self._unit_components(groups), groups.sum(axis=1), wide=0).log_weights(self._u)
        return float(
            self._effective_size * fit - len(groups) * self._u.shape[1] * np.log(max(self._effective_size, 3)) / 2
        )

    def _shaped_component(self, group: Array) -> Component:
        size, effective_size, weights = self._u.shape[1], self._effective_size * group.sum(), group / group.sum()
        centre = weights @ self._u
        if effective_size < 3:
            return Component(centre)
        offsets = self._u - centre
        covariance = offsets.T * weights @ offsets
        mean_variance = np.trace(covariance) / size
        # Shrink the centre and the covariance by the part of them that is noise.
        centre *= max(1 - np.trace(covariance) / effective_size / max(centre @ centre, 1e-300), 0)
        departure = covariance - mean_variance * np.eye(size)
        noise = size * (size + 1) * mean_variance**2 / effective_size
        covariance -= min(noise / max((departure**2).sum(), 1e-300), 1) * departure
        covariance = (1 + 0.5 / size**0.5) * covariance + _LEAST_VARIANCE * np.eye(size)
        if centre.any():
            outward = centre / np.linalg.norm(centre)
            covariance += max(_LEAST_OUTWARD_VARIANCE - outward @ covariance @ outward, 0) * np.outer(outward, outward)
        variances, axes = np.linalg.eigh(covariance)
        return Component(centre, np.sqrt(variances), axes)


def _flattened(components: list[Component], groups: Array) -> Mixture:
    """So that a small cluster is not starved of the samples that would show its true share."""
    return Mixture(components, 0.75 * groups.sum(axis=1) + 0.25 / len(groups))
