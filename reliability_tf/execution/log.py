"""Reading an evaluation log."""

import csv
import os
import sqlite3
import uuid
from collections.abc import Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from .identity import Layout, stored_layout
from .input_files import StrPath
from .recorder import damage
from .samples import Samples, unpack
from .snapshot import snapshot


class FailedCall(NamedTuple):
    """A call for which no attempt gave a value.

    Attributes:
        sample: The inputs, by name.
        mode: The mode that failed, or "" unless the limit state is a system.
        message: What went wrong.
    """

    sample: Mapping[str, Any]
    mode: str
    message: str


class _Contents(NamedTuple):
    """Every sample of a log, those without a value too. `messages` are by row."""

    path: Path
    layout: Layout
    samples: Samples
    by_mode: dict[str, Array]
    messages: dict[int, str]

    def table(self) -> Iterator[list[Any]]:
        # The headings of our own columns hold a space, so no input can have the same name.
        columns = {"limit state": _combined(self.layout.system, self.by_mode)}
        columns |= {f"mode {name}": values for name, values in self.by_mode.items() if self.layout.system}
        inputs = [
            name if size is None else f"{name}[{index}]"
            for name, size in self.layout.inputs.items()
            for index in range(size or 1)
        ]
        yield [*map(_as_text, [*inputs, *columns]), "error message"]
        for index, row in enumerate(np.column_stack([*self.samples.values(), *columns.values()])):
            numbers = [number if number == number else "" for number in row.tolist()]
            yield [*numbers, _as_text(self.messages.get(index, ""))]


class StoredCalls(tuple[Samples, Any]):
    """The pair `(samples, values)`, in the order in which the calls finished.

    Attributes:
        samples: An array for each input.
        values: The limit state there. For a system, an array for each mode, at the samples where all are known.
        failures: The calls that gave no value, each with its `sample`, `mode` and `message`.
    """

    failures: tuple[FailedCall, ...]
    _contents: _Contents

    def __new__(cls, pair: tuple[Samples, Any], *_: Any) -> "StoredCalls":
        return super().__new__(cls, pair)

    def __init__(self, pair: tuple[Samples, Any], failures: tuple[FailedCall, ...], contents: _Contents) -> None:
        self.failures, self._contents = failures, contents

    @property
    def samples(self) -> Samples:
        return self[0]

    @property
    def values(self) -> Any:
        return self[1]

    def __repr__(self) -> str:
        count = len(next(iter(self.samples.values()), ()))
        return f"StoredCalls({count:,} samples of {list(self.samples)}, {len(self.failures):,} failed calls)"

    def to_csv(self, path: StrPath) -> None:
        """A row for each sample, at full precision. A cell is empty where a call failed or was never made."""
        path = Path(path).expanduser()
        if path.exists() and self._contents.path.exists() and path.samefile(self._contents.path):
            raise ValueError(f"{path} is the log itself. Give the CSV file another name.")
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.partial")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(self._contents.table())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def read_log(path: StrPath) -> StoredCalls:
    """The calls in an evaluation log, which may still be in use. No problem is needed, and no file is changed.

    Returns:
        The pair `(samples, values)`, as `known=` of `rt.active_learning` takes it. It also has those two as
        attributes, the calls that gave no value as `failures`, and `to_csv(path)`.
    """
    path = Path(path).expanduser().absolute()
    if not os.path.isfile(path):
        raise ValueError(f"There is no log at {path}. Give the path that was given to rt.Problem as log=.")
    try:
        with snapshot(path) as connection:
            layout = stored_layout(connection) if connection else None
            if connection is None or layout is None:
                return _assembled(path, Layout({}, ""), [], [])
            calls = connection.execute("SELECT sample, mode, value FROM calls ORDER BY id").fetchall()
            failures = connection.execute(
                "SELECT sample, mode, message, max(id) FROM failures WHERE key NOT IN (SELECT key FROM calls) "
                "GROUP BY key ORDER BY max(id)"
            ).fetchall()
    except (sqlite3.OperationalError, OSError) as error:
        raise ValueError(f"The log {path} cannot be read: {error}. Check that you may read it.") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(damage(path, error)) from error
    return _assembled(path, layout, calls, failures)


def _assembled(path: Path, layout: Layout, calls: list[Any], failures: list[Any]) -> StoredCalls:
    rows = {sample: row for row, sample in enumerate(dict.fromkeys(call[0] for call in calls + failures))}
    samples = unpack(list(rows), layout.inputs) if layout.inputs else {}
    by_mode = {name: np.full(len(rows), np.nan) for name in _modes(layout.system)}
    for sample, mode, value in calls:
        by_mode[mode][rows[sample]] = value
    complete = ~np.isnan(list(by_mode.values())).any(axis=0)
    values = {name: column[complete] for name, column in by_mode.items()}

    failed = tuple(
        FailedCall({name: x[rows[sample]] for name, x in samples.items()}, mode, message or "It returned NaN.")
        for sample, mode, message, _ in failures
    )
    messages = {rows[row[0]]: call.message for row, call in zip(failures, failed, strict=True)}
    pair = {name: x[complete] for name, x in samples.items()}, values if layout.system else values[""]
    return StoredCalls(pair, failed, _Contents(path, layout, samples, by_mode, messages))


def _modes(system: Any) -> list[str]:
    if isinstance(system, str):
        return [system]
    return [name for parts in system.values() for part in parts for name in _modes(part)]


def _combined(system: Any, by_mode: Mapping[str, Array]) -> Array:
    if isinstance(system, str):
        return by_mode[system]
    [(kind, parts)] = system.items()
    return reduce(np.minimum if kind == "series" else np.maximum, [_combined(part, by_mode) for part in parts])


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")) else cell
