"""Running whichever method the user gave."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..estimators.entry import Equations, few_calls, sampling_calls, takes_equations
from ..inputs.inputs import Inputs
from ..problem.failure_sample import FailureSample
from ..problem.problem import Problem
from ..problem.result import Result

Method = Callable[..., Result]


def check_method(method: object, label: str = "method") -> None:
    if not callable(method):
        raise TypeError(f"{label} must be a function such as rt.form or rt.estimate, not {method!r}.")


def takes(method: Method, name: str) -> bool:
    parameters = inspect.signature(method).parameters
    return name in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def run(method: Method, problem: Any, rng: Any, options: Mapping[str, Any]) -> Result:
    """`rng` goes only to a method that takes one."""
    result = method(problem, **options, **({"rng": rng} if rng is not None and takes(method, "rng") else {}))
    if not isinstance(result, Result):
        raise TypeError(f"method must return an rt.Result, as rt.form does, but it returned a {type(result).__name__}.")
    return result


def run_keeping(
    method: Method, problem: Problem | Equations, sample: FailureSample, rng: Any, options: Mapping[str, Any]
) -> tuple[Result, Problem]:
    """With a sampler's failures kept in `sample`. It also returns the problem that was run.

    For equations that is their black box at the level that the error control settled on.
    """
    boxes = []

    def kept(box: Problem, **given: Any) -> Result:
        boxes.append(box)
        return run(method, keeping(box, sample), rng, given)

    # The error control reads the accuracy that is asked for from the method's own arguments.
    kept.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]

    def calls(inputs: Inputs, given: Mapping[str, Any]) -> float:
        return (sampling_calls if "cov" in given else few_calls)(inputs, {"max_calls": math.inf, **given})

    result, last = takes_equations(calls)(kept)(problem, **options), copy.copy(boxes[-1])
    last.evaluation = replace(last.evaluation, observer=None)
    return result, last


def keeping(problem: Problem, sample: FailureSample) -> Problem:
    copied = copy.copy(problem)
    copied.evaluation = replace(problem.evaluation, failures=sample)
    return copied
