"""Evidence that reads the solution of equations, and the solver's error beside a posterior's scatter.

The error control judges a level by the inputs' own scatter. A posterior can be far narrower, so it is judged again.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..execution.samples import Samples, sample_count, take
from ..problem.problem import Problem
from ..problem.system import System
from .shared_solvers import discretised

_POINTS = 24  # chosen: they give a scatter to about 15%
_MOST_ERROR = 3e-3  # in standard deviations of the posterior; it moves Pf by 1% at beta = 3


def reads_solution(problem: Problem, function: object) -> bool:
    """It does if its one parameter is `s`, and that is not the name of an input."""
    if isinstance(function, System):
        return all(reads_solution(problem, each) for _, each in function.modes())
    if not inspect.isroutine(function) and not isinstance(function, partial):
        return False
    if "s" in problem.inputs or not problem.evaluation.solved:
        return False
    return list(inspect.signature(function).parameters) == ["s"]


def of_solution(problem: Problem, function: Callable[..., Any]) -> Problem:
    """The function of `s` as one of the inputs, by the solver and the level that `problem` has."""
    return replace(discretised(problem), limit_state=function).problem()


def is_resolved(problem: Problem, posterior: Samples, *, likelihood: bool = False) -> bool:
    """Whether the next level, or the last if there is none, agrees at these samples of the posterior."""
    own = discretised(problem)
    count = sample_count(posterior)
    samples = take(posterior, np.arange(0, count, max(count // _POINTS, 1)))
    levels = (own.level, own.level + 1) if own.solver.has(own.level + 1) else (max(own.level - 1, 0), own.level)
    coarse, fine = (own.solver.margins(own.modes, samples, level).values for level in levels)
    with np.errstate(invalid="ignore"):
        # A likelihood's constant factor cancels, and a shift of the posterior changes its logarithm by as much.
        errors = np.std(fine - coarse, axis=0) if likelihood else np.abs(fine - coarse).mean(axis=0)
        return bool((errors <= _MOST_ERROR * (1.0 if likelihood else fine.std(axis=0))).all())


def finer(problem: Problem) -> Problem | None:
    own = discretised(problem)
    return own.at(own.level + 1).problem() if own.solver.has(own.level + 1) else None
