"""What executors and the log cost:  python benchmarks/solver_scaling.py [cpu] [waiting] [log]

It needs two idle cores, and takes under two minutes.
"""

import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask
import numpy as np
from distributed import Client
from scipy import stats

import reliability_tf as rt

INPUTS = {"x": stats.norm(), "y": stats.norm()}
WAIT_SECONDS, WAITING_WORKERS, WAITING_CALLS = 0.5, 32, 1024
BUSY_CALLS = 40

Executors = dict[str, Callable[[], Executor | Client]]


def seconds(limit_state: Any, calls: int, executor: Executor | Client | None) -> float:
    """Of a whole Monte Carlo run with a log, so that the ends of its batches and the storing count."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        problem = rt.Problem(INPUTS, limit_state, vectorized=False, log=Path(folder, "log"), executor=executor)
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # too few calls for a Pf
            rt.monte_carlo(problem, cov=None, max_calls=calls, progress=False, rng=0)
        return time.perf_counter() - started


def dask_client(workers: int, threads: int) -> Client:
    """It closes its cluster with itself. The profiler would look at every waiting thread 100 times a second."""
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        return Client(n_workers=workers, threads_per_worker=threads, host="127.0.0.1", dashboard_address=None)


def cpu() -> None:
    solver = rt.external_program(
        [sys.executable, "-I", "-S", "-c", "sum(i * i for i in range(4_000_000))"],
        read=lambda folder, x, y: x + y,
        timeout=60,
    )
    serial = seconds(solver, BUSY_CALLS, None)
    print(f"CPU-bound program, {serial / BUSY_CALLS:.2f} s a call")
    executors: Executors = {
        "threads": lambda: ThreadPoolExecutor(2),
        "processes": lambda: ProcessPoolExecutor(2),
        "Dask workers": lambda: dask_client(2, 1),
    }
    for name, make in executors.items():
        with make() as executor:
            seconds_to_start = warm_up(solver, executor, 2)
            speed_up = serial / seconds(solver, BUSY_CALLS, executor)
        print(f"  2 {name}: {speed_up:.2f} times as fast, after {seconds_to_start:.1f} s to start")


def waiting() -> None:
    solver = rt.external_program(["sleep", str(WAIT_SECONDS)], read=lambda folder, x, y: x + y, timeout=60)
    print(f"Program that waits {WAIT_SECONDS} s, {WAITING_CALLS:,} calls")
    executors: Executors = {
        "threads": lambda: ThreadPoolExecutor(WAITING_WORKERS),
        "Dask threads in 2 workers": lambda: dask_client(2, WAITING_WORKERS // 2),
    }
    for name, make in executors.items():
        with make() as executor:
            warm_up(solver, executor, WAITING_WORKERS)
            ideal = WAITING_CALLS * WAIT_SECONDS / WAITING_WORKERS
            print(f"  {WAITING_WORKERS} {name}: {ideal / seconds(solver, WAITING_CALLS, executor):.0%} efficient")


def warm_up(solver: Any, executor: Executor | Client, workers: int) -> float:
    """Each worker imports the library at its first call, which a real study does not notice."""
    started = time.perf_counter()
    rt.Problem(INPUTS, solver, executor=executor).evaluate(x=np.arange(2 * workers), y=0)
    return time.perf_counter() - started


def plane(x: Any, y: Any) -> Any:
    return x + y


def log() -> None:
    print("The log, for calls stored one at a time")
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        problems = {}
        for rows in (10**5, 10**6):
            path = Path(folder, str(rows))
            filler = rt.Problem(INPUTS, plane, log=path)
            for _ in range(rows // 10**5):
                filler.evaluate(**filler.inputs.sample(10**5, rng=rng))
            problems[rows] = rt.Problem(INPUTS, plane, vectorized=False, log=path), path
        # The two sizes take turns, so that a slow spell of the disk falls on both.
        storing: dict[int, list[float]] = {rows: [] for rows in problems}
        replaying: dict[int, list[float]] = {rows: [] for rows in problems}
        for _ in range(5):
            for rows, (problem, _path) in problems.items():
                samples = problem.inputs.sample(1000, rng=rng)
                for times in (storing, replaying):
                    started = time.perf_counter()
                    problem.evaluate(**samples)
                    times[rows].append(time.perf_counter() - started)  # seconds for 1,000 calls are ms for one
        for rows, (_problem, path) in problems.items():
            print(
                f"  {rows:.0e} rows: {statistics.median(storing[rows]):.3f} ms to store (from {min(storing[rows]):.3f} "
                f"to {max(storing[rows]):.3f}), {statistics.median(replaying[rows]):.3f} ms to replay, "
                f"{path.stat().st_size / 1e6:.0f} MB"
            )
        print(f"  A call of 0.1 s or more, which is flushed to the disk: {flushed_ms(Path(folder, 'slow')):.2f} ms")


def flushed_ms(path: Path) -> float:
    """The gap between the end of one call and the start of the next."""
    moments: list[float] = []

    def slow(x: float) -> float:
        moments.append(time.perf_counter())
        time.sleep(0.11)
        moments.append(time.perf_counter())
        return x

    rt.Problem(INPUTS, slow, vectorized=False, log=path).evaluate(x=np.arange(21), y=0)
    return 1000 * float(np.median(np.diff(moments)[1::2]))


if __name__ == "__main__":
    parts = {"cpu": cpu, "waiting": waiting, "log": log}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()!r}. The parts are {', '.join(parts)}.")
    for part in sys.argv[1:] or parts:
        parts[part]()
