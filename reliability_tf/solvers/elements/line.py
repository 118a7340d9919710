"""The elements of an interval."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from ...base.arrays import Array, Indices, Mask
from ...geometry.domain import Place
from .factor import Faces, Factor
from .levels import GRADING, MOST_GRADED_BREAKS, Level
from .lobatto import Lobatto

_SAME = 1e-9  # of the interval; the slack that a domain gives its intervals
_SLACK = 2e-6  # of the interval; points are to be found to a millionth, also after rounding


def inner_cuts(interval: tuple[float, float], positions: Sequence[float] | Array, same: float = _SAME) -> Array:
    """The distinct positions that are inside the interval, in order."""
    low, high = interval
    cuts, slack = np.unique(np.asarray(positions, float)), same * (high - low)
    cuts = cuts[(cuts > low + slack) & (cuts < high - slack)]
    return cuts[np.diff(cuts, prepend=-np.inf) > slack]


def line_edges(interval: tuple[float, float], cuts: Array, elements: int, periodic: bool, level: Level) -> Array:
    """The ends of the elements, of which level 0 has about `elements`, and at least one between any two cuts."""
    ends = np.concatenate([interval[:1], cuts, interval[1:]])
    layers = np.full(len(ends), level.break_layers if len(cuts) <= MOST_GRADED_BREAKS else 0)
    # Where the ends of a period meet, the data may jump if they do so anywhere.
    layers[[0, -1]] = (layers[1] if len(cuts) else 0) if periodic else level.face_layers
    edges = [ends]
    for (low, high), (first, last) in zip(pairwise(ends), pairwise(layers), strict=True):
        count = level.divided(max(1, math.ceil(elements * (high - low) / (ends[-1] - ends[0]) - 0.25)))
        width = (high - low) / count
        edges += [low + width * np.arange(1, count), low + width * GRADING ** np.arange(1, first + 1)]
        edges += [high - width * GRADING ** np.arange(1, last + 1)]
    return np.unique(np.concatenate(edges))


class Line(Factor):
    def __init__(self, name: str, edges: Array, periodic: bool, rule: Lobatto) -> None:
        self._rule, self._edges, self._widths = rule, edges, np.diff(edges)
        count, degree = len(self._widths), rule.degree
        self.names, self.edges, self.shape = (name,), {name: edges}, (count, degree + 1)
        self.size = count * degree + (not periodic)
        self.gather = (degree * np.arange(count)[:, None] + np.arange(degree + 1)).ravel() % self.size
        points = edges[:-1, None] + np.outer(self._widths, (1 + rule.nodes) / 2)
        points[:, -1] = edges[1:]
        self.points = points.reshape(1, -1)
        self.weights = np.outer(self._widths / 2, rule.weights).ravel()
        self.gradient = [sparse.kron(sparse.diags_array(2 / self._widths), sparse.csr_array(rule.derivative), "csr")]
        ends = np.arange(0 if periodic else 2)
        node = ends * (points.size - 1)
        self.boundary = Faces(node, np.ones(len(ends)), 2.0 * ends[None] - 1, self.points[:, node], self._widths[-ends])

    def nudged(self, share: float) -> Array:
        # Far from the origin, a share of a small element would be lost in rounding.
        steps = np.maximum(share * self._widths, 4 * np.spacing(np.abs(self._edges).max()))
        return self.points - np.outer(steps, self._rule.nodes).ravel()

    def on(self, place: Place) -> Mask:
        return self.at(place)[self.boundary.node]

    def at(self, place: Place) -> Mask:
        if (name := self.names[0]) not in place:
            return np.ones(len(self.gather), bool)
        nearest = self._edges[np.abs(self._edges - place[name]).argmin()]
        if abs(nearest - place[name]) > _SLACK * np.ptp(self._edges):
            raise ValueError(f"The mesh has no face at {name}={place[name]:g}. List the place when it is built.")
        return np.asarray(self.points[0] == nearest)

    def locate(self, points: Array) -> tuple[Indices, Array]:
        inside = np.clip(points[0], self._edges[0], self._edges[-1])
        inside[np.abs(inside - points[0]) > _SLACK * np.ptp(self._edges)] = np.nan
        elements = np.searchsorted(self._edges[1:-1], inside, side="right")
        return elements, self._rule.basis(2 * (inside - self._edges[elements]) / self._widths[elements] - 1)
