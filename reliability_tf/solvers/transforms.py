"""The conditions that output transforms build in.

Where a transform's derivative by `net` vanishes to order m, it fixes the field and its next m - 1 normal derivatives.
The direct solver imposes those, and solves for the field itself.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import tensorflow as tf
from scipy import optimize
from scipy.stats import qmc

from ..base.arrays import Array
from ..equations.normals import normal_of
from ..equations.points import Lookup, Points
from ..equations.problem import PhysicsProblem
from ..equations.terms import Term, Values, transformed
from ..geometry.boundaries import Boundary, points_on
from ..geometry.domain import Place, spread_over
from .pointwise import Pointwise

_NET = 0.37  # any value at which a transform has no reason to be flat
_POINTS, _SCAN = 16, 2048
_INSIDE = 1e-3  # of the domain; its sixth power is still far above the smallest double
_VANISHED = 1e-6  # of the derivative just inside, which leaves room for the rounding of sin(π)


def built_in_conditions(problem: PhysicsProblem) -> list[Term]:
    terms = []
    for name in filter(problem.fields.get, problem.fields):
        slope = _Slope(problem, name)
        for at, direction, order in (*_on_planes(slope), *_on_shapes(slope)):
            if orders := [each for each in range(order) if not _is_stated(problem, name, at, direction, each)]:
                function = partial(_fixed, problem, name, direction, orders)
                label, smooth = f"the transform of {name!r}", [False for order in orders if order]
                terms.append(Term(label, at, function, normal_of(problem.domain, at), rough=smooth))
    return terms


def _fixed(problem: PhysicsProblem, name: str, direction: str, orders: list[int], p: Points) -> list[tf.Tensor]:
    def difference(p: Points) -> tf.Tensor:
        field = getattr(p, name)
        return field - problem.fields[name](p, tf.zeros_like(field))  # type: ignore[misc]

    return [p.diff(difference, *[direction] * order) if order else difference(p) for order in orders]


def _is_stated(problem: PhysicsProblem, name: str, at: Place, direction: str, order: int) -> bool:
    """Whether a condition says it again, which a square system has no room for."""
    return any(term.at == at and term.uses == {(name, (direction,) * order)} for term in problem.terms[1:])


class _Slope:
    """The size of a transform's derivative by `net`, for one sample."""

    def __init__(self, problem: PhysicsProblem, name: str) -> None:
        self.problem, self.name = problem, name
        self._sample = problem.inputs.sample(1, rng=0)
        self._function = Pointwise(problem, name, {}, self._transformed)
        self.unit = qmc.Halton(len(problem.domain), scramble=False).random(_POINTS + 1)[1:].T

    def _transformed(self, values: Values, lookup: Lookup) -> list[tf.Tensor]:
        transform = self.problem.fields[self.name]
        return [transformed(self.name, transform, values, list(self.problem.domain), lookup(self.name, ()))]

    def __call__(self, points: Array) -> Array:
        coordinates = dict(zip(self.problem.domain, points[:, :, None], strict=True))
        _, slopes = self._function.linearised(self._sample, coordinates, np.full((1, points.shape[1], 1), _NET))
        return np.abs(slopes).sum(axis=0)[:, 0]

    def order(self, points: Array, inward: Array, where: str) -> int:
        """To which it vanishes at these points."""
        on, near, further = (self(points + step * inward) for step in (0, 1, 2))
        vanishes = (on <= _VANISHED * near) & (near > 0)
        if not vanishes.any():
            return 0
        if not vanishes.all():
            raise ValueError(
                f"The transform of {self.name!r} fixes it on only a part of {where}, which the direct solver cannot "
                "follow. Drop the transform, and state what it builds in as an rt.Condition."
            )
        return max(math.ceil(np.median(np.log2(further / near)) - 0.1), 1)


def _on_planes(slope: _Slope) -> Iterator[tuple[Place, str, int]]:
    domain = slope.problem.domain
    for axis, (name, (low, high)) in enumerate(domain.items()):
        if any(name in pair for pair in domain.shapes):
            continue
        for position in (low, *_zeros_inside(slope, axis, low, high), high):
            inward = np.eye(len(domain))[:, [axis]] * _INSIDE * (high - low) * (-1 if position == high else 1)
            points = spread_over(domain, {name: position}, slope.unit)
            if order := slope.order(points, inward, f"{name} = {position:g}"):
                yield {name: position}, name, order


def _zeros_inside(slope: _Slope, axis: int, low: float, high: float) -> list[float]:
    """The deep minima along one line."""
    anchor = spread_over(slope.problem.domain, {}, slope.unit)[:, [_POINTS // 2]]

    def along(shares: Array) -> Array:
        points = anchor.repeat(np.size(shares), axis=1)
        points[axis] = low + (high - low) * np.ravel(shares)
        return slope(points).reshape(np.shape(shares))

    grid = np.linspace(0, 1, _SCAN)
    sizes = along(grid)
    dips = 1 + np.flatnonzero((sizes[1:-1] <= sizes[2:]) & (sizes[1:-1] < sizes[:-2]))
    dips = dips[sizes[dips] < 0.5 * np.maximum(sizes[dips - 1], sizes[dips + 1])]
    if not len(dips):
        return []
    tolerances = {"xatol": 1e-14, "xrtol": 0, "frtol": 0}
    found = optimize.elementwise.find_minimum(along, [grid[dips + step] for step in (-1, 0, 1)], tolerances=tolerances)
    return (low + (high - low) * found.x.round(12)).tolist()


def _on_shapes(slope: _Slope) -> Iterator[tuple[Place, str, int]]:
    domain = slope.problem.domain
    for pair, shape in domain.shapes.items():
        rows, pieces = [list(domain).index(name) for name in pair], {}
        for piece in shape.boundary.pieces:
            points, inward = spread_over(domain, {}, slope.unit), np.zeros((len(domain), _POINTS))
            points[rows], normals = points_on(Boundary((piece,)), slope.unit[rows[0]])
            inward[rows] = -_INSIDE * min(piece.length, *shape.region.extents) * normals
            pieces[piece] = slope.order(points, inward, "an edge of the shape")
        for order in set(pieces.values()) - {0}:
            yield {pair: Boundary(tuple(piece for piece in pieces if pieces[piece] == order))}, "normal", order
