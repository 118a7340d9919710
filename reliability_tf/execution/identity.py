"""Whether a log belongs to a problem."""

import json
import math
import sqlite3
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .fingerprint import PYTHON, Part
from .log_file import mark_as_current
from .samples import Sizes


@dataclass(frozen=True)
class Layout:
    """What the stored rows mean. `system` is "" for one limit state, or {"series": [a mode or a system, ...]}."""

    inputs: Sizes
    system: Any

    def __str__(self) -> str:
        inputs = ", ".join(f"{name}[{size}]" if size else name for name, size in self.inputs.items())
        return f"the inputs {inputs}" + (f" and the modes {self.system}" if self.system else "")


@dataclass(frozen=True)
class Stored:
    """A row of `versions`. In one that format 1 wrote, each part has one digest and not a list."""

    numbers: Mapping[str, list[float]]
    digests: Mapping[str, list[str] | str]
    python: str

    @property
    def is_format_1(self) -> bool:
        return any(isinstance(held, str) for held in self.digests.values())


@dataclass(frozen=True)
class Version:
    """One state of a problem: numbers that describe its inputs, and digests of its limit state's parts."""

    numbers: Mapping[str, list[float]]
    parts: Mapping[str, Part]

    def differences(self, stored: Stored) -> list[str]:
        return [
            *(name for name in {**self.numbers, **stored.numbers} if not self._same_numbers(stored, name)),
            *(name for name in {**self.parts, **stored.digests} if not self._same_part(stored, name)),
        ]

    def to_store(self, same: Stored | None = None) -> Stored:
        """With the digests of an equal version, which another Python or a run without the source may need."""
        held = same.digests if same and not same.is_format_1 else {}
        digests = {name: sorted({*part.digests, *held.get(name, ())}) for name, part in self.parts.items()}
        return Stored(same.numbers if same else self.numbers, digests, PYTHON)

    def _same_part(self, stored: Stored, name: str) -> bool:
        part, held = self.parts.get(name), stored.digests.get(name)
        if part is None:
            return False
        if held is None:
            return stored.is_format_1 and not part.always_in_format_1
        return held in part.format_1 if isinstance(held, str) else not set(held).isdisjoint(part.digests)

    def _same_numbers(self, stored: Stored, name: str) -> bool:
        """Allowing for another machine's rounding."""
        mine, theirs = self.numbers.get(name, []), stored.numbers.get(name, [])
        slack = 1e-9 * max(map(abs, mine), default=0)
        return len(mine) == len(theirs) and all(
            math.isclose(first, second, abs_tol=slack) for first, second in zip(mine, theirs, strict=True)
        )


def stored_layout(connection: sqlite3.Connection) -> Layout | None:
    row = connection.execute("SELECT value FROM study WHERE name = 'layout'").fetchone()
    return Layout(**json.loads(row[0])) if row else None


def admit(
    connection: sqlite3.Connection, path: Path, layout: Layout, version: Version, trust: bool
) -> tuple[Layout, int]:
    """Within a transaction: the layout in the log's own order, and the number under which it knows this version."""
    stored = stored_layout(connection)
    has_values = connection.execute("SELECT 1 FROM calls LIMIT 1").fetchone() is not None
    if stored is None or stored != layout:
        if has_values:
            raise ValueError(
                f"The log {path} belongs to a different problem, with {stored}. This one has {layout}. "
                "Give log= another path."
            )
        connection.execute("DELETE FROM failures")  # they cannot be read in the new layout
        connection.execute("REPLACE INTO study VALUES ('layout', ?)", [json.dumps(asdict(stored := layout))])

    # Until it holds a value, a log belongs to nobody: the first attempts at a study are often being debugged.
    changed: list[str] = []
    for number, description in connection.execute("SELECT id, description FROM versions ORDER BY id").fetchall():
        earlier = Stored(**json.loads(description))
        if not (changed := version.differences(earlier)):
            if (fuller := version.to_store(earlier)) != earlier:
                _keep(connection, number, fuller)
            return stored, number
    if changed and has_values and not trust:
        raise _refusal(path, changed, earlier)
    number = _keep(connection, None, version.to_store())
    if not has_values:
        connection.execute("DELETE FROM versions WHERE id != ?", [number])
    return stored, number


def _keep(connection: sqlite3.Connection, number: int | None, version: Stored) -> int:
    mark_as_current(connection)
    cursor = connection.execute("REPLACE INTO versions VALUES (?, ?)", [number, json.dumps(asdict(version))])
    return cursor.lastrowid or 0


def _refusal(path: Path, changed: list[str], earlier: Stored) -> ValueError:
    listed = "; ".join(changed[:5]) + (f"; and {len(changed) - 5} more" if len(changed) > 5 else "")
    doubt = ""
    if earlier.python != PYTHON and all(name.endswith(": the code") for name in changed):
        doubt = (
            f" If only Python has changed, open the log once under Python {earlier.python}, with this release and "
            "the limit state in a file: its code can then be compared under any Python."
        )
    return ValueError(
        f"The log {path} belongs to a different problem. What differs: {listed}.{doubt} Give log= another path. "
        "Or, if the limit state still has the stored value at every stored sample, run once with trust_log=True."
    )
