"""Run records on disk, one JSON file each."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from .runs import Record, Run, digest

_FORMAT = 1


class NewerFormatError(Exception):
    """A later release wrote this record, so it must not be overwritten."""


class Store:
    def __init__(self, folder: Path, notify: Callable[[str], None]) -> None:
        self.folder = folder
        self._notify = notify
        self._read: dict[str, Record | None] = {}

    def get(self, run: Run) -> Record | None:
        """The run's record, or `None` if it is missing or damaged."""
        if run.key not in self._read:
            self._read[run.key] = self._load(run.key)
        return self._read[run.key]

    def refresh(self, run: Run) -> None:
        self._read.pop(run.key, None)

    def put(self, record: Record) -> None:
        content = asdict(record)
        stored = {"format": _FORMAT, "checksum": digest(content), **content}
        write_atomically(self._path(record.key), json.dumps(stored, allow_nan=False).encode() + b"\n")
        self._read[record.key] = record

    def checkpoint(self, run: Run) -> Path:
        return self.folder / "checkpoints" / f"{run.key}.npz"

    def _path(self, key: str) -> Path:
        return self.folder / "records" / f"{key}.json"

    def _load(self, key: str) -> Record | None:
        path = self._path(key)
        try:
            content = json.loads(path.read_bytes())
            if content.pop("format") > _FORMAT:
                raise NewerFormatError(f"{path} is from a newer release. Upgrade reliability_tf, or use another --out.")
            if content.pop("checksum") != digest(content) or content["key"] != key:
                raise ValueError("its checksum does not match")
            return Record(**content)
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            self._notify(f"The record {path} is damaged ({error}), so its run counts as not yet made.")
            return None


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
