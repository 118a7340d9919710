"""The distribution of the response at one time, from its values at a weighted sample of the inputs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import interpolate, special

from ...base.arrays import Array
from .network import ResponseNetwork
from .sample import Population

# The first knots lie at these levels, so that the tails get their share, with so many values at least between two.
# Chosen: closer knots would put the sample's noise into the density.
_FIRST_LEVELS, _LEAST_COUNT = special.ndtr(np.linspace(-5.4, 5.4, 91)), 64
_FINEST = 2e-5  # in probability. Chosen as a fifth of the least tolerance
_ATOM_POINTS = 5  # chosen: a value with the weight of so many points is an atom, and not a chance tie
# The values at which the spline is tested, the nodes for moments, and the table's entries between two knots. Chosen,
# not tuned: more would cost time at every time that is asked for.
_TESTED, _GROUPS, _SUBDIVISIONS = 8192, 4096, 16
_RESOLUTION = 2.0**44  # values nearer than this share of their range are the same, which leaves 9 bits for rounding


def distributions(network: ResponseNetwork, population: Population, times: ArrayLike) -> list["SampleDistribution"]:
    """The network's response at each time, with the inputs integrated out."""
    variables, weights = population.sample
    responses = network.responses(variables, population.initial, np.asarray(times))
    return [SampleDistribution(values, weights) for values in responses]


class SampleDistribution:
    """A `Distribution`: a monotone spline through the empirical distribution function. Its derivative is the density.

    Knots are added wherever it misses by more than twice the sample's noise. So a jump or a peak stays sharp,
    and the rest is smooth, with no bandwidth to choose.

    Attributes:
        error: Its Kolmogorov distance from the distribution of an infinite sample, estimated from the two halves.
    """

    def __init__(self, values: Array, weights: Array) -> None:
        """The first and the second half of the sample must be independent, and have equal weight."""
        order = np.argsort(values)
        values, weights = values[order], weights[order]
        self.support = float(values[0]), float(values[-1])
        self._unit = (values[-1] - values[0]) / _RESOLUTION or 1.0
        groups = np.arange(0, len(values), max(len(values) // _GROUPS, 1))
        masses = np.add.reduceat(weights, groups)
        self._quadrature = values[0] + np.add.reduceat(weights * (values - values[0]), groups) / masses, masses

        places = self._places(values)
        last = np.flatnonzero(np.diff(places, append=np.inf))  # of equal values
        noise = float(np.abs(np.cumsum(np.where(order < len(order) // 2, weights, -weights))[last]).max())
        places, levels = places[last], np.cumsum(weights)[last]
        # An atom, such as a deterministic start, gets a step.
        steps = np.diff(levels, prepend=0)
        atoms = np.flatnonzero(steps > _ATOM_POINTS * max(_FINEST, weights.max()))
        self._steps, atoms = places[atoms], np.union1d(atoms, 0)
        places = np.insert(places, atoms, places[atoms] - 0.5)
        levels = np.insert(levels, atoms, (levels - steps)[atoms]) / levels[-1]
        below = atoms + np.arange(len(atoms))
        self._spline, missed = _monotone_spline(places, levels, np.union1d(below, below + 1), max(2 * noise, _FINEST))
        self.error = float(np.hypot(noise, missed))

    def cdf(self, x: Array) -> Array:
        first, last = self._spline.x[[0, -1]]
        places = self._places(x)
        return np.where((places >= last) | (x >= self.support[1]), 1, self._spline(places.clip(first, last)).clip(0, 1))

    def pdf(self, x: Array) -> Array:
        # The first cell only brings the level up from zero.
        places = self._places(x).clip(*self._spline.x[[1, -1]])
        density = np.where(np.isin(places, self._steps), np.inf, self._spline(places, 1).clip(0) / self._unit)
        return np.where((x < self.support[0]) | (x > self.support[1]), 0, density)

    def table(self) -> tuple[Array, Array]:
        knots = self._spline.x
        places = np.interp(
            np.arange((len(knots) - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS, np.arange(len(knots)), knots
        )
        values = np.clip(self.support[0] + np.ceil(places) * self._unit, *self.support)
        return values, np.maximum.accumulate(self._spline(places)).clip(0, 1)

    def quadrature(self) -> tuple[Array, Array]:
        return self._quadrature

    def _places(self, x: Array) -> Array:
        if self.support[0] == self.support[1]:
            return np.sign(x - self.support[0])
        return np.rint((x - self.support[0]) / self._unit)


def _monotone_spline(
    places: Array, levels: Array, needed: NDArray[np.intp], allowed: float
) -> tuple[interpolate.PchipInterpolator, float]:
    """Through the `needed` points and as few others as keep it within `allowed`; and by how much it misses."""
    last = len(places) - 1
    first = np.searchsorted(levels, _FIRST_LEVELS) // _LEAST_COUNT * _LEAST_COUNT
    knots = np.union1d(np.append(first[first < last - _LEAST_COUNT // 2], last), needed)
    tested = np.arange(0, last + 1, max(last // _TESTED, 1))
    while True:
        spline = interpolate.PchipInterpolator(places[knots], levels[knots])
        misses = np.abs(spline(places[tested]) - levels[tested])
        cells = np.unique(np.searchsorted(knots, tested[misses > allowed]))
        if not len(cells):
            return spline, float(misses.max())
        knots = np.union1d(knots, (knots[cells - 1] + knots[cells]) // 2)


def kolmogorov(first: Array, second: Array, weights: Array) -> float:
    """The greatest distance between the distribution functions of two responses at the same weighted sample."""
    values = np.concatenate([first, second])
    order = np.argsort(values)
    differences = np.cumsum(np.concatenate([weights, -weights])[order])
    return float(np.abs(differences[np.diff(values[order], append=np.inf) > 0]).max())
