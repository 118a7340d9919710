"""The files that go into each call's folder. They are read once, and travel with the call to any machine."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from .templates import FileTemplate, Placeholder

StrPath = str | os.PathLike[str]
Paths = StrPath | Iterable[StrPath] | Mapping[str, StrPath]

STDOUT, STDERR = "stdout.txt", "stderr.txt"
MAX_BYTES = 256 * 2**20


class InputFiles:
    def __init__(self, templates: Paths, files: Paths) -> None:
        filled, copied = _by_name(templates, "templates"), _by_name(files, "files")
        names = [STDOUT, STDERR]
        for name, _ in filled + copied:
            if name in names:
                raise ValueError(
                    f"Two files in a call's folder would both be {name!r}. Rename one, as in {{'other name': path}}."
                )
            names.append(name)
        if (size := sum(path.stat().st_size for _, path in filled + copied)) > MAX_BYTES:
            raise ValueError(
                f"The templates and files hold {size / 2**20:,.0f} MiB, but the limit is {MAX_BYTES // 2**20} MiB. "
                "Leave a large mesh where it is, and have the template include it by its full path."
            )
        self.contents = {name: path.read_bytes() for name, path in filled + copied}
        self._executable = {name for name, path in filled + copied if path.stat().st_mode & 0o100}
        self._templates = {name: FileTemplate(self.contents[name], f"The template {path}") for name, path in filled}

    @property
    def placeholders(self) -> list[Placeholder]:
        return [placeholder for template in self._templates.values() for placeholder in template.placeholders]

    def fill(self, inputs: Mapping[str, Any]) -> dict[str, bytes]:
        return self.contents | {name: template.fill(inputs) for name, template in self._templates.items()}

    def write(self, filled: Mapping[str, bytes], folder: Path) -> None:
        for name, content in filled.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            if name in self._executable:
                path.chmod(0o755)


def _by_name(paths: Paths, argument: str) -> list[tuple[str, Path]]:
    """Each file's name in the call's folder, and where it is now."""
    try:
        if isinstance(paths, Mapping):
            pairs = [(PurePath(name), Path(path)) for name, path in paths.items()]
        else:
            sources = map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths)
            pairs = [(PurePath(path.name), path) for path in sources]
    except TypeError:
        raise TypeError(f"{argument} must be a path, a list of paths or {{name: path}}, not {paths!r}.") from None
    for name, path in pairs:
        if not os.path.isfile(path):
            text = str(path) if len(str(path)) < 200 else f"{str(path)[:60]}..."
            raise ValueError(f"{argument} takes paths of files, but {text!r} is no file, seen from {Path.cwd()}.")
        if name.anchor or ".." in name.parts or not name.parts:
            raise ValueError(f"{argument} would write {str(name)!r}, outside the call's folder. Give a relative name.")
    return [(name.as_posix(), path) for name, path in pairs]
