"""Runs on the workers of a Dask scheduler. Records and checkpoints come back over the network, and are kept here."""

import logging
import queue
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Client, Future, KilledWorker

from .pool import LOG_NAME, ClusterError, Event
from .remote import checkpoint_name, code_digest, make_run
from .runs import Record, Run
from .store import Store, write_atomically


class _Task(NamedTuple):
    run: Run
    store: Store
    future: Future


class Cluster:
    """It connects when there is a first run to make. Several papers may have runs under way at once."""

    def __init__(self, address: str, tell: Callable[[str], None]) -> None:
        self._address, self._tell = address, tell
        self._connection: Client | None = None
        self._topic = f"paper_repro-{uuid.uuid4().hex}"
        self._tasks: dict[str, _Task] = {}
        self._submitted: set[tuple[Path, str]] = set()
        self._inbox: queue.Queue[Sequence[str]] = queue.Queue()
        self._events: dict[Path, deque[Event]] = defaultdict(deque)

    def slots(self) -> int:
        with self._connected() as client:
            return sum(client.nthreads().values())

    def submit(self, runs: Sequence[Run], folder: Path) -> None:
        """Earlier runs go first."""
        store = Store(folder, self._tell)
        for run in runs:
            if (folder, run.key) in self._submitted:
                continue
            self._submitted.add((folder, run.key))
            key, checkpoint = f"run-{uuid.uuid4().hex}", store.checkpoint(run)
            saved = checkpoint.read_bytes() if checkpoint.exists() else None
            with self._connected() as client:
                client.set_metadata(checkpoint_name(run), saved)
                arguments = asdict(run), code_digest(run.function), self._topic
                future = client.submit(make_run, *arguments, key=key, priority=-len(self._submitted))
            self._tasks[key] = _Task(run, store, future)
            future.add_done_callback(lambda done: self._inbox.put((done.key, "ended", "")))

    def run_all(self, runs: Sequence[Run], folder: Path) -> Generator[Event, None, None]:
        """The events of these runs. Meanwhile any paper's record is stored as soon as it arrives."""
        self.submit(runs, folder)
        events = self._events[folder]
        while events or any(task.store.folder == folder for task in self._tasks.values()):
            if events:
                yield events.popleft()
            else:
                self._receive(*self._inbox.get())

    def close(self) -> None:
        """Keep what has arrived. Leaving cancels the rest."""
        if self._connection is None:
            return
        for key, task in list(self._tasks.items()):
            with suppress(ClusterError, OSError):
                if task.future.status == "finished":
                    self._receive(key, "ended", "")
                elif self._connection.status == "running":
                    self._forget_checkpoint(task.run)
        with suppress(OSError):
            self._connection.close()

    def _receive(self, key: str, kind: str, text: str) -> None:
        if key not in self._tasks:
            return
        run, store, future = self._tasks[key]
        if kind == "checkpoint":
            with self._connected() as client:
                content = client.get_metadata(checkpoint_name(run), None)
            if content:
                write_atomically(store.checkpoint(run), content)
            return
        if kind == "ended":
            text = self._keep(run, store, self._answer(future))
            kind = "failed" if text else "done"
            del self._tasks[key]
        self._events[store.folder].append(Event(run, kind, text))

    def _answer(self, future: Future) -> dict[str, Any]:
        with self._connected():
            if future.status != "error":
                return future.result()
            error = future.exception()
        if isinstance(error, KilledWorker):
            cause = "every worker that took it died; they may be short of memory or of time"
        else:
            cause = f"its worker raised {error!r}; check that the same reliability_tf is installed there"
        return {"record": None, "error": cause, "log": b""}

    def _keep(self, run: Run, store: Store, answer: dict[str, Any]) -> str:
        """Why there is no record, if there is none."""
        if answer["record"]:
            store.put(Record(**answer["record"]))
            store.checkpoint(run).unlink(missing_ok=True)
        with (store.folder / LOG_NAME).open("ab") as log:
            log.write(answer["log"])
        self._forget_checkpoint(run)
        return "" if answer["record"] else answer["error"] or "its worker left no record"

    def _forget_checkpoint(self, run: Run) -> None:
        with self._connected() as client:
            client.set_metadata(checkpoint_name(run), None)

    @contextmanager
    def _connected(self) -> Iterator[Client]:
        client = self._connection = self._connection or self._connect()
        try:
            yield client
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterError(
                f"The Dask scheduler at {self._address} was lost. Finished runs are kept, and the same command "
                "goes on from the checkpoints once it is back"
            ) from error

    def _connect(self) -> Client:
        for logger in ("distributed", "distributed.client"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)  # their tracebacks would bury our one line
        try:
            client = Client(self._address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(
                f"No Dask scheduler answers at {self._address} ({error}). Check the address, which looks like "
                "tcp://host:8786, and that the scheduler is running; or leave out --scheduler to work here"
            ) from error
        client.subscribe_topic(self._topic, lambda event: self._inbox.put(event[1]))
        if not client.nthreads():
            self._tell(f"The scheduler at {self._address} has no workers yet. The runs will wait for some.")
        return client
