"""A Monte Carlo population that need not fit in memory."""

import copy
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import check_count
from ..estimators.calls import CountedLimitState
from ..estimators.tally import FEWEST_FAILURES

MOST_SAMPLES = 100_000_000
_BLOCK_VALUES = 2**18


class Population:
    """The samples that `rt.monte_carlo(problem, cov=None, max_calls=size)` draws from the same generator.

    They are not stored: each pass draws them again from a copy of that generator.
    """

    def __init__(self, g: CountedLimitState, size: int, rng: np.random.Generator) -> None:
        self.inputs, self.size = g.problem.inputs, check_count(size, "population", most=MOST_SAMPLES)
        self._largest_batch = g.largest_batch
        self._unused, self._start = [rng], copy.deepcopy(rng)

    def blocks(self) -> Iterator[Array]:
        """Consecutive rows, with a column for each random variable."""
        rng = self._unused.pop() if self._unused else copy.deepcopy(self._start)  # the caller's generator moves on once
        drawn, waiting, block_start = 0, [], 0
        while drawn < self.size:
            size = min(max(drawn // 2, 100), self._largest_batch, self.size - drawn)
            waiting.append(self.inputs.joint.stack(self.inputs.sample(size, rng=rng)))
            drawn += size
            if drawn == self.size or 2 * (drawn - block_start) * self.inputs.dimension >= _BLOCK_VALUES:
                yield np.concatenate(waiting)
                waiting, block_start = [], drawn

    def rows(self, indices: NDArray[np.intp]) -> Array:
        order = np.argsort(indices)
        ascending, points, start = indices[order], np.empty((len(indices), self.inputs.dimension)), 0
        for block in self.blocks():
            inside = slice(*np.searchsorted(ascending, [start, start + len(block)]))
            points[order[inside]] = block[ascending[inside] - start]
            start += len(block)
        return points


def count_caveats(failures: int, size: int) -> list[str]:
    """Why a count of failures in a population says too little."""
    if failures == 0:
        return [
            f"None of the {size:,} samples is counted as failed. Pf may be too small for this population, or the "
            "surrogate may miss the failures. Raise population, or use rt.active_learning."
        ]
    if failures < FEWEST_FAILURES:
        return [f"Pf rests on only {failures} failures among {size:,} samples. Raise population."]
    return []


def without_claim_of_accuracy(rows: list[tuple[str, str]], work: str) -> list[tuple[str, str]]:
    """A result's rows, where a bare "converged: yes" would read as such a claim."""
    return [
        ("accuracy", f"unknown: {work} ended, which is no evidence of accuracy"),
        ("next step", "rt.active_learning(problem) gives Pf with an error estimate"),
        *(row for row in rows if row != ("converged", "yes")),
    ]


def count_cov(failures: int, size: int) -> float:
    return float(np.sqrt((1 - failures / size) / failures)) if failures else np.inf
