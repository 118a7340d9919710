"""A problem's schemes at all levels, kept between calls and sent to workers once."""

import copy
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cloudpickle  # type: ignore[import-untyped]
import numpy as np

from ..base.arrays import Array
from ..equations.problem import PhysicsProblem
from ..equations.solution import Solution
from ..execution.identity import Version
from ..execution.samples import Rows, Samples, sample_count, take
from ..problem.limit_state import as_values
from .hierarchy import Hierarchy
from .identity import version_of
from .scheme import Scheme, TooLarge

Modes = Mapping[str, Callable[[Solution], Any]]  # a limit state that is no system has one, named ""

_LEVELS = 16  # a bound for schemes that have none; by then the cells of level 0 are each cut into 32,768
_FORESIGHT = 1.5  # by which a level's cost may be overrated, from the growth between the two before; chosen
_MOST_RETRY_WORK = 30.0  # seconds for one failed sample; chosen
_KEPT_BY_A_WORKER = 4  # problems, with their compiled code


class Margins(NamedTuple):
    """A column for each mode. A row is NaN where the solver failed, and `causes` then says why."""

    values: Array
    causes: dict[int, str]


class Solver:
    def __init__(self, problem: PhysicsProblem) -> None:
        self.problem = copy.copy(problem)  # or the cache below would keep its own key alive
        self._hierarchy, self._lock = Hierarchy(self.problem), threading.Lock()
        self._too_large = _LEVELS
        self._hierarchy.level(0)  # `TooLarge` is the user's to see only here

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return cloudpickle.dumps(self.problem)

    def has(self, level: int) -> bool:
        try:
            if level < self._too_large:
                self.scheme(level)
        except TooLarge:
            self._too_large = level
        return level < self._too_large

    def within(self, level: int, work: float) -> bool:
        """Whether it exists, and a sample costs no more. Setting it up takes time, so its cost is first foreseen."""
        if level > 0:
            last = self.scheme(level - 1).work
            before = self.scheme(level - 2).work if level > 1 else 0
            if last * max(last / before if before else 0, 2) > _FORESIGHT * work:
                return False
        return self.has(level) and self.scheme(level).work <= work

    def retries_after(self, level: int) -> bool:
        return self.within(level + 1, _MOST_RETRY_WORK)

    def scheme(self, level: int) -> Scheme:
        with self._lock:
            return self._hierarchy.level(level)

    def batches(self, level: int, count: int) -> Iterator[Rows]:
        size = self.scheme(level).batch
        return (np.arange(start, min(start + size, count)) for start in range(0, count, size))

    def margins(self, modes: Modes, samples: Samples, level: int, *, retry: bool = False) -> Margins:
        """With `retry`, a sample that fails is tried at the next level too."""
        values, causes = np.empty((sample_count(samples), len(modes))), dict[int, str]()
        for rows in self.batches(level, len(values)):
            solution, failures = self.scheme(level).solve(take(samples, rows))
            causes |= {int(rows[row]): as_sentence(cause) for row, cause in failures.items()}
            if len(failures) < len(rows):
                values[rows] = _evaluated(modes, solution, len(rows), bool(failures))
        failed = np.array(sorted(causes), np.intp)
        values[failed] = np.nan  # whatever the limit state made of fields that are NaN
        if retry and causes and self.retries_after(level):
            values[failed], again = self.margins(modes, take(samples, failed), level + 1)
            causes = {int(failed[row]): cause for row, cause in again.items()}
        return Margins(values, causes)


def as_sentence(cause: str) -> str:
    """It may begin with a field's name, whose case must stay."""
    return f"Cause: {cause.rstrip('.')}."


def _evaluated(modes: Modes, solution: Solution, count: int, some_failed: bool) -> Array:
    with np.errstate(all="ignore") if some_failed else np.errstate(invalid="ignore"):
        return np.column_stack(
            [
                as_values(function(solution), count, f"The mode {name!r}" if name else "limit_state")
                for name, function in modes.items()
            ]
        )


_SOLVERS: "WeakKeyDictionary[PhysicsProblem, tuple[Version, Solver]]" = WeakKeyDictionary()


def solver_of(problem: PhysicsProblem) -> Solver:
    """Compiling can cost more than solving, so it is done again only if a variable that the equations read changes."""
    version, kept = version_of(problem), _SOLVERS.get(problem)
    if kept is None or kept[0] != version:
        kept = _SOLVERS[problem] = version, Solver(problem)
    return kept[1]


def with_limit_state(problem: PhysicsProblem, limit_state: Callable[[Solution], Any]) -> PhysicsProblem:
    """The same equations, which share their solver."""
    solver_of(problem)
    twin = copy.copy(problem)
    twin.limit_state, _SOLVERS[twin] = limit_state, _SOLVERS[problem]
    return twin


@lru_cache(maxsize=_KEPT_BY_A_WORKER)
def _unpickled(problem: bytes) -> Solver:
    return Solver(cloudpickle.loads(problem))
