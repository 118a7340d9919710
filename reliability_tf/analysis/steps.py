"""The step of a difference in a parameter whose effect is not known beforehand."""

import math
from collections.abc import Callable
from typing import TypeVar

from ..problem.problem import Problem

T = TypeVar("T")

_TRIALS = 12  # a linear effect needs two. One that saturates needs one for each three digits that the step is out by
_SLACK = 30  # how far short of its aim an effect may fall. Chosen: above 10, as steps are powers of ten


def suited(attempt: Callable[[float], tuple[float, T]], first: float, longest: float, most: float) -> tuple[float, T]:
    """A step, up to `longest`, whose effect is at most `most` but not far less; and what `attempt` made of it.

    `attempt(step)` returns the size of the effect, and anything else. An effect of 0 keeps its step. Steps are powers
    of ten, so that a solver's input file holds them exactly.
    """
    step, too_long = _rounded(first), math.inf
    for _ in range(_TRIALS):
        effect, made = attempt(tried := step)
        if not effect <= most:
            too_long, step = step, _rounded(step * (most / effect if math.isfinite(effect) else 1e-3))
        elif 0 < effect < most / _SLACK:
            step = _rounded(max(min(step * most / effect, longest, too_long / 2), step))
        if step == tried:
            break
    return tried, made


def has_all_digits(problem: object) -> bool:
    """A program's input file may round a number, and the solver's mesh or steps may change with it."""
    functions = problem.evaluation.functions.values() if isinstance(problem, Problem) else None
    return functions is not None and not any(each.is_program or each.solved for each in functions)


def _rounded(step: float) -> float:
    return 10.0 ** math.floor(math.log10(step) + 1e-9)
