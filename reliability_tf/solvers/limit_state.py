"""A physics problem's limit state as a function of its inputs, by one level of the solver."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..execution.fingerprint import fingerprint
from ..execution.identity import Version
from ..execution.samples import Samples
from ..problem.problem import Problem
from ..problem.solved import SolvedLimitState
from ..problem.system import System
from .identity import version_of
from .solver import Margins, Modes, Solver

_REMEMBERED = 256  # the pieces into which an executor cuts a batch


@dataclass(frozen=True, eq=False)
class Discretised:
    """`tolerance` is the one that the user gave `rt.black_box`, and 0 otherwise."""

    solver: Solver
    limit_state: Callable[..., Any]
    level: int = 0
    tolerance: float = 0.0
    _latest: dict[bytes, Margins] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Discretised, (self.solver, self.limit_state, self.level, self.tolerance)

    @property
    def modes(self) -> Modes:
        return dict(self.limit_state.modes()) if isinstance(self.limit_state, System) else {"": self.limit_state}

    @property
    def work(self) -> float:
        return self.solver.scheme(self.level).work

    def at(self, level: int) -> "Discretised":
        return replace(self, level=level)

    def combine(self, values: Array) -> Array:
        """One value from a column for each mode."""
        if not isinstance(self.limit_state, System):
            return values[:, 0]
        return self.limit_state.combine(dict(zip(self.modes, values.T, strict=True)))

    def problem(self, **options: Any) -> Problem:
        def converted(name: str, part: Callable[..., Any]) -> Any:
            if isinstance(part, System):
                return System(part.kind, {key: converted(key, each) for key, each in part.parts.items()})
            return functions[name]

        functions = {name: SolvedMode(self, name) for name in self.modes}
        return Problem(self.solver.problem.inputs, converted("", self.limit_state), **options)

    def mode(self, name: str, samples: Samples) -> tuple[Array, Mapping[int, str]]:
        """A problem asks for a system's modes in turn, and one solve serves them all."""
        modes = self.modes
        if len(modes) == 1:
            values, causes = self.solver.margins(modes, samples, self.level, retry=True)
            return values[:, 0], causes
        key = hashlib.blake2b(b"".join(np.asarray(each, float).tobytes() for each in samples.values())).digest()
        column = list(modes).index(name)
        margins = self._latest.pop(key, None) if column else None
        margins = margins or self.solver.margins(modes, samples, self.level, retry=True)
        if column < len(modes) - 1:
            if len(self._latest) >= _REMEMBERED:
                self._latest.clear()
            self._latest[key] = margins
        return margins.values[:, column].copy(), margins.causes


@dataclass(frozen=True, eq=False)
class SolvedMode(SolvedLimitState):
    discretised: Discretised
    name: str

    @property
    def work(self) -> float:
        return self.discretised.work

    @property
    def has_budget(self) -> bool:
        return not self.discretised.tolerance

    def attempt(self, samples: Samples) -> tuple[Array, Mapping[int, str]]:
        return self.discretised.mode(self.name, samples)

    def version(self, label: str) -> Version:
        own = self.discretised
        equations = version_of(own.solver.problem)
        return Version(
            {**equations.numbers, "the tolerance": [own.tolerance], "the level of refinement": [own.level]},
            {**equations.parts, **fingerprint(own.modes[self.name], label)},
        )


def discretised_of(problem: Problem) -> Discretised | None:
    """What is behind a black box, or behind a problem that was made of its limit state."""
    functions = {name: each.function for name, each in problem.evaluation.functions.items()}
    first = next(iter(functions.values()))
    if not all(isinstance(each, SolvedMode) for each in functions.values()) or not isinstance(first, SolvedMode):
        return None
    own = first.discretised
    if any(each.discretised is not own for each in functions.values()):  # type: ignore[attr-defined]
        return None

    def restored(part: Any) -> Any:
        if isinstance(part, System):
            return System(part.kind, {key: restored(each) for key, each in part.parts.items()})
        return own.modes[part.name]

    return replace(own, limit_state=restored(problem.limit_state))
