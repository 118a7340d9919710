"""A training's state on disk."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base.archive import StrPath, read_archive, write_archive
from ..base.arrays import Array
from .history import History, history_from_json, history_to_json
from .stage import State

_KIND, _FORMAT = "training checkpoint", 1


@dataclass(frozen=True)
class Position:
    """Where a training stands: within stage number `stage`, whose own stop is not yet in `history`."""

    stage: int
    state: State
    history: History


@dataclass(frozen=True)
class Checkpoint:
    """A file that only the training with these `settings` and this `fingerprint` of its problem may resume."""

    path: StrPath
    settings: Mapping[str, Any]
    fingerprint: Array

    def save(self, position: Position) -> None:
        state = position.state
        header = {
            "settings": self.settings,
            "stage": position.stage,
            "iteration": state.iteration,
            "loss": state.loss,
            "outcome": state.outcome,
            "history": history_to_json(position.history),
        }
        memory = {f"memory_{name}": np.asarray(value) for name, value in state.memory.items()}
        arrays = {"weights": state.weights, "fingerprint": self.fingerprint, **memory}
        write_archive(self.path, _KIND, _FORMAT, header, arrays)

    def load(self) -> Position | None:
        if not Path(self.path).exists():
            return None
        header, arrays = read_archive(self.path, _KIND, _FORMAT)
        for name, stored in header["settings"].items():
            if stored != self.settings.get(name):
                raise self.refusal(f"{name} was {stored!r} there, and is {self.settings.get(name)!r} now")
        if not same_fingerprint(arrays["fingerprint"], self.fingerprint):
            raise self.refusal("its inputs, domain or equations differ from this problem's")
        memory = {name.removeprefix("memory_"): array for name, array in arrays.items() if name.startswith("memory_")}
        state = State(arrays["weights"], header["loss"], header["iteration"], memory, header["outcome"])
        return Position(header["stage"], state, history_from_json(header["history"]))

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self.path} belongs to another training: {cause}. Delete it or give another path.")


def stored_settings(path: StrPath) -> Mapping[str, Any]:
    return read_archive(path, _KIND, _FORMAT)[0]["settings"] if Path(path).exists() else {}


def same_fingerprint(stored: Array, current: Array) -> bool:
    """Row by row, allowing for another machine's rounding: 1e-6 is far above float64's, and below any real change."""
    if stored.shape != current.shape:
        return False
    scale = np.abs(np.nan_to_num(stored)).max(axis=1, keepdims=True)
    return bool(np.isclose(stored, current, rtol=0, atol=1e-6 * scale, equal_nan=True).all())
