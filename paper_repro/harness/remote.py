"""What a Dask worker does with a run. It needs the same code as the client, and no file in common with it."""

import hashlib
import tempfile
import time
from contextlib import closing
from dataclasses import asdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from distributed import get_client, get_worker

from .pool import LOG_NAME, run_all
from .runs import Run
from .store import Store, write_atomically

_TICK_SECONDS = 1.0
_CHECKPOINT_SECONDS = 60.0
_LOG_BYTES = 2**16


def checkpoint_name(run: Run) -> list[str]:
    """Where the scheduler holds a run's latest checkpoint, for whichever worker takes the run next."""
    return ["paper_repro checkpoints", f"{run.function} {run.key}"]


@cache
def code_digest(function: str) -> str:
    """Of the library and the paper. A record is keyed by the client's revision, so it must come from that code."""
    digest = hashlib.sha256()
    module = function.partition(":")[0]
    for name in ("reliability_tf", ".".join(module.split(".")[:2])):
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            return f"no {name}"
        origin = Path(spec.origin)
        for path in sorted(origin.parent.rglob("*.py")) if spec.submodule_search_locations else [origin]:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def make_run(description: dict[str, Any], code: str, topic: str) -> dict[str, Any]:
    """The `record` or an `error`, and the end of the `log`.

    The run has a process of its own, as at home: one thread gives the same numbers, and a crash spares the worker.
    """
    run, worker = Run(**description), get_worker()
    if code != code_digest(run.function):
        error = f"the worker {worker.address} has other code than this machine. Install the same version and restart it"
        return {"record": None, "error": error, "log": b""}
    key, error = worker.get_current_task(), ""
    with tempfile.TemporaryDirectory(dir=worker.local_directory, ignore_cleanup_errors=True) as name:
        store = Store(Path(name), lambda _: None)
        courier = _Courier(run, store.checkpoint(run))
        with closing(run_all([run], store.folder, 1, tick=_TICK_SECONDS)) as events:
            for _, kind, text in events:
                if kind == "failed":
                    error = text
                elif kind in ("started", "progress", "notice"):
                    worker.log_event(topic, [key, kind, text])
                # Dask cannot stop a task; it only marks one that nobody waits for any more.
                if (task := worker.state.tasks.get(key)) is None or task.state == "cancelled":
                    break
                if courier.send_if_due():
                    worker.log_event(topic, [key, "checkpoint", ""])
        record, log = store.get(run), (store.folder / LOG_NAME).read_bytes()[-_LOG_BYTES:]
    return {"record": asdict(record) if record else None, "error": error, "log": log}


class _Courier:
    """Fetches a run's checkpoint from the scheduler, and sends newer ones back."""

    def __init__(self, run: Run, path: Path) -> None:
        self._name, self._path, self._client = checkpoint_name(run), path, get_client()
        if content := self._client.get_metadata(self._name, None):
            write_atomically(path, content)
        self._sent, self._due = self._written(), 0.0

    def send_if_due(self) -> bool:
        if time.monotonic() < self._due or (written := self._written()) in (self._sent, None):
            return False
        try:
            self._client.set_metadata(self._name, self._path.read_bytes())
        except FileNotFoundError:  # the run has just ended
            return False
        self._sent, self._due = written, time.monotonic() + _CHECKPOINT_SECONDS
        return True

    def _written(self) -> int | None:
        try:
            return self._path.stat().st_mtime_ns
        except FileNotFoundError:
            return None
