"""A private copy of an evaluation log, taken without writing to it or beside it."""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from .log_file import LOCK, WAIT_SECONDS, beside, connect, first_bytes, holds_a_log, is_write_ahead

_JOURNALS = ("-journal", "-wal")
_JOURNAL_HEADER_BYTES = 32  # in both kinds these hold a random number, drawn anew when the journal starts again


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection | None]:
    """A consistent view, even while a study goes on; `None` if the study was killed before it made its tables."""
    # In memory, so that a study waits only for the copying, and not for whoever reads the rows.
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as memory:
        memory.execute("PRAGMA trusted_schema = OFF")
        yield memory if path.stat().st_size and _load(path, memory) else None


def _load(path: Path, memory: sqlite3.Connection) -> bool:
    # In write-ahead mode even a read-only connection makes files beside the log.
    if not is_write_ahead(path):
        try:
            with LOCK:
                return _back_up(connect(path, "ro"), memory, path)
        except sqlite3.OperationalError:
            pass  # a kill left half a transaction to undo, or the file system has no locks
    deadline = time.monotonic() + WAIT_SECONDS
    while time.monotonic() < deadline:
        with tempfile.TemporaryDirectory() as folder:
            if _copy_files(path, copy := Path(folder, "log")):
                return _back_up(connect(copy, "rw"), memory, path)
    raise sqlite3.OperationalError("it kept changing while it was copied")


def _back_up(source: sqlite3.Connection, memory: sqlite3.Connection, path: Path) -> bool:
    with closing(source):
        source.execute("BEGIN")
        if found := holds_a_log(source, path):
            source.backup(memory)
        return found


def _copy_files(path: Path, copy: Path) -> bool:
    """Whether the copy is whole. A journal that is copied last mends the pages that changed in the meantime."""

    def state() -> object:
        headers = [first_bytes(beside(path, suffix), _JOURNAL_HEADER_BYTES) for suffix in _JOURNALS]
        return headers if any(headers) else (first_bytes(path, 100), path.stat().st_mtime_ns)

    with LOCK:
        before = state()
        shutil.copyfile(path, copy)
        for suffix in _JOURNALS:
            with suppress(FileNotFoundError):
                shutil.copyfile(beside(path, suffix), f"{copy}{suffix}")
        return state() == before
