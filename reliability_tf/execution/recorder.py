"""One problem's use of an evaluation log: replaying calls, storing new ones, and keeping seeds."""

import hashlib
import secrets
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.errors import SetupError
from .database import Database
from .identity import Layout, Version, admit
from .samples import Samples, pack

_KEYS_A_QUERY = 500  # older builds of SQLite take at most 999 parameters
# A power cut can damage a log whose last write was not flushed. So every write is flushed, unless that takes longer
# than the log's calls did on average; benchmarks/solver_scaling.py measures a flush.
_FLUSH_SECONDS = 0.005
_SLOW_CALL_SECONDS = 0.1  # beside such a call a flush is cheap, whatever the others took


class Entry(NamedTuple):
    key: bytes
    mode: str
    sample: bytes


class Failure(NamedTuple):
    attempts: int
    message: str | None  # of the last attempt; None if the limit state returned NaN


class Recorder:
    def __init__(self, path: Path, layout: Layout, version: Version, trust: bool) -> None:
        self.path = path
        self.database, self._layout, self._trust = Database(path), layout, trust
        self._version: Version | None = None
        self._unsaved: list[tuple[str, list[tuple[Any, ...]]]] = []
        self._seeds_taken, self._seed_in_use = 0, False
        self.counting, self.replayed, self.made = False, 0, 0  # for the message of the method that is running
        try:
            self.check(version)
            with self._explained(), self.database.reading() as connection:
                [(self._seconds, self._calls)] = connection.execute("SELECT total(seconds), count(*) FROM calls")
        except SetupError as error:
            raise ValueError(str(error)) from None

    def check(self, version: Version) -> None:
        """Refuse a problem that is not the log's."""
        if version != self._version:
            with self._explained(), self.database.writing() as connection:
                self._layout, self._number = admit(connection, self.path, self._layout, version, self._trust)
            self._version = version

    def seed(self) -> int:
        """The n-th method that a script runs without `rng` gets the log's n-th seed."""
        with self._explained(), self.database.writing() as connection:
            position = self._seeds_taken
            connection.execute("INSERT OR IGNORE INTO seeds VALUES (?, ?)", [position, str(secrets.randbits(128))])
            (seed,) = connection.execute("SELECT seed FROM seeds WHERE position = ?", [position]).fetchone()
        self._seeds_taken, self._seed_in_use = position + 1, True
        return int(seed)

    def new_method(self) -> None:
        self._seed_in_use = False

    def method_stopped(self) -> None:
        """Hand back its seed, so that calling the method again at a prompt goes on instead of starting afresh."""
        self._seeds_taken, self._seed_in_use = self._seeds_taken - self._seed_in_use, False

    def entries(self, mode: str, samples: Samples) -> list[Entry]:
        prefix = mode.encode() + b"\0"
        return [
            Entry(hashlib.blake2b(prefix + sample, digest_size=16).digest(), mode, sample)
            for sample in pack(samples, self._layout.inputs)
        ]

    def values(self, entries: Sequence[Entry]) -> Array:
        """NaN where there is none."""
        if self._unsaved:
            self._save(flush=True)
        found = dict(self._select("SELECT key, value FROM calls WHERE key IN ({})", entries))
        return np.array([found.get(entry.key, np.nan) for entry in entries])

    def holds(self, mode: str, samples: Samples) -> NDArray[np.bool_]:
        """Whether each sample has been tried, with or without success."""
        entries = self.entries(mode, samples)
        query = "SELECT key FROM {} WHERE key IN ({{}})"
        found = {key for table in ("calls", "failures") for (key,) in self._select(query.format(table), entries)}
        return np.array([entry.key in found for entry in entries], bool)

    def failures(self, entries: Sequence[Entry]) -> list[Failure | None]:
        """Only this version's count, since a change may have been the cure."""
        # Beside max(), SQLite takes a bare column from the row that holds the maximum.
        query = f"SELECT key, count(*), message, max(id) FROM failures WHERE version = {self._number} AND key IN ({{}})"
        found = {row[0]: Failure(*row[1:3]) for row in self._select(f"{query} GROUP BY key", entries)}
        return [found.get(entry.key) for entry in entries]

    def expect_calls(self) -> None:
        """Fail before a call is paid for, if there would be no room for it."""
        with self._explained():
            self.database.reserve_room()

    def store(self, entries: Sequence[Entry], values: Array, message: str | None, seconds: float) -> Array:
        """The values that the log now holds, which are another process's if it stored the same call first."""
        calls: list[tuple[Any, ...]] = []
        failures: list[tuple[Any, ...]] = []
        times = seconds / len(entries), time.time()
        message = message and message.encode(errors="backslashreplace").decode()
        for (key, mode, sample), value in zip(entries, values.tolist(), strict=True):
            defined = value == value
            (calls if defined else failures).append(
                (key, self._number, mode, sample, value if defined else message, *times)
            )
        self.made += len(entries)
        self._unsaved += [("calls", calls), ("failures", failures)]
        self._seconds, self._calls = self._seconds + seconds, self._calls + len(calls)
        all_new = self._save(flush=seconds >= _SLOW_CALL_SECONDS or self._seconds >= _FLUSH_SECONDS * self._calls)
        return values if all_new else self.values(entries)

    def _select(self, query: str, entries: Sequence[Entry]) -> list[Any]:
        rows = []
        with self._explained(), self.database.reading() as connection:
            for start in range(0, len(entries), _KEYS_A_QUERY):
                keys = [entry.key for entry in entries[start : start + _KEYS_A_QUERY]]
                rows += connection.execute(query.format(",".join("?" * len(keys))), keys).fetchall()
        return rows

    def _save(self, *, flush: bool) -> bool:
        with self._explained():
            try:
                return self._write(flush)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                    raise
                self.database.release_room()
                self._write(flush=True)
                raise

    def _write(self, flush: bool) -> bool:
        with self.database.writing(flush=flush) as connection:
            batches, before = self._unsaved[:], connection.total_changes
            for table, rows in batches:
                if rows:
                    connection.executemany(f"INSERT OR IGNORE INTO {table} VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", rows)
            added = connection.total_changes - before
        self._unsaved = [batch for batch in self._unsaved if not any(batch is saved for saved in batches)]
        return added == sum(len(rows) for _, rows in batches)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            held = sum(len(rows) for _, rows in self._unsaved)
            kept = (
                f"{held:,} finished calls are still only in memory; this problem stores them when it is next used."
                if held
                else "Every finished call is stored, and running again goes on from there."
            )
            raise SetupError(f"The log {self.path} cannot be written: {error}. {_remedy(error)} {kept}") from error
        except sqlite3.DatabaseError as error:
            raise SetupError(damage(self.path, error)) from error


def _remedy(error: Exception) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith("SQLITE_BUSY") or name.endswith("LOCK"):
        return (
            "Close any other program that holds it. If none does, its file system has no file locks: put the log on "
            "another disk."
        )
    return "Check that it is a file that you can write to, on a disk with room."


def damage(path: Path, error: Exception) -> str:
    return (
        f"The log {path} is damaged: {error}. It is left as it is. Restore a copy, "
        "or salvage its rows with the sqlite3 program's .recover command."
    )
