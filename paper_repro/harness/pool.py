"""Runs in parallel, each in a single-threaded process whose own output goes to a log."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple, Protocol

from .runs import Run

LOG_NAME = "workers.log"

# Independent runs do best with a core each. It also makes results independent of --jobs.
_ONE_THREAD = dict.fromkeys(
    ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    "1",
)


class Event(NamedTuple):
    run: Run
    kind: str  # "started", "progress", "notice", "done" or "failed"; or "tick", if asked for
    text: str = ""


class ClusterError(Exception):
    """The scheduler cannot be reached."""


class Pool(Protocol):
    """Where runs are made. Each run's record is in `folder` by the time of its "done"."""

    def slots(self) -> int: ...

    def run_all(self, runs: Sequence[Run], folder: Path) -> Generator[Event, None, None]: ...


class LocalPool(NamedTuple):
    jobs: int

    def slots(self) -> int:
        return self.jobs

    def run_all(self, runs: Sequence[Run], folder: Path) -> Generator[Event, None, None]:
        return run_all(runs, folder, self.jobs)


class _Worker:
    def __init__(self, folder: Path, inbox: "queue.Queue[tuple[_Worker, str, str]]") -> None:
        with (folder / LOG_NAME).open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "paper_repro.harness.worker", str(folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={
                    **os.environ,
                    **_ONE_THREAD,
                    "CUDA_VISIBLE_DEVICES": "-1",
                    "PYTHONPATH": os.pathsep.join(sys.path),
                },
            )
        threading.Thread(target=self._forward, args=(inbox,), daemon=True).start()

    def _forward(self, inbox: "queue.Queue[tuple[_Worker, str, str]]") -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                with suppress(ValueError):  # a line cut short by a kill
                    kind, text = json.loads(line)
                    inbox.put((self, kind, text))
        inbox.put((self, "failed", f"its process ended with code {self.process.wait()}; it may have run out of memory"))

    def give(self, run: Run) -> None:
        assert self.process.stdin
        with suppress(OSError):  # a dead worker reports itself
            self.process.stdin.write(json.dumps(asdict(run)).encode() + b"\n")
            self.process.stdin.flush()

    def dismiss(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()


def run_all(runs: Sequence[Run], folder: Path, jobs: int, tick: float | None = None) -> Generator[Event, None, None]:
    """Start the runs in order. Workers store their own records, so a finished run never waits on this process.

    After `tick` seconds of silence there is an event all the same.
    """
    waiting = deque(runs)
    inbox: queue.Queue[tuple[_Worker, str, str]] = queue.Queue()
    busy: dict[_Worker, Run] = {}
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker(folder, inbox)
                busy[worker] = waiting.popleft()
                worker.give(busy[worker])
                yield Event(busy[worker], "started")
            try:
                worker, kind, text = inbox.get(timeout=tick)
            except queue.Empty:
                yield Event(next(iter(busy.values())), "tick")
                continue
            if worker not in busy:
                continue
            if kind in ("progress", "notice"):
                yield Event(busy[worker], kind, text)
                continue
            run = busy.pop(worker)
            if kind == "done" and waiting:
                idle.append(worker)
            else:
                _stop([worker])
            yield Event(run, "failed" if kind == "failed" else "done", text)
    finally:
        _stop([*busy, *idle])


def _stop(workers: Sequence[_Worker]) -> None:
    for worker in workers:
        worker.dismiss()
    for worker in workers:
        worker.process.wait()
