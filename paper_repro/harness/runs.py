"""A run is one training or estimate; its record is all that tables and figures may know of it."""

import hashlib
import json
import math
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

_PACKAGES = ("reliability_tf", "numpy", "scipy", "tensorflow", "tensorflow-probability", "keras")


@dataclass(frozen=True)
class Run:
    """`function` is "module:name" of a function `(settings, seed, context) -> values`.

    Raise `revision` whenever a change to that function, or to the library, alters its results.
    """

    function: str
    revision: int
    settings: Mapping[str, Any]
    seed: int
    title: str = field(compare=False)
    budget: str = field(compare=False)  # "paper" if the settings are the paper's, whichever budget asked
    seconds: float = field(compare=False)  # a rough estimate, on one core

    @property
    def key(self) -> str:
        method = self.function.rpartition(":")[2]
        return f"{method}-{digest([method, self.revision, self.settings, self.seed])[:16]}"


@dataclass(frozen=True)
class Context:
    """What a run's function may use as it works."""

    checkpoint: Path
    report: Callable[[str], None]  # the current state, in one line
    notify: Callable[[str], None]  # something that the user must see


@dataclass(frozen=True)
class Record:
    key: str
    settings: Mapping[str, Any]
    seed: int
    revision: int
    versions: Mapping[str, str]
    finished: str
    seconds: float
    outcome: str  # "finished" or "diverged"
    values: Mapping[str, Any]

    def number(self, name: str) -> float:
        """A stored number; NaN if the run gave none."""
        value = self.values.get(name)
        return math.nan if value is None else value


def execute(run: Run, context: Context) -> Record:
    module, _, name = run.function.partition(":")
    started = time.monotonic()
    values = dict(getattr(import_module(module), name)(run.settings, run.seed, context))
    return Record(
        key=run.key,
        settings=run.settings,
        seed=run.seed,
        revision=run.revision,
        versions={"python": platform.python_version(), **{package: _version(package) for package in _PACKAGES}},
        finished=datetime.now(UTC).isoformat(timespec="seconds"),
        seconds=round(time.monotonic() - started, 2),
        outcome=values.pop("outcome", "finished"),
        values=_plain(values),
    )


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


def _plain(value: Any) -> Any:
    """Strict JSON, which has null but no NaN."""
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
