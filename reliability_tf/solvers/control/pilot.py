"""Choosing a level before any method has run, from a few seeded samples that reach toward failure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...problem.limit_state import undefined_error
from ...problem.solved import solver_error
from ..limit_state import Discretised
from .richardson import USUAL, GridStudy, refine

_SCATTERED = 12  # in opposite pairs; they give the limit state's standard deviation to about 30%
_REACHING = 6
_REACH = 5.0  # in standard normal space, where Pf is 3e-7. Beyond it an equation often has no meaning
_FURTHEST_SCALE = 2.0  # for many variables: twice the load of a random vibration fails most designs
_USUAL_BETA = 4.0  # a skewed limit state has little scatter; its slope is then about its median over this
_LAST_SEARCH = 3  # the finest level to search at; chosen
_FAR_OFF = 1.0  # a standard deviation, between a level and the next
_HUGE = 1e100  # stands for infinity, so that two infinite values agree, and squares do not overflow


class Pilot(NamedTuple):
    """The error of each level that was tried, as a fraction of the limit state's scatter, and the solves spent."""

    errors: dict[int, float]
    solves: int


def run_pilot(discretised: Discretised, goal: float, bargains: Sequence[tuple[float, float]] = ()) -> Pilot:
    """Each of the `bargains` is a smaller error to seek, among the levels with at most that much work."""
    solver, search = discretised.solver, _Search(discretised)
    level = int(solver.within(1, USUAL / _SCATTERED))  # level 0 serves only if the next is costly
    while True:
        study = search.study(level, goal)
        while study.finest <= search.level and study.extend():
            pass
        # Points and units that come from a level which is far off mean nothing.
        level = search.level + 1
        if level > min(study.finest, _LAST_SEARCH) or study.difference(search.level, level) <= _FAR_OFF:
            break
    refine(study)
    for error, work in bargains:
        while study.error(study.finest) > error and solver.within(study.finest + 1, work) and study.extend():
            pass
    return Pilot({each: study.error(each) for each in study.levels}, search.solves)


class _Search:
    def __init__(self, discretised: Discretised) -> None:
        self._discretised, self._inputs = discretised, discretised.solver.problem.inputs
        self.level = self.solves = 0

    def study(self, level: int, goal: float) -> GridStudy:
        """On the points nearest to zero that this level finds, or a finer one if most samples fail at this."""
        own, dimension = self._discretised, self._inputs.dimension
        half = np.random.default_rng(0).standard_normal((_SCATTERED // 2, dimension))
        u = np.concatenate([np.zeros((1, dimension)), half, -half])
        values = self._values(u, level)
        while np.isnan(values).any(axis=1).mean() > 0.5 and level < _LAST_SEARCH and own.solver.retries_after(level):
            values = self._values(u, level := level + 1)
        if np.isnan(values).any(axis=1).all():
            raise _no_values(own, u[:1], level)

        scales, self.level = np.array([_scale(column) for column in values.T]), level
        further = _toward_failure(u, own.combine(values / scales))
        u, values = np.concatenate([u, further]), np.concatenate([values, self._values(further, level)])
        margins = np.where(np.isnan(values).any(axis=1), np.nan, own.combine(values / scales))
        nearest = np.argsort(np.abs(margins), kind="stable")[: min(_REACHING, np.count_nonzero(~np.isnan(margins)))]

        def measure(at: int, count: int) -> Array:
            rows = nearest[:count]
            return (values[rows] if at == level else self._values(u[rows], at)) / scales

        return GridStudy(own.solver, measure, len(nearest), goal)

    def _values(self, u: Array, level: int) -> Array:
        own, self.solves = self._discretised, self.solves + len(u)
        return own.solver.margins(own.modes, self._inputs.from_standard(u), level).values.clip(-_HUGE, _HUGE)


def _scale(values: Array) -> float:
    finite = values[np.abs(values) < _HUGE]
    return (max(float(finite.std()), abs(float(np.median(finite))) / _USUAL_BETA) or 1.0) if len(finite) else 1.0


def _toward_failure(u: Array, margins: Array) -> Array:
    """Points that lead on from the scattered ones: down a fitted plane, and outward from those nearest to failure."""
    finite = np.abs(margins) < math.sqrt(_HUGE)
    if finite.sum() < 3:
        return u[:0]
    u, margins = u[finite], margins[finite]
    centre = float(np.median(margins))
    gradient = np.linalg.lstsq(u, margins - margins.mean())[0]
    slope = float(np.linalg.norm(gradient))
    # Half way too, since a limit state that bends may reach zero far sooner than its plane.
    step = -gradient / slope * np.clip(centre / slope, -_REACH, _REACH) if slope > 1e-12 else 0 * gradient
    on_plane = np.outer([1, 0.75, 0.5], step)

    best = np.argsort(margins * (np.sign(centre) or 1), kind="stable")[: _REACHING - len(on_plane)]
    with np.errstate(all="ignore"):
        secant = np.nan_to_num(np.abs(centre / (centre - margins[best])), nan=math.inf)
        limit = np.maximum(_REACH / np.linalg.norm(u[best], axis=1), _FURTHEST_SCALE * (u.shape[1] > _REACH**2))
    return np.concatenate([on_plane, u[best] * np.minimum(secant, np.minimum(limit, 1e3))[:, None]])


def _no_values(discretised: Discretised, median: Array, level: int) -> Exception:
    samples = discretised.solver.problem.inputs.from_standard(median)
    causes = discretised.solver.margins(discretised.modes, samples, level).causes
    return solver_error(samples, causes, 1) if causes else undefined_error("limit_state", samples, 0, 1, 1)
