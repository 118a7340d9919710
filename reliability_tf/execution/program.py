"""An external program as a limit state."""

import errno
import inspect
import math
import os
import platform
import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ..base.errors import CallFailed, SetupError
from .input_files import STDERR, STDOUT, InputFiles, Paths, StrPath
from .lost_scatter import ScatterWatch
from .processes import run_command
from .templates import Placeholder, Template

_LEAST_FREE_BYTES = 2**16  # with less, the output may have been cut short and still look like a number
_TAIL_BYTES, _TAIL_LINES = 2000, 8


def external_program(
    command: Sequence[StrPath],
    *,
    read: Callable[..., float],
    timeout: float,
    templates: Paths = (),
    files: Paths = (),
    stdin: str | None = None,
    env: Mapping[str, str] | None = None,
    folder: StrPath | None = None,
    keep: bool = False,
) -> "ExternalProgram":
    """A limit state that runs a program once for each sample, in a new folder, and reads its output.

    Args:
        command: The program and its arguments, as a list. No shell is involved. Arguments may hold placeholders.
        read: Takes the call's folder as a `Path`, and then any inputs by name. Returns the limit state's value.
            What the program printed is in that folder's stdout.txt and stderr.txt.
        timeout: The seconds after which a call fails, and the program and all its child processes are ended.
        templates: Input files, as a path, a list of paths, or `{name in the folder: path}`. Each `{{load}}` or
            `{{z[3]}}` becomes that input in at most 20 characters, and `{{load:12.5e}}` fits a field of fixed width.
        files: Files to copy as they are, given in the same way.
        stdin: The name of one of those files, to be the program's standard input.
        env: Environment variables to add.
        folder: Where the calls' folders are made. By default, the temporary folder of the machine that runs the call.
        keep: Whether calls that succeed keep their folders. A failed call always does.

    Returns:
        A function of one sample, for `rt.Problem` or a mode of a system. Call it with inputs by name to try it.

    >>> import sys, reliability_tf as rt
    >>> square = rt.external_program(
    ...     [sys.executable, "-c", "print(({{x}}) ** 2)"],
    ...     read=lambda folder, limit: limit - float((folder / "stdout.txt").read_text()),
    ...     timeout=60,
    ... )
    >>> square(x=3, limit=10)
    1.0
    """
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not timeout > 0:
        raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}.")
    env = {} if env is None else env
    if not isinstance(env, Mapping) or not all(isinstance(text, str) for pair in env.items() for text in pair):
        raise TypeError(f'env must map names to text, as in {{"OMP_NUM_THREADS": "1"}}, not {env!r}.')
    inputs = InputFiles(templates, files)
    if stdin is not None and stdin not in inputs.contents:
        raise ValueError(f"stdin must name one of the templates or files, {list(inputs.contents)}, not {stdin!r}.")
    parent = None if folder is None else Path(folder).expanduser().absolute()
    return ExternalProgram(_words(command), read, float(timeout), inputs, stdin, dict(env), parent, keep)


class ExternalProgram:
    """See `external_program`. `requests` lists who asks for which input, and `passed` where each variable goes."""

    def __init__(
        self,
        command: list[str],
        read: Callable[..., float],
        timeout: float,
        inputs: InputFiles,
        stdin: str | None,
        env: dict[str, str],
        parent: Path | None,
        keep: bool,
    ) -> None:
        self.command, self.read, self.inputs, self.stdin, self.env = command, read, inputs, stdin, env
        self._timeout, self._parent, self._keep = timeout, parent, keep
        self._program = command[0]
        if os.path.dirname(command[0]) and PurePath(command[0]).as_posix() not in inputs.contents:
            self._program = os.path.abspath(os.path.expanduser(command[0]))  # the call runs in another folder
        self._arguments = [
            Template(word, f"The command's argument {word[:40]!r}", is_word=True) for word in command[1:]
        ]
        self.placeholders = [found for word in self._arguments for found in word.placeholders] + inputs.placeholders
        required, self.read_names = _read_parameters(read)
        self.requests = [(found.place, found.name) for found in self.placeholders] + [("read", n) for n in required]
        self.passed = _passed(self.placeholders, self.read_names)
        self._watch = ScatterWatch(each for placeholders in self.passed.values() for each in placeholders)

    def __repr__(self) -> str:
        return f"external_program({self.command!r})"

    def __call__(self, /, **inputs: Any) -> float:
        for asker, name in self.requests:
            if name not in inputs:
                raise ValueError(f"{asker} asks for {name!r}, but the call gives only {list(inputs)}.")
        command = [self._program, *(word.fill(inputs) for word in self._arguments)]
        filled = self.inputs.fill(inputs)
        self._watch.notice(inputs)
        folder = self._new_folder(filled)
        code = self._run(command, folder)
        disk = shutil.disk_usage(folder)
        if disk.total and disk.free < _LEAST_FREE_BYTES:  # some network file systems give no figures
            raise SetupError(f"The disk is full at {_where(folder)}, so the output there may be cut short. Make room.")
        if code != 0:
            raise self._failure(self._ending(code), folder)
        value = self._value(folder, inputs)
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return value

    def _new_folder(self, filled: Mapping[str, bytes]) -> Path:
        try:
            if self._parent:
                self._parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=time.strftime("call-%Y%m%d-%H%M%S-"), dir=self._parent))
            self.inputs.write(filled, folder)
        except OSError as error:
            raise SetupError(
                f"A call's files could not be written on {platform.node()}: {error}. "
                "Give folder= a place that you can write to, with room."
            ) from error
        return folder

    def _run(self, command: list[str], folder: Path) -> int | None:
        source = folder / self.stdin if self.stdin else Path(os.devnull)
        try:
            with source.open("rb") as stdin, (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
                return run_command(command, folder, {**os.environ, **self.env}, (stdin, out, err), self._timeout)
        except OSError as error:
            if error.errno == errno.ETXTBSY:  # another thread's child briefly inherited the script as it was written
                time.sleep(0.01)
                return self._run(command, folder)
            shutil.rmtree(folder, ignore_errors=True)
            remedy = {
                errno.ENOENT: "Install it or give its full path; for a script, check the line that starts with #!.",
                errno.ENOSPC: "Make room on the disk.",
            }.get(error.errno or 0, "Check that it is a program, and that you may run it.")
            raise SetupError(
                f"The program {command[0]!r} could not be started on {platform.node()}: {error.strerror}. {remedy}"
            ) from None

    def _value(self, folder: Path, inputs: Mapping[str, Any]) -> float:
        wanted = {name: value for name, value in inputs.items() if self.read_names is None or name in self.read_names}
        try:
            returned = self.read(folder, **wanted)
        except Exception as error:
            raise self._failure(f"ended, but its output could not be read: read raised {error!r}", folder) from error
        value = np.asarray(np.nan if returned is None else returned)
        if value.dtype.kind not in "fiu" or value.size != 1:
            raise SetupError(
                f"read must return one number, a margin that is at most 0 on failure, not {returned!r}. "
                f"The call's files are kept in {_where(folder)}."
            )
        if math.isnan(value.item()):
            raise self._failure(f"ended, but its output could not be read: read returned {returned}", folder)
        return float(value.item())

    def _ending(self, code: int | None) -> str:
        if code is None:
            return f"was still running at timeout={self._timeout:g} s, and was ended with all its child processes"
        if code < 0:
            return f"was ended by signal {-code} ({signal.strsignal(-code)})"
        left_behind = [
            word
            for word in self.command[1:]
            if not os.path.isabs(word) and os.path.isfile(word) and word not in self.inputs.contents
        ]
        hint = f". If it needs {left_behind[0]!r}, list that under files=" if left_behind else ""
        return f"exited with code {code}{hint}"

    def _failure(self, what: str, folder: Path) -> CallFailed:
        tails = "".join(_tail(folder / name) for name in (STDOUT, STDERR))
        return CallFailed(f"{self.command[0]} {what}. Its files are kept in {_where(folder)}.{tails}")


def _words(command: Sequence[StrPath]) -> list[str]:
    if isinstance(command, str):
        raise TypeError(f"command must be a list of words, since no shell splits it, as in {command.split()!r}.")
    if not isinstance(command, Sequence) or not command or not all(isinstance(w, str | os.PathLike) for w in command):
        raise TypeError(f'command must be a list of strings or paths, as in ["ccx", "beam"], not {command!r}.')
    return [os.fspath(word) for word in command]


def _read_parameters(read: Callable[..., float]) -> tuple[list[str], list[str] | None]:
    """The inputs that `read` needs, and those that it takes; `None` if it takes all."""
    parameters = list(inspect.signature(read).parameters.values()) if callable(read) else []
    if not parameters or parameters[0].kind in (parameters[0].KEYWORD_ONLY, parameters[0].VAR_KEYWORD):
        raise TypeError("read must be a function that takes the call's folder first, and returns a number.")
    named = [each for each in parameters[1:] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    takes_all = parameters[-1].kind is parameters[-1].VAR_KEYWORD
    required = [each.name for each in named if each.default is each.empty]
    return required, None if takes_all else [each.name for each in named]


def _passed(
    placeholders: list[Placeholder], read_names: list[str] | None
) -> dict[tuple[str, int | None], list[Placeholder]]:
    """A placeholder in what looks like a comment counts only if nothing else takes the variable."""
    by_variable: dict[tuple[str, int | None], list[Placeholder]] = {}
    for placeholder in placeholders:
        by_variable.setdefault((placeholder.name, placeholder.element), []).append(placeholder)
    return {
        (name, element): in_use or found
        for (name, element), found in by_variable.items()
        if (in_use := [each for each in found if not each.in_comment]) or not (read_names is None or name in read_names)
    }


def _where(folder: Path) -> str:
    return f"{folder} on {platform.node()}"


def _tail(path: Path) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
            lines = [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
    except OSError:
        return ""
    # A solver's escape codes would act on the user's terminal.
    shown = ["".join(c if c.isprintable() else " " for c in line) for line in lines[-_TAIL_LINES:]]
    return "\n    ".join([f"\n  The end of {path.name}:", *shown]) if shown else ""
