"""What a limit state is made of, as far as Python can see it, so that a log can notice a change without a call."""

import inspect
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .bytecode import NO_CODE, Code, closure_variables, digest, is_installed, plain_text, read_code, read_with_helpers
from .program import ExternalProgram

PYTHON = "{}.{}".format(*sys.version_info)

_DEEPEST = 8


def fingerprint(function: Callable[..., Any], label: str) -> dict[str, str]:
    """A digest of each part, under a name that a message can show."""
    walk = _Walk()
    walk.visit(function, label, NO_CODE, 0)
    return walk.parts


class _Walk:
    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        self._seen: dict[tuple[int, int], Any] = {}  # holds the objects, so that no id is used twice

    def visit(self, value: Any, label: str, user: Code, depth: int) -> None:
        """`user` is the code that reads `value`."""
        if isinstance(value, list | dict | set | np.ndarray) and user.mutates:
            return
        if (text := plain_text(value)) is not None:
            self.parts[label] = digest(text)
        elif depth < _DEEPEST:
            for suffix, part, its_user in self._inside(value, label, user, depth):
                self.visit(part, label + suffix, its_user, depth + 1)

    def _inside(self, value: Any, label: str, user: Code, depth: int) -> Iterator[tuple[str, Any, Code]]:
        if isinstance(value, ExternalProgram):
            self.parts[f"{label}: the command"] = digest(repr((value.command, value.stdin, sorted(value.env.items()))))
            self.parts |= {f"{label}: the file {name}": digest(data) for name, data in value.inputs.contents.items()}
            yield ": read", value.read, NO_CODE
        elif isinstance(value, partial):
            user = read_code(value.func.__code__) if isinstance(value.func, FunctionType) else NO_CODE
            yield "", value.func, user
            yield from ((f": {key}", part, user) for key, part in [*enumerate(value.args), *value.keywords.items()])
        elif isinstance(value, MethodType) and isinstance(value.__func__, FunctionType):
            yield "", value.__func__, user
            yield ": self", value.__self__, read_code(value.__func__.__code__)
        elif isinstance(value, FunctionType):
            yield from self._function(value, label, depth)
        elif isinstance(value, dict | list | tuple):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            yield from ((f"[{key!r}]", part, user) for key, part in items if isinstance(key, str | int))
        elif isinstance(value, SimpleNamespace | Namespace) or _is_users(value):
            if self._first_visit(value, user):
                yield from _attributes(value, user)
        elif isinstance(value, ModuleType) or callable(value):
            self.parts[label] = digest(str(getattr(value, "__name__", type(value).__name__)))
            if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):
                yield ": wrapped", wrapped, user

    def _function(self, function: FunctionType, label: str, depth: int) -> Iterator[tuple[str, Any, Code]]:
        code = read_code(function.__code__)
        if not self._first_visit(function, code):
            return
        variables: dict[str, Any] = {}
        if is_installed(function.__code__.co_filename):
            self.parts[label] = digest(function.__qualname__)  # an upgrade of a library should not orphan a log
        else:
            self.parts[f"{label}: the code"] = code.digest
            variables = {name: function.__globals__[name] for name in code.globals if name in function.__globals__}
            positional = function.__code__.co_varnames[: function.__code__.co_argcount]
            variables |= dict(zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False))
            variables |= function.__kwdefaults__ or {}
        variables |= closure_variables(function)
        code = read_with_helpers(function)
        yield from ((f": {name}", variables[name], code) for name in sorted(variables.keys() - code.assigned))

    def _first_visit(self, value: Any, user: Code) -> bool:
        key = id(value), hash(user)
        first, self._seen[key] = key not in self._seen, value
        return first


def _attributes(owner: Any, user: Code) -> Iterator[tuple[str, Any, Code]]:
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


def _is_users(value: Any) -> bool:
    """Whether it is one of the user's own modules or classes, or an instance of such a class."""
    if isinstance(value, ModuleType):
        module: ModuleType | None = value
    else:
        module = sys.modules.get((value if isinstance(value, type) else type(value)).__module__)
    if module is None or module.__name__ == "__main__":
        return True
    return bool(path := vars(module).get("__file__")) and not is_installed(str(path))
