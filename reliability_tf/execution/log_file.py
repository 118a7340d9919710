"""The SQLite file behind an evaluation log. docs/formats.md describes its tables."""

import os
import sqlite3
import threading
from pathlib import Path, PurePath
from urllib.parse import quote

FORMAT = 2
WAIT_SECONDS = 60.0  # for another process to finish with the file

# Held for each use of any log. Closing a file drops all of this process's POSIX locks on it, even another thread's.
LOCK = threading.RLock()

_APPLICATION_ID = int.from_bytes(b"RTFL")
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


def connect(path: PurePath, mode: str) -> sqlite3.Connection:
    """`mode` is SQLite's: "ro", "rw", or "rwc" to make the file if need be."""
    # The slashes are escaped too, or SQLite would take the server of a UNC path for a host, and refuse it.
    uri = f"file:{quote(os.fsencode(path), safe='')}?mode={mode}"
    connection = sqlite3.connect(uri, uri=True, timeout=WAIT_SECONDS, isolation_level=None, check_same_thread=False)
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def holds_a_log(connection: sqlite3.Connection, path: Path) -> bool:
    """False for an empty file. Any other file is refused."""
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


def create_tables(connection: sqlite3.Connection) -> None:
    for statement in (*_TABLES, f"PRAGMA application_id = {_APPLICATION_ID}"):
        connection.execute(statement)
    mark_as_current(connection)


def mark_as_current(connection: sqlite3.Connection) -> None:
    """The tables are those of format 1. What a row of `versions` may hold is not."""
    connection.execute(f"PRAGMA user_version = {FORMAT}")


def beside(path: Path, suffix: str) -> Path:
    """SQLite keeps its other files beside the real one, and not beside a link to it."""
    return Path(f"{os.path.realpath(path)}{suffix}")


def first_bytes(path: Path, count: int) -> bytes:
    try:
        with LOCK, path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        return b""


def is_write_ahead(path: Path) -> bool:
    """As logs of format 1 are. Bytes 18 and 19 of SQLite's header are then 2."""
    return first_bytes(path, 20)[18:] == b"\2\2" or beside(path, "-wal").exists()
