"""One `s` for more samples than a scheme solves at once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..equations.solution import Field, Solution
from ..execution.samples import Rows, Samples, sample_count


class Part(NamedTuple):
    """The solution at some rows. It may be solved anew each time. Where parts share a row, the last one holds."""

    rows: Rows
    solution: Callable[[], Solution]


class JoinedSolution(Solution):
    def __init__(self, samples: Samples, domain: Any, fields: Sequence[str], parts: Sequence[Part]) -> None:
        super().__init__(samples, domain, fields, _never)
        # Found before `Solution.__getattr__` is asked, which still serves the inputs and explains unknown names.
        vars(self).update({name: _JoinedField(getattr(self, name), parts, samples, _named(name)) for name in fields})


class _JoinedField(Field):
    """Each reading is taken from each part in turn, so that it uses that part's own mesh."""

    def __init__(self, like: Field, parts: Sequence[Part], samples: Samples, pick: Callable[[Solution], Field]) -> None:
        vars(self).update(vars(like))
        self._like, self._parts, self._samples, self._pick = like, parts, samples, pick

    def __call__(self, /, **at: ArrayLike) -> Array:
        return self._read("__call__", (), at)

    def __abs__(self) -> Field:
        return _JoinedField(abs(self._like), self._parts, self._samples, lambda s: abs(self._pick(s)))

    def diff(self, *coordinates: str) -> Field:
        like = self._like.diff(*coordinates)
        return _JoinedField(like, self._parts, self._samples, lambda s: self._pick(s).diff(*coordinates))

    def root(self, /, *line: Any, **at: ArrayLike) -> Array:
        return self._read("root", line, at)

    def max(self, /, *line: Any, **at: ArrayLike) -> Array:
        return self._read("max", line, at)

    def min(self, /, *line: Any, **at: ArrayLike) -> Array:
        return self._read("min", line, at)

    def integral(self, /, *line: Any, **at: ArrayLike) -> Array:
        return self._read("integral", line, at)

    def _read(self, method: str, line: tuple[Any, ...], at: dict[str, Any]) -> Array:
        values = np.empty(sample_count(self._samples))
        for name, given in at.items():
            if name in self._domain and np.shape(given) not in ((), values.shape):
                raise ValueError(
                    f"s.{self._name} got shape {np.shape(given)} for {name}. Give a number, or one for each sample."
                )
        for rows, solution in self._parts:
            own = {
                name: np.asarray(each)[rows] if np.shape(each) == values.shape else each for name, each in at.items()
            }
            values[rows] = getattr(self._pick(solution()), method)(*line, **own)
        return values


def _named(name: str) -> Callable[[Solution], Field]:
    return lambda s: getattr(s, name)


def _never(*_: Any) -> Array:
    raise AssertionError("Every reading goes to the parts.")
