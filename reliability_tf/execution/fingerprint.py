"""What a limit state is made of, as far as Python can see it, so that a log can notice a change without a call."""

import dis
import hashlib
import inspect
import os
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .program import ExternalProgram

PYTHON = "{}.{}".format(*sys.version_info)

_DEEPEST = 8
_LIBRARIES = (sysconfig.get_path("stdlib") + os.sep, str(PurePath(__file__).parents[1]) + os.sep, "<frozen")
_MUTATORS = {"append", "add", "extend", "insert", "update", "pop", "popleft", "clear", "setdefault", "remove", "put"}
# These follow the layout of the source, and whether a module was imported in the same notebook cell.
_IGNORED = {"NOP", "EXTENDED_ARG", "PUSH_NULL", "RESUME", "NOT_TAKEN"}


class _Code(NamedTuple):
    digest: str
    globals: frozenset[str]
    attributes: frozenset[str]
    assigned: frozenset[str]  # variables and attributes that it changes, which are counters and not settings
    mutates: bool  # whether it writes into any container


_NO_CODE = _Code("", frozenset(), frozenset(), frozenset(), False)


def fingerprint(function: Callable[..., Any], label: str) -> dict[str, str]:
    """A digest of each part, under a name that a message can show."""
    walk = _Walk()
    walk.visit(function, label, _NO_CODE, 0)
    return walk.parts


def _digest(content: bytes | str) -> str:
    return hashlib.sha256(
        content.encode(errors="backslashreplace") if isinstance(content, str) else content
    ).hexdigest()


class _Walk:
    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        self._seen: dict[tuple[int, int], Any] = {}  # holds the objects, so that no id is used twice

    def visit(self, value: Any, label: str, user: _Code, depth: int) -> None:
        """`user` is the code that reads `value`."""
        if isinstance(value, list | dict | set | np.ndarray) and user.mutates:
            return
        if (text := _plain(value)) is not None:
            self.parts[label] = _digest(text)
        elif depth < _DEEPEST:
            for suffix, part, its_user in self._inside(value, label, user, depth):
                self.visit(part, label + suffix, its_user, depth + 1)

    def _inside(self, value: Any, label: str, user: _Code, depth: int) -> Iterator[tuple[str, Any, _Code]]:
        if isinstance(value, ExternalProgram):
            self.parts[f"{label}: the command"] = _digest(repr((value.command, value.stdin, sorted(value.env.items()))))
            self.parts |= {f"{label}: the file {name}": _digest(data) for name, data in value.inputs.contents.items()}
            yield ": read", value.read, _NO_CODE
        elif isinstance(value, partial):
            user = _read(value.func.__code__) if isinstance(value.func, FunctionType) else _NO_CODE
            yield "", value.func, user
            yield from ((f": {key}", part, user) for key, part in [*enumerate(value.args), *value.keywords.items()])
        elif isinstance(value, MethodType) and isinstance(value.__func__, FunctionType):
            yield "", value.__func__, user
            yield ": self", value.__self__, _read(value.__func__.__code__)
        elif isinstance(value, FunctionType):
            yield from self._function(value, label, depth)
        elif isinstance(value, dict | list | tuple):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            yield from ((f"[{key!r}]", part, user) for key, part in items if isinstance(key, str | int))
        elif isinstance(value, SimpleNamespace | Namespace) or _is_users(value):
            if self._first_visit(value, user):
                yield from _attributes(value, user)
        elif isinstance(value, ModuleType) or callable(value):
            self.parts[label] = _digest(str(getattr(value, "__name__", type(value).__name__)))
            if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):
                yield ": wrapped", wrapped, user

    def _function(self, function: FunctionType, label: str, depth: int) -> Iterator[tuple[str, Any, _Code]]:
        code = _read(function.__code__)
        if not self._first_visit(function, code):
            return
        variables: dict[str, Any] = {}
        if _is_installed(function.__code__.co_filename):
            self.parts[label] = _digest(function.__qualname__)  # an upgrade of a library should not orphan a log
        else:
            self.parts[f"{label}: the code"] = code.digest
            variables = {name: function.__globals__[name] for name in code.globals if name in function.__globals__}
            positional = function.__code__.co_varnames[: function.__code__.co_argcount]
            variables |= dict(zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False))
            variables |= function.__kwdefaults__ or {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                variables[name] = cell.cell_contents
        yield from ((f": {name}", variables[name], code) for name in sorted(variables.keys() - code.assigned))

    def _first_visit(self, value: Any, user: _Code) -> bool:
        key = id(value), hash(user)
        first, self._seen[key] = key not in self._seen, value
        return first


def _attributes(owner: Any, user: _Code) -> Iterator[tuple[str, Any, _Code]]:
    """Those that the code names, looked up without running any of the owner's own code."""
    for name in sorted((user.attributes - user.assigned) | {"__call__"}):
        found = inspect.getattr_static(owner, name, None)
        if inspect.ismemberdescriptor(found) and not isinstance(owner, type):
            found = getattr(owner, name, None)
        found = found.fget if isinstance(found, property) else found
        if isinstance(found, FunctionType) and found is inspect.getattr_static(type(owner), name, None):
            found = MethodType(found, owner)
        if found is not None and not inspect.ismethoddescriptor(found):
            yield f".{name}", found, user


def _plain(value: Any, depth: int = 0) -> str | None:
    """Text that stands for a number, a string, an array or a container of those; `None` for anything else."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or isinstance(value, int | float | complex | str | bytes | range):
        return repr(value)
    if isinstance(value, PurePath):
        return repr(value.name)  # a study that is moved to another folder is still the same study
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype.str}{value.shape}{_digest(value.tobytes())}"
    if isinstance(value, tuple | list | set | frozenset | dict) and depth < _DEEPEST:
        items = [_plain(item, depth + 1) for item in (value.items() if isinstance(value, Mapping) else value)]
        texts = [text for text in items if text is not None]
        if len(texts) == len(items):
            return f"[{','.join(texts if isinstance(value, tuple | list) else sorted(texts))}]"
    return None


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> _Code:
    """From the bytecode, so that comments, layout and docstrings do not count, and no source file is needed."""
    everything = list(dis.get_instructions(code))
    steps = [step for step in everything if step.opname not in _IGNORED]
    offsets = [step.offset for step in steps]
    inner = [_read(step.argval) for step in steps if isinstance(step.argval, CodeType)]

    def operand(step: dis.Instruction) -> str:
        if isinstance(step.argval, CodeType):
            return _read(step.argval).digest
        if step.opcode in dis.hasjrel:
            return str(np.searchsorted(offsets, step.argval))
        return _plain(code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval) or ""

    def names(*operations: str) -> frozenset[str]:
        return frozenset(step.argval for step in steps if step.opname in operations)

    attributes = names("LOAD_ATTR", "LOAD_METHOD").union(*(each.attributes for each in inner))
    listing = [f"{step.opname.replace('LOAD_METHOD', 'LOAD_ATTR')} {operand(step)}" for step in steps]
    return _Code(
        _digest("\n".join(listing)),
        names("LOAD_GLOBAL", "LOAD_NAME").union(*(each.globals for each in inner)),
        attributes,
        names("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR").union(*(each.assigned for each in inner)),
        bool(attributes & _MUTATORS or names("STORE_SUBSCR", "STORE_SLICE")) or any(each.mutates for each in inner),
    )


def _is_users(value: Any) -> bool:
    """Whether it is one of the user's own modules or classes, or an instance of such a class."""
    if isinstance(value, ModuleType):
        module: ModuleType | None = value
    else:
        module = sys.modules.get((value if isinstance(value, type) else type(value)).__module__)
    if module is None or module.__name__ == "__main__":
        return True
    return bool(path := vars(module).get("__file__")) and not _is_installed(str(path))


def _is_installed(path: str) -> bool:
    folders = set(PurePath(path).parts)
    return bool(folders & {"site-packages", "dist-packages"}) or path.startswith(_LIBRARIES)
