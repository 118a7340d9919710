"""Mixtures of normal densities fitted to a posterior's samples, however narrow it is."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2

from ..base.arrays import Array
from ..estimators.mixture import Component, Mixture

_CLUSTER_COUNTS = (3, 7, 16)  # chosen: 16 follow a curved ridge, and each count tried costs a fit
_FEWEST_IN_A_CLUSTER = 12  # on average. Chosen: the held-out samples reject what is too few
_SAMPLES_A_VARIABLE = 4  # in a cluster. Chosen: with fewer, its covariance is mostly noise
_MOST_SHAPED_VARIABLES = 500  # a shape costs their square for each sample
_LEAST_GAIN = 0.1  # in the mean log density. Chosen: less is within the noise of a few hundred samples
_REASSIGNMENTS = 2  # k-means knows no shapes, and this many passes by the densities mend most of that
_NARROWEST = 1e-10  # a standard deviation; round-off in the samples is a millionth of it


def standard(dimension: int) -> Component:
    return Component(np.zeros(dimension))


def reduced(component: Component, u: Array) -> Array:
    """The inverse of `Component.place`."""
    return (
        u - component.centre if component.axes is None else (u - component.centre) @ component.axes
    ) / component.scales


def log_densities(mixture: Mixture, u: Array) -> Array:
    """A row for each component, with its share."""
    return np.array([each.log_density(u) for each in mixture.components]) + np.log(mixture.shares)[:, None]


def defended(fitted: Mixture, reference: Component, hints: Sequence[Component] = ()) -> Mixture:
    """With wider copies for tails that are not normal. The widest are as wide as the inputs, and so bound the weights.

    Beyond a threshold the tails are those of `reference`. The shares are chosen; none wastes over a quarter.
    """
    widening = 1 + len(reference.centre) ** -0.5
    parts = [
        (0.55, fitted.components, fitted.shares),
        (0.2, [replace(each, scales=widening * each.scales) for each in fitted.components], fitted.shares),
        (0.15, [replace(reference, centre=each.centre) for each in fitted.components], fitted.shares),
        (0.1, [each.widened() for each in fitted.components], fitted.shares),
        (0.25, hints, np.ones(len(hints)) / max(len(hints), 1)),
    ]
    shares = np.concatenate([share * within for share, _, within in parts])
    return Mixture([each for _, components, _ in parts for each in components], shares / shares.sum(), wide=0)


class Fit:
    """Of the form that best predicts the second half of the samples from the first. Copies must be neighbours.

    With many variables, the shape is that of `reference` wherever it differs from that by no more than noise.
    """

    def __init__(self, u: Array, reference: Component, rng: np.random.Generator, *, single: bool = False) -> None:
        self._reference = reference
        # Copies say nothing more about the shape.
        self._first, self._second = (
            half[np.unique(half.sum(axis=1), return_index=True)[1]] for half in np.array_split(u, 2)
        )
        first, most = self._first, len(self._first) // (_SAMPLES_A_VARIABLE * u.shape[1])
        most *= u.shape[1] <= _MOST_SHAPED_VARIABLES  # the clusters that can each have a covariance of their own
        forms = [(self._grouped(first, np.zeros(len(first)), each), each) for each in (True, False)[: 1 + (most > 0)]]
        self.of_first, self._denoised = max(forms, key=lambda form: self._score(form[0]))
        for count in () if single else _CLUSTER_COUNTS:
            if len(first) < _FEWEST_IN_A_CLUSTER * count:
                break
            with warnings.catch_warnings(action="ignore"):  # an empty cluster is simply dropped
                mixture = self._grouped(first, kmeans2(first, count, iter=4, minit="++", rng=rng)[1], count > most)
            for _ in range(_REASSIGNMENTS):
                mixture = self._grouped(first, log_densities(mixture, first).argmax(axis=0), count > most)
            if self._score(mixture) > self._score(self.of_first) + _LEAST_GAIN:
                self.of_first, self._denoised = mixture, count > most
            elif count > _CLUSTER_COUNTS[0]:
                break

    @property
    def of_second(self) -> Mixture:
        return self._refitted(self._second)

    @property
    def of_all(self) -> Mixture:
        return self._refitted(np.concatenate([self._first, self._second]))

    def _refitted(self, u: Array) -> Mixture:
        return self._grouped(u, log_densities(self.of_first, u).argmax(axis=0), self._denoised)

    def _score(self, mixture: Mixture) -> float:
        return -float(defended(mixture, self._reference).log_weights(self._second).mean())

    def _grouped(self, u: Array, labels: Array, denoised: bool) -> Mixture:
        groups = [u[labels == label] for label in np.unique(labels)]
        groups = [group for group in groups if len(group) > (3 if denoised else u.shape[1] + 2)] or [u]
        components = [_denoised(each, self._reference) if denoised else _normal(each) for each in groups]
        return Mixture(components, np.array(list(map(len, groups))) / sum(map(len, groups)), wide=0)


def _normal(u: Array) -> Component:
    if len(u) <= u.shape[1]:
        return Component(u.mean(axis=0))
    _, lengths, axes = np.linalg.svd(u - u.mean(axis=0), full_matrices=False)
    return Component(u.mean(axis=0), np.maximum(lengths / np.sqrt(len(u) - 1), _NARROWEST), axes.T)


def _denoised(u: Array, reference: Component) -> Component:
    """Variances within the range that noise alone gives (Marchenko and Pastur 1967) are all taken to be their mean."""
    z, (count, dimension) = reduced(reference, u), u.shape
    mean, ratio = z.mean(axis=0), 2 * dimension / count  # chains leave the samples worth about half their number
    if dimension > _MOST_SHAPED_VARIABLES or count < 3:
        return Component(reference.place(_shrunk(mean, ratio)), reference.scales, reference.axes)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(z.T)))
    real = (variances > (1 + ratio**0.5) ** 2) | (variances < max(1 - ratio**0.5, 0) ** 2 * (ratio < 1)) & (ratio < 1)
    along = axes[:, real] @ (mean @ axes[:, real])
    rest = float(np.mean(variances[~real])) if not real.all() else 1.0
    # Noise also pushes the least variances down, by the share of the samples that the variables use up.
    variances = np.where(real, np.where(variances < 1, variances / (1 - min(ratio, 1) / 2) ** 2, variances), rest)
    columns = reference.place((axes * np.sqrt(variances.clip(0))).T) - reference.centre
    _, scales, rows = np.linalg.svd(columns)
    return Component(reference.place(along + _shrunk(mean - along, ratio)), np.maximum(scales, _NARROWEST), rows.T)


def _shrunk(mean: Array, noise: float) -> Array:
    """James and Stein's estimate, where `noise` is the squared length that a mean of zero would show."""
    return mean * max(1 - noise / max(float(mean @ mean), 1e-300), 0.0)
