"""The time of one step of `rt.pinn` on Burgers' equation, and its memory, as the points grow tenfold.

Run it on an idle machine:  python benchmarks/pinn_scaling.py
"""

import resource
import statistics
import time
from contextlib import suppress
from itertools import pairwise
from typing import Any

import reliability_tf as rt

STEPS = 12


class Measured(Exception):
    """Ends a training once it has been timed."""


def seconds_a_step(points: int) -> float:
    marks: list[float] = []

    def progress(_: Any) -> None:
        marks.append(time.perf_counter())
        if len(marks) > STEPS:
            raise Measured

    with suppress(Measured):
        rt.pinn(rt.catalog.burgers().physics, points=points, progress=progress, rng=0)
    return statistics.median(later - earlier for earlier, later in pairwise(marks))


if __name__ == "__main__":
    for count in (1000, 10_000, 100_000):
        step, peak = seconds_a_step(count), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{count:,} points: {1e3 * step:.0f} ms a step, {peak:.2f} GiB")
