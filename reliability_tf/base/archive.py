"""The one stored format for models and checkpoints: NumPy arrays and a JSON header in a zip file."""

import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

StrPath = str | os.PathLike[str]
Arrays = dict[str, NDArray[Any]]

_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, KeyError, TypeError, EOFError, OSError)


def write_archive(path: StrPath, kind: str, version: int, header: Mapping[str, Any], arrays: Arrays) -> None:
    """Write to a neighbouring file and rename it, so that a crash leaves the old file whole."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.partial")
    contents: dict[str, Any] = {"header": json.dumps({"kind": kind, "format": version, **header}), **arrays}
    try:
        with partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **contents)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def stored_kind(path: StrPath) -> str | None:
    """`None` for a file that is no archive, which `read_archive` explains."""
    with suppress(*_DAMAGE), open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        return json.loads(str(archive["header"]))["kind"]
    return None


def read_archive(path: StrPath, kind: str, version: int) -> tuple[dict[str, Any], Arrays]:
    """Read without unpickling, so that a file can never run code."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(str(arrays.pop("header")))
            found_kind, found_version = header["kind"], int(header["format"])
        except _DAMAGE as error:
            raise ValueError(f"{path} is damaged, or is not a {kind}. Delete it or give another path.") from error
    if found_kind != kind:
        raise ValueError(f"{path} holds a {found_kind}, not a {kind}. Give another path.")
    if found_version > version:
        raise ValueError(
            f"{path} has format {found_version}, which is newer than this release. Upgrade reliability_tf."
        )
    return header, arrays
