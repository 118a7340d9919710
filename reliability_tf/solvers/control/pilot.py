"""Choosing a level before any method has run, from a few seeded samples that reach toward failure."""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...problem.limit_state import undefined_error
from ...problem.solved import solver_error
from ..limit_state import Discretised
from .richardson import GridStudy, refine

_SCATTERED = 12  # in opposite pairs; they give the limit state's standard deviation to about 30%
_REACHING = 6
_REACH = 5.0  # in standard normal space, where Pf is 3e-7. Beyond it an equation often has no meaning
_FURTHEST_SCALE = 2.0  # for many variables: twice the load of a random vibration fails most designs
_USUAL_BETA = 4.0  # a skewed limit state has little scatter; its slope is then about its median over this
_SEARCH_LEVELS = (1, 2, 3)  # level 0 may say nothing at all


class Pilot(NamedTuple):
    """The error of each level that was tried, as a fraction of the limit state's scatter, and the solves spent."""

    errors: dict[int, float]
    solves: int


def run_pilot(discretised: Discretised, goal: float) -> Pilot:
    solver, inputs, modes = discretised.solver, discretised.solver.problem.inputs, discretised.modes
    solves = 0

    def values_at(u: Array, level: int) -> Array:
        nonlocal solves
        solves += len(u)
        return solver.margins(modes, inputs.from_standard(u), level).values

    half = np.random.default_rng(0).standard_normal((_SCATTERED // 2, inputs.dimension))
    u = np.concatenate([np.zeros((1, inputs.dimension)), half, -half])
    level = 0
    for level in [each for each in _SEARCH_LEVELS[:1] if solver.has(each)] or [0]:
        values = values_at(u, level)
    while np.isnan(values).any(axis=1).mean() > 0.5 and level + 1 in _SEARCH_LEVELS and solver.has(level + 1):
        values = values_at(u, level := level + 1)
    if np.isnan(values).any(axis=1).all():
        raise _no_values(discretised, u[:1], level)

    scales = np.array([_scale(column) for column in values.T])
    further = _toward_failure(u, discretised.combine(values / scales))
    u, values = np.concatenate([u, further]), np.concatenate([values, values_at(further, level)])
    margins = np.where(np.isnan(values).any(axis=1), np.nan, discretised.combine(values / scales))
    nearest = np.argsort(np.abs(margins), kind="stable")[: min(_REACHING, np.count_nonzero(~np.isnan(margins)))]

    def measure(at: int, count: int) -> Array:
        rows = nearest[:count]
        found = values[rows] if at == level else values_at(u[rows], at)
        return np.clip(found / scales, -1e100, 1e100)  # two infinite values then agree

    study = GridStudy(solver, measure, len(nearest), goal)
    refine(study)
    return Pilot({each: study.error(each) for each in study.levels}, solves)


def _scale(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return (max(float(finite.std()), abs(float(np.median(finite))) / _USUAL_BETA) or 1.0) if len(finite) else 1.0


def _toward_failure(u: Array, margins: Array) -> Array:
    """Points that lead on from the scattered ones: down a fitted plane, and outward from those nearest to failure."""
    finite = np.isfinite(margins)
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
