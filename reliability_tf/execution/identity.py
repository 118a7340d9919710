"""Whether a log belongs to a problem."""

import json
import math
import sqlite3
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .fingerprint import PYTHON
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
class Version:
    """One state of a problem: numbers that describe its inputs, and digests of its limit state's parts."""

    numbers: Mapping[str, list[float]]
    digests: Mapping[str, str]
    python: str = PYTHON

    def differences(self, other: "Version") -> list[str]:
        return [
            *(name for name in {**self.numbers, **other.numbers} if not self._same_numbers(other, name)),
            *(name for name in {**self.digests, **other.digests} if self.digests.get(name) != other.digests.get(name)),
        ]

    def _same_numbers(self, other: "Version", name: str) -> bool:
        """Allowing for another machine's rounding."""
        mine, theirs = self.numbers.get(name, []), other.numbers.get(name, [])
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
        earlier = Version(**json.loads(description))
        if not (changed := version.differences(earlier)):
            return stored, number
    if changed and has_values and not trust:
        raise _refusal(path, changed, earlier.python)
    number = connection.execute("INSERT INTO versions VALUES (NULL, ?)", [json.dumps(asdict(version))]).lastrowid or 0
    if not has_values:
        connection.execute("DELETE FROM versions WHERE id != ?", [number])
    return stored, number


def _refusal(path: Path, changed: list[str], python: str) -> ValueError:
    listed = "; ".join(changed[:5]) + (f"; and {len(changed) - 5} more" if len(changed) > 5 else "")
    upgrade = "" if python == PYTHON else f" It was written with Python {python}, whose code cannot be compared."
    return ValueError(
        f"The log {path} belongs to a different problem. What differs: {listed}.{upgrade} Give log= another path. "
        "Or, if the limit state still has the stored value at every stored sample, run once with trust_log=True."
    )
