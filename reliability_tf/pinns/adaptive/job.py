"""What the parts of `rt.pinn` share during one call."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...equations.solution import Solution
from .deadline import Deadline, Map, TimedMap
from .pointwise import Pointwise

LimitState = Callable[[Solution], Any]

_MOST_THREADS = 8


@dataclass(frozen=True)
class Job:
    equations: Pointwise
    limit_state: LimitState
    tolerance: float
    deadline: float  # by time.monotonic
    spread: Map  # a `map` that may use threads

    @property
    def late(self) -> bool:
        return time.monotonic() > self.deadline

    def within(self, deadline: Deadline) -> "Job":
        """The same job, whose work raises `OutOfTime` after the cutoff."""
        return replace(self, deadline=deadline.planned, spread=TimedMap(self.spread, deadline.cutoff))


@contextmanager
def on_all_cores() -> Iterator[Map]:
    """A `map` over threads. BLAS's own threads gain little on matrices this small, and spin when cores are shared."""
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

        yield in_order
