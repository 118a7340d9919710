"""What stays fixed during one call of `rt.pinn`, and the threads that it runs on."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...equations.problem import PhysicsProblem
from ...equations.solution import Solution
from ...training.deadline import Deadline, TimedMap
from .pointwise import Pointwise

LimitState = Callable[[Solution], Any]

_MOST_THREADS = 8


@dataclass(frozen=True)
class Context:
    """The network is evaluated in small parts through `mapper`, which raises `OutOfTime` after the cutoff."""

    equations: Pointwise
    limit_state: LimitState
    tolerance: float
    deadline: Deadline
    mapper: TimedMap

    @property
    def problem(self) -> PhysicsProblem:
        return self.equations.problem


@contextmanager
def open_context(
    equations: Pointwise, limit_state: LimitState, tolerance: float, deadline: Deadline
) -> Iterator[Context]:
    """With threads of our own. Those of BLAS gain little on matrices this small, and spin when cores are shared."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    threads = min(int(asked) if asked.isdigit() and int(asked) else cores, _MOST_THREADS)
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool, np.errstate(all="ignore"):

        def in_order(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
            def quietly(item: Any) -> Any:
                with np.errstate(all="ignore"):
                    return function(item)

            if threads == 1 or len(items) == 1:
                yield from map(function, items)
                return
            for start in range(0, len(items), 4 * threads):  # a few at a time, so that results do not pile up
                yield from pool.map(quietly, items[start : start + 4 * threads])

        yield Context(equations, limit_state, tolerance, deadline, TimedMap(in_order, deadline.cutoff))
