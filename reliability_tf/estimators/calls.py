"""The limit state as the estimators see it: in standard normal space, with every call counted."""

import numpy as np

from ..core.checks import check_count
from ..core.marginal import Array
from ..core.problem import Problem, check_problem

_BATCH_VALUES = 2**18  # 2 MiB of samples: large enough to amortise Python, small enough to stay in cache


class CallsSpent(Exception):
    """The next batch would exceed `max_calls`."""


class CountedLimitState:
    def __init__(self, problem: Problem, max_calls: int) -> None:
        check_problem(problem)
        self.problem = problem
        self.dimension = problem.inputs.dimension
        self.max_calls = check_count(max_calls, "max_calls")
        self.largest_batch = max(_BATCH_VALUES // self.dimension, 256)
        self.calls = 0

    @property
    def remaining(self) -> int:
        return self.max_calls - self.calls

    def __call__(self, u: Array, *, allow_nan: bool = False) -> Array:
        if len(u) > self.remaining:
            raise CallsSpent
        self.calls += len(u)
        values = np.empty(len(u))
        for start in range(0, len(u), self.largest_batch):
            rows = slice(start, start + self.largest_batch)
            values[rows] = self.problem._evaluate(self.problem.inputs.from_standard(u[rows]), allow_nan=allow_nan)
        return values
