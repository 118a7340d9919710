"""Running a method on equations: choose a level, run, measure the error where the method has been, and refine."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...base.errors import EvaluationError, Interrupted
from ...equations.problem import check_physics_problem
from ...inputs.inputs import Inputs
from ...problem.problem import Problem, observed
from ...problem.result import AnyResult, Result, announced, provisional
from ...problem.solved import BUDGET
from ..limit_state import Discretised, discretised_of
from ..solver import solver_of
from .pilot import Pilot, run_pilot
from .shift import POINTS, Shift
from .signs import DISTINCT_POINTS, Signs
from .verdict import allowed_shift, interrupted, with_error
from .visits import Visits

_IN_VAIN = 30.0  # in place of `BUDGET` if no level gives the accuracy asked for, so that the bad news comes soon
# The error may be this share of the goal if a run then takes these seconds of counted work. Chosen, since FORM's
# differences, and those between its results, gain by accuracy that costs a user nothing.
_BARGAINS = ((1 / 30, 0.3), (1 / 5, 3.0))
_USUAL_HAZARD = 4.0  # d log Pf / d beta, at a Pf of 1e-4
_PILOT_SHARE = 0.25  # of the accuracy asked. The check allows twice this, so that a method seldom has to run twice


class Request(NamedTuple):
    """Half the width of the interval asked for, as a fraction of Pf, and roughly the calls that the method makes."""

    accuracy: float
    calls: float
    fewest: float | None = None  # if it turns to another method when calls are costly


def controlled(problem: Any, method: Callable[[Problem], AnyResult], request: Request) -> AnyResult:
    """`problem` is a physics problem, or a black box. That stays at its own level, to which its log is tied."""
    if isinstance(problem, Problem):
        discretised = discretised_of(problem)
        return _run(discretised, problem, method, request, 0) if discretised else method(problem)
    check_physics_problem(problem)
    discretised = Discretised(solver_of(problem), problem.limit_state)
    goal = _PILOT_SHARE * request.accuracy / _USUAL_HAZARD
    bargains = [(share * goal, seconds / request.calls) for share, seconds in _BARGAINS]
    pilot, calls = run_pilot(discretised, goal, bargains), request.fewest or request.calls
    choices = [*bargains, (goal, BUDGET / calls), (2 * goal, BUDGET / calls)]
    return _run(discretised.at(_first_level(discretised, pilot, choices, calls)), None, method, request, pilot.solves)


def _first_level(discretised: Discretised, pilot: Pilot, choices: list[tuple[float, float]], calls: float) -> int:
    """The coarsest that has the error and the work of the first choice that can be met."""
    works = {level: discretised.at(level).work for level in pilot.errors}
    for error, work in choices:
        if good := [level for level in works if pilot.errors[level] <= error and works[level] <= work]:
            return good[0]
    return max([level for level in works if calls * works[level] <= _IN_VAIN], default=0)


def _run(
    discretised: Discretised, box: Problem | None, method: Callable[[Problem], AnyResult], request: Request, spent: int
) -> AnyResult:
    while True:
        problem = box or discretised.problem()
        problem = observed(problem, visits := Visits(problem.inputs))
        result = _provisional_result(problem, method, spent)
        allowed, level, finer = allowed_shift(result, request.accuracy), discretised.level, None
        try:
            shift = _measured(discretised, problem.inputs, visits, result, allowed)
            error = shift.error(level) if shift else math.inf
            if shift and not box and error > allowed:
                finer = _finer_level(discretised, shift, allowed, request.fewest or result.calls)
        except KeyboardInterrupt:
            raise Interrupted(interrupted(result, spent)) from None
        spent += shift.solves if shift else 0
        if finer is None:
            description = discretised.solver.scheme(level).description
            return announced(with_error(result, error, allowed, spent, description, _remedy(box)))
        discretised, spent = discretised.at(finer), spent + result.calls


def _measured(
    discretised: Discretised, inputs: Inputs, visits: Visits, result: Result, allowed: float
) -> Shift | Signs | None:
    if len(inputs.joint.discrete) == len(inputs.joint.marginals):
        points = visits.distinct(DISTINCT_POINTS)
        return Signs(discretised, inputs, points) if len(points) else None
    u, anchor = visits.points(result, POINTS)
    return Shift(discretised, inputs, u, anchor, allowed) if len(u) else None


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


def _finer_level(discretised: Discretised, shift: Shift | Signs, allowed: float, calls: float) -> int | None:
    """The coarsest that is accurate enough and within the budget. Failing that, a better one that is cheap."""
    solver, level, best = discretised.solver, discretised.level + 1, None
    least = shift.error(discretised.level) / 2
    while solver.within(level, BUDGET / calls):
        if (error := shift.error(level)) <= allowed:
            return level
        if error < least and solver.within(level, _IN_VAIN / calls):
            best, least = level, error / 2
        level += 1
    return best


def _remedy(box: Problem | None) -> str:
    hints = (
        "Give breaks= where a coefficient or a load jumps, and do not read a field where it is singular, such as a "
        "stress at a re-entrant corner."
    )
    if box:
        return f"Give rt.black_box a smaller tolerance, or pass the physics problem itself. {hints}"
    return (
        f"No level within the solver's limit on size and its budget of about {BUDGET:.0f} s was seen to do. {hints} "
        "For a finer level, use a method of fewer calls, or rt.black_box(problem, tolerance=...), which has no budget."
    )
