"""What a limit state is made of, as far as Python can see it, so that a log can notice a change without a call."""

import inspect
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .bytecode import NO_CODE, Code, closure_variables, digest, is_installed, plain_text, read_code, read_with_helpers
from .instructions import digest_under_311, flow_digest, parameters
from .program import ExternalProgram
from .source import script_digest, source_digest

PYTHON = "{}.{}".format(*sys.version_info)

_DEEPEST = 8  # levels of helpers and attributes; chosen beyond what scripts have, and stored logs depend on it


class Part(NamedTuple):
    """A part is unchanged if any one of its `digests` is. A log of format 1 holds one of `format_1` instead."""

    digests: list[str]
    format_1: tuple[str, ...] = ()
    always_in_format_1: bool = False


class Data:
    """One of the library's own callables that holds a user's numbers, which are its `contents`."""

    contents: tuple[Any, ...]


def fingerprint(function: Callable[..., Any], label: str) -> dict[str, Part]:
    """Each part, under a name that a message can show."""
    walk = _Walk()
    walk.visit(function, label, NO_CODE, 0)
    for arguments in walk.last:
        walk.visit(*arguments)
    return walk.parts


def _part(content: str | bytes, *others: str | None) -> Part:
    return Part([digest(content), *filter(None, others)], (digest(content),))


class _Walk:
    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        # A part is named by the first way to it, and logs of format 1 know no way through these.
        self.last: list[tuple[Any, str, Code, int]] = []
        self._seen: dict[tuple[int, int], Any] = {}  # holds the objects, so that no id is used twice

    def visit(self, value: Any, label: str, user: Code, depth: int) -> None:
        """`user` is the code that reads `value`."""
        if isinstance(value, list | dict | set | np.ndarray) and user.mutates:
            return
        if (text := plain_text(value)) is not None:
            self.parts[label] = _part(text, _under_any_python(text))
        elif depth < _DEEPEST:
            for suffix, part, its_user in self._inside(value, label, user, depth):
                self.visit(part, label + suffix, its_user, depth + 1)

    def _inside(self, value: Any, label: str, user: Code, depth: int) -> Iterator[tuple[str, Any, Code]]:
        if isinstance(value, ExternalProgram):
            command = repr((value.command, value.stdin, sorted(value.env.items())))
            self.parts[f"{label}: the command"] = _part(command, _under_any_python(command))
            for name, content in value.inputs.contents.items():
                script = script_digest(content) if name.endswith(".py") and b"{{" not in content else None
                self.parts[f"{label}: the file {name}"] = _part(content, script)._replace(always_in_format_1=True)
            yield ": read", value.read, NO_CODE
        elif isinstance(value, Data):
            yield ": the data", value.contents, NO_CODE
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
                if isinstance(value, type):
                    self.last += [(part, label + name, user, depth + 1) for name, part in _of_instances(value, user)]
        elif isinstance(value, ModuleType) or callable(value):
            self.parts[label] = _part(str(getattr(value, "__name__", type(value).__name__)))
            if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):
                yield ": wrapped", wrapped, user

    def _function(self, function: FunctionType, label: str, depth: int) -> Iterator[tuple[str, Any, Code]]:
        code = read_code(function.__code__)
        if not self._first_visit(function, code):
            return
        variables: dict[str, Any] = {}
        if is_installed(function.__code__.co_filename):
            self.parts[label] = _part(function.__qualname__)  # an upgrade of a library should not orphan a log
        else:
            self.parts[f"{label}: the code"] = _code_part(function.__code__)
            if depth:  # the limit state itself gets its inputs by name
                self.parts[f"{label}: the parameters"] = _part(parameters(function.__code__))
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


def _code_part(code: CodeType) -> Part:
    """The source serves any version of Python. The bytecode serves where there is no source."""
    digests = [flow_digest(code), *filter(None, [source_digest(code)])]
    return Part(digests, (read_code(code).digest, digest_under_311(code)))


def _under_any_python(text: str) -> str | None:
    """The path of the interpreter changes with its version."""
    interpreter = repr(sys.executable)
    return digest(text.replace(interpreter, "sys.executable")) if sys.executable and interpreter in text else None


def _of_instances(kind: type, user: Code) -> Iterator[tuple[str, Any]]:
    """What is reached through an instance that the code makes for itself: the methods, and what they name in turn."""
    names, assigned = sorted(user.attributes | {"__init__", "__post_init__", "__call__"}), user.assigned
    constants = {}
    for name in names:
        found = inspect.getattr_static(kind, name, None)
        found = found.fget if isinstance(found, property) else found
        found = found.__func__ if isinstance(found, staticmethod | classmethod) else found
        if isinstance(found, int | float | str | tuple) and not name.startswith("__"):
            constants[name] = found
        elif isinstance(found, FunctionType) and _is_hand_written(found.__code__):
            code = read_code(found.__code__)
            names += sorted(code.attributes - set(names))
            assigned |= code.assigned
            yield f".{name}", found
    yield from ((f".{name}", found) for name, found in constants.items() if name not in assigned)


def _is_hand_written(code: CodeType) -> bool:
    """The methods that a dataclass is given differ between versions of Python."""
    return not is_installed(code.co_filename) and "__create_fn__" not in code.co_qualname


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
