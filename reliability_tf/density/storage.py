"""The file that stores a density of either method, and the check that it belongs to a problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..base.archive import Arrays, StrPath, read_archive, write_archive
from ..base.arrays import Array
from ..training.checkpoint import same_fingerprint
from ..training.history import History, history_from_json, history_to_json
from .density import Density
from .dynamics import Dynamics

_REMEDY = "Pass the problem that it was trained on."


class Format(NamedTuple):
    kind: str
    version: int


class Saved(NamedTuple):
    """A file as it was read."""

    path: StrPath
    history: History
    header: Mapping[str, Any]
    arrays: Arrays

    def check_fingerprint(self, fingerprint: Array) -> None:
        if not same_fingerprint(self.arrays["fingerprint"], fingerprint):
            raise ValueError(
                f"{self.path} was trained on other inputs or other distributions, or on another velocity, initial "
                f"value or window. {_REMEDY}"
            )


def write_density(path: StrPath, written: Format, density: Density, header: Mapping[str, Any], arrays: Arrays) -> None:
    """`header` and `arrays` are the method's own, and `arrays` include its "fingerprint" of the problem."""
    shared = {"settings": dict(density.settings), "history": history_to_json(density.history)}
    write_archive(path, *written, {**shared, **header}, arrays)


def read_density(path: StrPath, expected: Format, dynamics: Dynamics) -> Saved:
    header, arrays = read_archive(path, *expected)
    # The variants keep the inputs' names among their settings, and the window only in their fingerprint.
    for what, stored, given in (
        ("random inputs", header.get("names") or header["settings"]["inputs"], dynamics.inputs.joint.labels),
        ("window", tuple(header.get("time", dynamics.window)), dynamics.window),
    ):
        if stored != given:
            raise ValueError(
                f"{path} was trained on other inputs or times: it has the {what} {stored}, but the problem has "
                f"{given}. {_REMEDY}"
            )
    return Saved(path, history_from_json(header["history"]), header, arrays)
