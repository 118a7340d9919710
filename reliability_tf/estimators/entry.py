"""How every method comes to take equations as well as a `Problem`. The solver, and TensorFlow, load only for those."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, runtime_checkable

from ..base.checks import check_count, check_positive
from ..base.quiet import quiet_import
from ..inputs.inputs import Inputs
from ..problem.problem import Problem, check_problem
from ..problem.replays import reports_replays
from ..problem.result import Result
from .tally import DEFAULT_COV

_Options = ParamSpec("_Options")
_Result = TypeVar("_Result", bound=Result)
# Roughly the calls that a method will make, from its problem's inputs and its arguments. They set the solver's budget.
Calls = Callable[[Inputs, Mapping[str, Any]], float]

STANDARD_ERRORS = 1.96  # in half a 95% interval


@runtime_checkable
class Equations(Protocol):
    """An `rt.PhysicsProblem`, as far as it can be known without TensorFlow."""

    inputs: Inputs
    domain: Any
    residual: Any
    limit_state: Any


def sampling_calls(inputs: Inputs, options: Mapping[str, Any]) -> float:
    """As `rt.estimate` takes on a half-space: its searches and trials, and then about 4 / cov²."""
    return min(3000 + 4 / options["cov"] ** 2, options["max_calls"]) if options["cov"] else options["max_calls"]


def few_calls(inputs: Inputs, options: Mapping[str, Any]) -> float:
    """A first design and its refinement, or some gradients."""
    return min(40 + 10 * inputs.dimension, options["max_calls"])


def hybrid_calls(inputs: Inputs, options: Mapping[str, Any]) -> float:
    """The training points, and the few hundred corrections of the paper's examples."""
    return check_count(options.get("initial_calls", 0), "initial_calls", least=0) + 300


def takes_equations(
    calls: Calls, fewest: Calls | None = None
) -> Callable[
    [Callable[Concatenate[Problem, _Options], _Result]], Callable[Concatenate[Problem | Equations, _Options], _Result]
]:
    """Given equations or their black box, the method runs under the direct solver's error control.

    `fewest` is for a method that makes fewer calls if they are costly.
    """

    def decorated(method: Callable[..., Any]) -> Any:
        signature = inspect.signature(method)

        @wraps(method)
        def entry(problem: Any, *arguments: Any, **keywords: Any) -> Any:
            if not _needs_control(problem):
                return method(problem, *arguments, **keywords)
            with quiet_import():
                from ..solvers.control.loop import Request, controlled

            bound = signature.bind(problem, *arguments, **keywords)
            bound.apply_defaults()
            options = bound.arguments
            if options.get("max_calls") is not None:
                check_count(options["max_calls"], "max_calls")
            request = Request(
                _accuracy(options), *(count(problem.inputs, options) for count in (calls, fewest) if count)
            )
            return controlled(problem, lambda box: method(box, *arguments, **keywords), request)

        return reports_replays(entry)

    return decorated


def as_problem(problem: Any) -> Problem:
    """For what needs the limit state's values, but states no error."""
    if isinstance(problem, Equations):
        with quiet_import():
            from ..solvers.black_box import black_box

        return black_box(problem)  # type: ignore[arg-type]
    check_problem(problem)
    return problem


def _needs_control(problem: object) -> bool:
    """A problem that has an observer is under control already."""
    if not isinstance(problem, Problem):
        return isinstance(problem, Equations)
    return bool(problem.evaluation.solved and not problem.evaluation.observer)


def _accuracy(options: Mapping[str, Any]) -> float:
    """Half the width of the interval that is asked for, as a fraction of Pf."""
    if "tolerance" in options:
        return check_positive(options["tolerance"], "tolerance")
    cov = options.get("cov")
    return STANDARD_ERRORS * (DEFAULT_COV if cov is None else check_positive(cov, "cov"))
