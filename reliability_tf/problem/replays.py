"""Telling the user how many of a method's calls came from the log."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

from .problem import Problem

_Method = TypeVar("_Method", bound=Callable[..., Any])


def reports_replays(method: _Method) -> _Method:
    """Adds the counts to the result's message. If one method runs another, the outer one reports for both."""

    @wraps(method)
    def reporting(problem: Any, *arguments: Any, **keywords: Any) -> Any:
        log = problem.evaluation.calling.log if isinstance(problem, Problem) else None
        if log is None or log.counting:
            return method(problem, *arguments, **keywords)
        log.counting, log.replayed, log.made = True, 0, 0
        try:
            result = method(problem, *arguments, **keywords)
        finally:
            log.counting = False
        if not log.replayed:
            return result
        apart = " Each mode's calls are counted separately." if problem.evaluation.system else ""
        counts = f"Calls replayed from the log: {log.replayed:,}. New calls added to it: {log.made:,}.{apart}"
        return replace(result, message=f"{result.message} {counts}")

    return cast(_Method, reporting)
