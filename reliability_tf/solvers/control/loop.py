"""Running a method on equations: choose a level, run, measure the error where the method has been, and refine."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from ...base.errors import EvaluationError, Interrupted
from ...equations.problem import check_physics_problem
from ...problem.problem import Problem
from ...problem.result import AnyResult, announced, provisional
from ..limit_state import Discretised, discretised_of
from ..solver import solver_of
from .pilot import Pilot, run_pilot
from .shift import POINTS, Shift
from .verdict import allowed_shift, interrupted, with_error
from .visits import Visits

# In seconds of a scheme's counted work, for one run of a method. All three are chosen.
BUDGET = 300.0  # for a level that gives the accuracy asked for
_IN_VAIN = 30.0  # if none does, so that the bad news comes soon
_FREE = 0.3  # under this, accuracy beyond what was asked costs nothing that a user would notice

_USUAL_HAZARD = 4.0  # d log Pf / d beta, at a Pf of 1e-4
_PILOT_SHARE = 0.25  # of the accuracy asked. The check allows twice this, so that a method seldom has to run twice
_BEYOND = 30  # how much more accuracy is taken if it is free. FORM's differences, and those of its results, gain by it


class Request(NamedTuple):
    """Half the width of the interval asked for, as a fraction of Pf, and roughly the calls that the method makes."""

    accuracy: float
    calls: float


def controlled(problem: Any, method: Callable[[Problem], AnyResult], request: Request) -> AnyResult:
    """`problem` is a physics problem, or a black box. That stays at its own level, to which its log is tied."""
    if isinstance(problem, Problem):
        discretised = discretised_of(problem)
        return _run(discretised, problem, method, request, 0) if discretised else method(problem)
    check_physics_problem(problem)
    return run_directly(Discretised(solver_of(problem), problem.limit_state), method, request)


def run_directly(discretised: Discretised, method: Callable[[Problem], AnyResult], request: Request) -> AnyResult:
    goal = _PILOT_SHARE * request.accuracy / _USUAL_HAZARD
    pilot = run_pilot(discretised, goal)
    level = _first_level(discretised, pilot, goal, request.calls)
    return _run(discretised.at(level), None, method, request, pilot.solves)


def _first_level(discretised: Discretised, pilot: Pilot, goal: float, calls: float) -> int:
    errors = pilot.errors
    costs = {level: calls * discretised.at(level).work for level in errors}
    for allowed, budget in ((goal / _BEYOND, _FREE), (goal, BUDGET), (2 * goal, BUDGET)):
        if good := [level for level in errors if errors[level] <= allowed and costs[level] <= budget]:
            return good[0]
    return max([level for level in errors if costs[level] <= _IN_VAIN], default=0)


def _run(
    discretised: Discretised, box: Problem | None, method: Callable[[Problem], AnyResult], request: Request, spent: int
) -> AnyResult:
    while True:
        problem = copy.copy(box or discretised.problem())
        visits = Visits(problem.inputs)
        problem.evaluation = replace(problem.evaluation, observer=visits)
        result = _provisional_result(problem, method, spent)
        allowed, level, finer = allowed_shift(result, request.accuracy), discretised.level, None
        try:
            u, anchor = visits.points(result, POINTS)
            shift = Shift(discretised, problem.inputs, u, anchor, allowed) if len(u) else None
            error = shift.error(level) if shift else math.inf
            if shift and not box and error > allowed:
                finer = _finer_level(discretised, shift, allowed, result.calls)
        except KeyboardInterrupt:
            raise Interrupted(interrupted(result, spent)) from None
        spent += shift.solves if shift else 0
        if finer is None:
            description = discretised.solver.scheme(level).description
            return announced(with_error(result, error, allowed, spent, description, _remedy(discretised, box)))
        discretised, spent = discretised.at(finer), spent + result.calls


def _provisional_result(problem: Problem, method: Callable[[Problem], AnyResult], spent: int) -> AnyResult:
    try:
        with provisional():
            return method(problem)
    except Interrupted as stop:
        stop.__init__(interrupted(stop.result, spent))  # type: ignore[misc]  # it may carry the calls too
        raise
    except EvaluationError as error:
        # A method that allows for NaN is not told its cause. If that was the solver, this says so.
        if (sample := getattr(error, "sample", None)) is not None:
            for function in problem.evaluation.functions.values():
                try:
                    function.function(**sample)
                except EvaluationError as cause:
                    raise cause from None
        raise


def _finer_level(discretised: Discretised, shift: Shift, allowed: float, calls: int) -> int | None:
    """The coarsest that is accurate enough and within the budget. Failing that, a better one that is cheap."""
    solver, level, best = discretised.solver, discretised.level + 1, None
    least = shift.error(discretised.level) / 2
    while solver.has(level) and (cost := calls * solver.scheme(level).work) <= BUDGET:
        if (error := shift.error(level)) <= allowed:
            return level
        if error < least and cost <= _IN_VAIN:
            best, least = level, error / 2
        level += 1
    return best


def _remedy(discretised: Discretised, box: Problem | None) -> str:
    hints = (
        "Give breaks= where a coefficient or a load jumps, and do not read a field where it is singular, such as a "
        "stress at a re-entrant corner."
    )
    if box:
        return f"Give rt.black_box a smaller tolerance, or pass the physics problem itself. {hints}"
    if not discretised.solver.has(discretised.level + 1):
        return f"A finer level would pass the solver's limit on size. {hints}"
    return (
        f"No finer level within the budget of about {BUDGET:.0f} s was seen to do. Use a method of few calls, such as "
        f"rt.active_learning, or pass rt.black_box(problem, tolerance=...), which has no budget. {hints}"
    )
