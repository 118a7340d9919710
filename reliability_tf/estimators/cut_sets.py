"""Any system of half-spaces `direction · u >= distance`, as a series of parallel systems: its minimal cut sets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats
from scipy.stats import qmc

from ..base.arrays import Array
from ..problem.system import Mode, System

CutSet = frozenset[int]

MAX_CUT_SETS = 1000  # chosen: each is sampled and checked against all others, so time grows as their square
_POINTS = 2**13  # for each cut set. Chosen: Pf is then within about 0.1%
_DEPENDENT = 1e-4  # a sine. Finite differences turn a plane by about 1e-5, so less is no new direction


def cut_sets(system: System | None, modes: Sequence[str | None]) -> list[CutSet]:
    """The least sets of planes whose failing together fails the system. `modes` has the mode of each plane."""

    def of_part(name: str | None, part: Mode | None) -> list[CutSet]:
        if not isinstance(part, System):
            return [frozenset([index]) for index, mode in enumerate(modes) if mode == name]
        return _joined(part.kind, {name: of_part(name, each) for name, each in part.parts.items()})

    return of_part(None, system)


def _joined(kind: str, parts: Mapping[str, list[CutSet]]) -> list[CutSet]:
    count = (sum if kind == "series" else prod)(map(len, parts.values()))
    if count > MAX_CUT_SETS and (kind == "parallel" or any(len(cut) > 1 for each in parts.values() for cut in each)):
        raise ValueError(
            f"The system can fail by {count:,} combinations of modes, but FORM and SORM take at most "
            f"{MAX_CUT_SETS:,}. Use rt.estimate."
        )
    if kind == "series":
        found = {cut for each in parts.values() for cut in each}
    else:
        found = {frozenset().union(*chosen) for chosen in product(*parts.values())}
    return sorted((cut for cut in found if not any(other < cut for other in found)), key=sorted)


class Face(NamedTuple):
    """The part of one plane that bounds the failure region: the normal density integrated over it, and its centroid."""

    mass: float
    centroid: Array


@dataclass(frozen=True)
class HalfSpaces:
    directions: Array
    distances: Array
    cuts: Sequence[CutSet]

    def probability(self) -> float:
        """Samples each cut set, sharing a point among all that hold it."""
        basis = linalg.orth(self.directions.T)  # only the space that they span matters
        total = 0.0
        for cut, u, weights in self._samples(self.directions @ basis, self.cuts, None):
            total += float(np.mean(weights / self._holding(u @ basis.T, cut, self.cuts)))
        return min(total, 1.0)

    def face(self, index: int) -> Face:
        on_plane = self.distances[index] * self.directions[index]
        if len(self.distances) == 1:
            return Face(float(stats.norm.pdf(self.distances[index])), on_plane)
        basis = linalg.orth(self.directions.T)
        own, others = ([cut for cut in self.cuts if (index in cut) is inside] for inside in (True, False))
        mass, moment = 0.0, 0 * on_plane
        for cut, reduced, weights in self._samples(self.directions @ basis, own, index):
            u = reduced @ basis.T
            weights = weights / self._holding(u, cut, own) * (self._holding(u, frozenset([index]), others) == 0)
            mass, moment = mass + weights.mean(), moment + weights @ u / len(u)
        return Face(float(mass), moment / mass if mass else on_plane)

    def _holding(self, u: Array, known: CutSet, cuts: Sequence[CutSet]) -> Array:
        """How many of `cuts` hold each point. The planes in `known` are failed by construction."""
        beyond = np.ascontiguousarray((u @ self.directions.T >= self.distances).T)
        beyond[list(known)] = True
        return np.sum([np.zeros(len(u)), *(beyond[list(cut)].all(axis=0) for cut in cuts)], axis=0)

    def _samples(
        self, directions: Array, cuts: Sequence[CutSet], face: int | None
    ) -> Iterator[tuple[CutSet, Array, Array]]:
        uniform = qmc.Sobol(directions.shape[1], rng=0).random(_POINTS) + 2.0**-31  # so never 0
        for cut in cuts:
            rows = sorted(cut, key=lambda row: (row != face, -self.distances[row]))
            yield cut, *_within(directions[rows], self.distances[rows], uniform, on_first=face is not None)


def _within(directions: Array, distances: Array, uniform: Array, *, on_first: bool) -> tuple[Array, Array]:
    """Points in all the half-spaces, with weights whose mean is their probability (Genz 1992).

    Along one axis after another, it draws from the interval that the planes leave. The rarest plane should be first.
    """
    axes = directions[:1]
    for direction in directions[1:]:
        if (length := np.linalg.norm(rest := direction - axes @ direction @ axes)) > _DEPENDENT:
            axes = np.vstack([axes, rest / length])
    slopes = directions @ axes.T
    last_axis = np.array([np.flatnonzero(np.abs(row) > _DEPENDENT).max() for row in slopes])
    z, weights = special.ndtri(uniform), np.ones(len(uniform))
    for axis in range(len(axes)):
        rows = np.flatnonzero(last_axis == axis)
        limits = (distances[rows] - z[:, :axis] @ slopes[rows, :axis].T) / slopes[rows, axis]
        low = limits[:, slopes[rows, axis] > 0].max(axis=1, initial=-np.inf)
        high = limits[:, slopes[rows, axis] < 0].min(axis=1, initial=np.inf)
        if on_first and axis == 0:
            z[:, 0] = limits[:, 0]
            weights *= stats.norm.pdf(z[:, 0]) * ((low <= z[:, 0]) & (z[:, 0] <= high))
            continue
        inside = (special.ndtr(-low) - special.ndtr(-high)).clip(0)
        z[:, axis] = -special.ndtri((special.ndtr(-high) + uniform[:, axis] * inside).clip(1e-300, 1 - 1e-16))
        weights *= inside
    return z @ np.vstack([axes, linalg.null_space(axes).T]), weights
