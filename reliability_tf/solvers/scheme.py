"""What every discretisation offers to the error control."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ..equations.solution import Solution
from ..execution.samples import Samples


class Solved(NamedTuple):
    """The solution for a batch. Its fields are NaN at the samples in `failures`, which maps each row to the cause."""

    solution: Solution
    failures: Mapping[int, str]


class Scheme(Protocol):
    """A problem at one level of refinement, counted from 0. Each level at least halves the last one's cells and steps.

    What it gives for a sample does not depend on the rest of the batch, or on earlier calls, beyond rounding.
    """

    @property
    def description(self) -> str:
        """For a result's message, as in "Radau collocation at a tolerance of 1e-05"."""

    @property
    def batch(self) -> int:
        """The most samples to solve at once, for the sake of memory."""

    @property
    def memory(self) -> float:
        """Roughly the bytes that a solution keeps for each sample."""

    @property
    def work(self) -> float:
        """Roughly the seconds that a sample of a large batch takes. It is counted, not timed, so runs repeat."""

    def solve(self, samples: Samples) -> Solved: ...


class TooLarge(ValueError):
    """This level would pass a limit on size, and so would every finer one."""
