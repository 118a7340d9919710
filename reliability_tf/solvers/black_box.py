"""Equations as a black-box problem."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from typing import Any

from ..base.checks import check_positive, unknown_name
from ..base.errors import warn
from ..equations.problem import PhysicsProblem, check_physics_problem
from ..problem.problem import Problem
from .control.pilot import run_pilot
from .limit_state import Discretised
from .solver import solver_of

_OPTIONS = ("log", "trust_log", "executor", "retries", "on_error")


def black_box(problem: PhysicsProblem, *, tolerance: float = 5e-4, **options: Any) -> Problem:
    """Turn equations into an `rt.Problem`, whose limit state solves them directly at each sample.

    The level of refinement is chosen once, on a few fixed samples that reach toward failure. A method that is given the
    result measures the error again at its own points, and counts it in its interval.

    Args:
        problem: The equations.
        tolerance: The error allowed in the limit state near zero, as a fraction of its standard deviation. That is
            about the error in beta, and the relative error in Pf is about beta times as large. It warns if no level
            within the solver's limits meets it.
        options: `log`, `trust_log`, `executor`, `retries` and `on_error`, as in `rt.Problem`. A sample at which the
            solver fails is tried one level finer, and is then a failed call.

    Raises:
        EvaluationError: If the solver fails at every one of those samples.
    """
    check_physics_problem(problem)
    check_tolerance(tolerance)
    for name in options:
        if name not in _OPTIONS:
            raise TypeError(unknown_name("rt.black_box", name, "options", ("tolerance", *_OPTIONS)))
    discretised = Discretised(solver_of(problem), problem.limit_state, tolerance=tolerance)
    discretised.problem(**{**options, "log": None})  # checks them before the pilot's work
    errors = run_pilot(discretised, tolerance).errors
    level = next((level for level, error in errors.items() if error <= tolerance), max(errors))
    if errors[level] > tolerance:
        reached = "the levels do not converge" if math.isinf(errors[level]) else f"its error is {errors[level]:.1g}"
        warn(
            f"rt.black_box cannot meet tolerance={tolerance:g} within the solver's limits. It uses "
            f"{discretised.solver.scheme(level).description}, and {reached}. Raise tolerance, give breaks= where a "
            "coefficient jumps, or read the fields away from any singular point."
        )
    return replace(discretised, level=level).problem(**options | {"executor": _not_forked(options.get("executor"))})


def check_tolerance(tolerance: Any) -> None:
    if check_positive(tolerance, "tolerance") >= 1:
        raise ValueError(f"tolerance is a relative error, so {tolerance!r} is too large. For 0.1% give 0.001.")


def _not_forked(executor: Any) -> Any:
    """TensorFlow hangs in a process forked from one that has used it, so such a pool gives way to a spawned one."""
    context = getattr(executor, "_mp_context", None)
    if not isinstance(executor, ProcessPoolExecutor) or context is None or context.get_start_method() != "fork":
        return executor
    workers, initializer, arguments = (
        getattr(executor, each) for each in ("_max_workers", "_initializer", "_initargs")
    )
    return ProcessPoolExecutor(workers, get_context("spawn"), initializer, arguments)
