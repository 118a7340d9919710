"""The SQLite file behind an evaluation log. docs/formats.md describes its tables."""

import os
import sqlite3
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

FORMAT = 1

_APPLICATION_ID = int.from_bytes(b"RTFL")
_WAIT_SECONDS = 60.0  # for another process to finish writing
_RESERVE_BYTES = 4 * 2**20
_TABLES = (
    "CREATE TABLE study (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE versions (id INTEGER PRIMARY KEY, description TEXT NOT NULL)",
    "CREATE TABLE seeds (position INTEGER PRIMARY KEY, seed TEXT NOT NULL)",
    "CREATE TABLE calls (id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE, version INTEGER NOT NULL, "
    "mode TEXT NOT NULL, sample BLOB NOT NULL, value REAL NOT NULL, seconds REAL NOT NULL, finished REAL NOT NULL)",
    "CREATE TABLE failures (id INTEGER PRIMARY KEY, key BLOB NOT NULL, version INTEGER NOT NULL, "
    "mode TEXT NOT NULL, sample BLOB NOT NULL, message TEXT, seconds REAL NOT NULL, finished REAL NOT NULL)",
    "CREATE INDEX failures_by_key ON failures (key)",
)

# SQLite's locks do not survive a fork, so every file is closed before one and opened again when it is next needed.
_LOCK = threading.RLock()
_DATABASES: "weakref.WeakSet[Database]" = weakref.WeakSet()


class Database:
    """Any thread may use it, and any number of processes on one machine may open the same file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None
        self._opened, self._reserve, self._reserved = ExitStack(), ExitStack(), False
        # A clean close folds the write-ahead file into the main one, so that the log is a single file again.
        weakref.finalize(self, self._opened.close)
        weakref.finalize(self, self._reserve.close)
        _DATABASES.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Database, (self.path,)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with _LOCK:
            if self._connection is None:
                self._connection = self._open()
                self._opened.callback(self._connection.close)
            yield self._connection

    @contextmanager
    def writing(self, *, flush: bool = True) -> Iterator[sqlite3.Connection]:
        """One transaction. It survives a kill in any case, and with `flush` a power cut too."""
        with self.reading() as connection:
            connection.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                yield connection

    def reserve_room(self) -> None:
        """Hold some of the disk in a nameless file, to give up for the calls in flight if the disk fills."""
        with _LOCK:
            if not self._reserved:
                with ExitStack() as attempt:
                    file = attempt.enter_context(tempfile.TemporaryFile(dir=self.path.parent, buffering=0))
                    if hasattr(os, "posix_fallocate"):
                        os.posix_fallocate(file.fileno(), 0, _RESERVE_BYTES)
                    else:
                        file.write(bytes(_RESERVE_BYTES))
                    self._reserve.push(attempt.pop_all())
                self._reserved = True

    def release_room(self) -> None:
        with _LOCK:
            self._reserve.close()
            self._reserved = False

    def close(self) -> None:
        with _LOCK:
            self.release_room()
            self._opened.close()
            self._connection = None

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        connection = _connect(self.path, "mode=rwc")
        try:
            if not _holds_a_log(connection, self.path):
                _create(connection, self.path)
        except BaseException:
            connection.close()
            raise
        return connection


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection | None]:
    """A consistent view, even while a study goes on; `None` if the study was killed before it made its tables."""
    # On a read-only disk SQLite cannot make its lock file, and none is needed.
    frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    connection = _connect(path, "immutable=1" if frozen else "mode=rw")
    try:
        connection.execute("BEGIN")
        yield connection if _holds_a_log(connection, path) else None
    finally:
        connection.close()


def _connect(path: Path, options: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?{options}", uri=True, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
    )
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def _holds_a_log(connection: sqlite3.Connection, path: Path) -> bool:
    """False for an empty file. Any other file is refused before a byte of it is changed."""
    query = "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    try:
        application, version, tables = connection.execute(query).fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
            raise
        application, version, tables = None, 0, 0
    if (application, version, tables) == (0, 0, 0):
        return False
    if application != _APPLICATION_ID:
        raise ValueError(f"{path} is not an evaluation log, and is left as it is. Give another path.")
    if version > FORMAT:
        raise ValueError(f"{path} has format {version}, which is newer than this release. Upgrade reliability_tf.")
    return True


def _create(connection: sqlite3.Connection, path: Path) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:  # this one statement does not wait for another process by itself
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        if not _holds_a_log(connection, path):
            for statement in (
                *_TABLES,
                f"PRAGMA application_id = {_APPLICATION_ID}",
                f"PRAGMA user_version = {FORMAT}",
            ):
                connection.execute(statement)


def _close_all() -> None:
    _LOCK.acquire()
    for database in list(_DATABASES):
        database.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_close_all, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)
