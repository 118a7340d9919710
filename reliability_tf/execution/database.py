"""A study's connection to its evaluation log.

It uses SQLite's rollback journal, as sqlite.org/useovernet.html advises. Write-ahead mode needs shared memory, and
does not work over a network file system (sqlite.org/wal.html).
"""

import errno
import os
import random
import sqlite3
import tempfile
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, Any

from .log_file import LOCK, WAIT_SECONDS, beside, connect, create_tables, holds_a_log, is_write_ahead
from .snapshot import snapshot

_RESERVE_BYTES = 4 * 2**20

# SQLite's connections do not survive a fork, so each is closed before one and opened again when it is next needed.
_DATABASES: "weakref.WeakSet[Database]" = weakref.WeakSet()


class Database:
    """Any thread may use it, and any number of processes may open the same file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None
        self._opened, self._reserve, self._reserved = ExitStack(), ExitStack(), False
        weakref.finalize(self, self._opened.close)
        weakref.finalize(self, self._reserve.close)
        _DATABASES.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Database, (self.path,)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with LOCK:
            if self._connection is None:
                self._connection = self._open()
                self._opened.callback(self._connection.close)
            yield self._connection

    @contextmanager
    def writing(self, *, flush: bool = True) -> Iterator[sqlite3.Connection]:
        """One transaction. The log survives a kill in any case, and with `flush` a power cut too."""
        with self.reading() as connection:
            connection.execute(f"PRAGMA synchronous = {'EXTRA' if flush else 'OFF'}")
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                yield connection

    def reserve_room(self) -> None:
        """Hold some of the disk in a nameless file, to give up for the calls in flight if the disk fills."""
        with LOCK:
            if not self._reserved:
                with ExitStack() as attempt:
                    _allocate(attempt.enter_context(tempfile.TemporaryFile(dir=self.path.parent, buffering=0)))
                    self._reserve.push(attempt.pop_all())
                self._reserved = True

    def release_room(self) -> None:
        with LOCK:
            self._reserve.close()
            self._reserved = False

    def close(self) -> None:
        with LOCK:
            self.release_room()
            self._opened.close()
            self._connection = None

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if self.path.is_file() and is_write_ahead(self.path):
            _leave_write_ahead(self.path)
        connection = connect(self.path, "rwc")
        try:
            connection.execute("PRAGMA fullfsync = ON")  # on macOS a plain flush stops at the drive's cache
            if not holds_a_log(connection, self.path):
                with connection:
                    connection.execute("BEGIN IMMEDIATE")
                    if not holds_a_log(connection, self.path):  # or another process has just made it
                        create_tables(connection)
        except BaseException:
            connection.close()
            raise
        return connection


def _allocate(file: IO[bytes]) -> None:
    if hasattr(os, "posix_fallocate"):
        try:
            return os.posix_fallocate(file.fileno(), 0, _RESERVE_BYTES)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):  # as on ZFS and some network file systems
                raise
    file.write(bytes(_RESERVE_BYTES))


def _leave_write_ahead(path: Path) -> None:
    """Fold the write-ahead file of a log of format 1 into the log itself."""
    with snapshot(path):  # refuses any other file before a byte of it is changed
        deadline = time.monotonic() + WAIT_SECONDS
    while is_write_ahead(path):
        try:
            with closing(connect(path, "rw")) as connection:
                # With this, SQLite needs no shared memory, and waits for a study that still has the log open.
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                connection.execute("PRAGMA busy_timeout = 0")  # two that wait would each hold the other up
                connection.execute("PRAGMA journal_mode = DELETE")
            beside(path, "-shm").unlink(missing_ok=True)
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(random.SystemRandom().uniform(0, 0.05))


def _close_all() -> None:
    LOCK.acquire()
    for database in list(_DATABASES):
        database.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_close_all, after_in_parent=LOCK.release, after_in_child=LOCK.release)
