"""Failure regions that lie beyond a step of a discrete input, to which no slope leads."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from .calls import CountedLimitState
from .design_point import Search

_AXIS = np.linspace(0, 9, 901)  # as far as the probes go
_SPACING = 0.5  # standard deviations, within which one sampling density covers several steps
_MOST_STEPS = 64  # chosen, as each costs a search
_NEGLIGIBLE = 14.0  # in β²: a region so much further than the nearest holds a thousandth as much


def centres_on_steps(g: CountedLimitState, step: float, known: list[Array]) -> list[Array]:
    """For each value of each discrete variable, the others at their medians: the design point of the continuous ones.

    They are taken nearest first, until none could matter beside those found or `known`.
    """
    if not g.discrete:
        return []
    joint = g.problem.inputs.joint
    free, centres = g.used & ~joint.variables_of(g.discrete), list[Array]()
    with g.allowance(g.remaining // 4):
        for origin in steps_on_axes(g):
            if origin @ origin > _limit([*known, *centres]):
                break
            if (value := g(origin[None], allow_nan=True)[0]) <= 0:
                centres.append(origin)
            elif value > 0 and free.any():
                with suppress(ConvergenceError):
                    held = _Held(g, origin, free)
                    centres.append(held.whole(Search(held, step).nearest().u[None])[0])
    limit = _limit([*known, *centres])
    return [centre for centre in centres if centre @ centre <= limit]


def _limit(centres: list[Array]) -> float:
    return min((float(centre @ centre) for centre in centres), default=np.inf) + _NEGLIGIBLE


def steps_on_axes(g: CountedLimitState) -> list[Array]:
    """The origin, and the nearest points on the axes at which a discrete variable has just taken another value."""
    joint, points = g.problem.inputs.joint, list[Array]([np.zeros(g.dimension)])
    for name in g.discrete[:_MOST_STEPS]:
        first, *others = np.atleast_1d(np.arange(g.dimension)[joint.columns[name]])[:_MOST_STEPS]
        for side in (-1, 1):
            u = np.outer(side * _AXIS, np.arange(g.dimension) == first)
            values = joint.from_scores(joint.dependence.correlate(u), joint.with_ancestors([name]))[name]
            places = _AXIS[1:][np.diff(values.reshape(len(u), -1)[:, 0]) != 0]
            if len(places) > _MOST_STEPS / 4:  # so many values are quantities, and no categories
                places = places[np.unique(places // _SPACING, return_index=True)[1]]
            points += [side * at * (np.arange(g.dimension) == column) for column in (first, *others) for at in places]
    return sorted(points, key=lambda u: u @ u)[:_MOST_STEPS]


class _Held(CountedLimitState):
    """`g` as a function of the `free` variables alone, with the others as in `origin`."""

    def __init__(self, g: CountedLimitState, origin: Array, free: NDArray[np.bool_]) -> None:
        self._g, self._origin, self._free = g, origin, free
        self.dimension = int(free.sum())

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.ones(self.dimension, bool)

    def whole(self, u: Array) -> Array:
        points = np.tile(self._origin, (len(u), 1))
        points[:, self._free] = u
        return points

    def __call__(self, u: Array, *, allow_nan: bool = False) -> Array:
        return self._g(self.whole(u), allow_nan=allow_nan)
