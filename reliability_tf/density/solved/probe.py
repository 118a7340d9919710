"""Which field of a solution is the response, where it is read, and when."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.checks import check_choice, check_interval, check_number, listing, unknown_name
from ...equations.problem import PhysicsProblem, try_limit_state


@dataclass(frozen=True)
class Probe:
    """`clock` is the coordinate that stands for time, and `at` fixes the others. The solution starts at `first`."""

    field: str
    clock: str
    at: Mapping[str, float]
    first: float
    window: tuple[float, float]

    def read(self, solution: Any, times: Any) -> Any:
        return getattr(solution, self.field)(**self.at, **{self.clock: times})


def checked_probe(
    problem: PhysicsProblem, field: str, time: tuple[float, float] | None, at: Mapping[str, float] | None
) -> Probe:
    check_choice(field, "field", problem.fields)
    if at is not None and not isinstance(at, Mapping):
        raise TypeError(f'at must map coordinates to numbers, as in {{"x": 0.5}}, not {at!r}.')
    for name in at or {}:
        if name not in problem.domain:
            raise ValueError(unknown_name("at", name, "coordinates", problem.domain))
    fixed = {name: check_number(value, f"at[{name!r}]") for name, value in (at or {}).items()}
    free = [name for name in problem.domain if name not in fixed]
    if len(free) != 1:
        raise ValueError(
            f"at must fix every coordinate but the time, and it leaves {listing(free)} of {listing(problem.domain)}. "
            'Give the place of the response, as in at={"x": 0.5}.'
        )
    if "t" in problem.inputs:
        raise ValueError("The name 't' is reserved for the time. Rename that input.")
    low, high = problem.domain[free[0]]
    first = max(low, 0.0)
    window = check_interval((first, high) if time is None else time, "time")
    if window[0] < first or window[1] > high:
        raise ValueError(
            f"time is ({window[0]:g}, {window[1]:g}), but the solution covers only {first:g} to {high:g}. "
            "Shorten the window, or solve on a longer domain."
        )
    probe = Probe(field, free[0], fixed, first, window)
    try_limit_state(problem, lambda s: np.minimum(probe.read(s, first), probe.read(s, window[1])))
    return probe
