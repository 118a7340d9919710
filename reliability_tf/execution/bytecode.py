"""What a Python function's bytecode and plain values come to, in a form that can be compared between runs."""

import dis
import hashlib
import os
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from functools import lru_cache
from pathlib import PurePath
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

_DEEPEST_NESTING = 8  # ends the walk through a container that holds itself; stored logs depend on the value
_LIBRARIES = (sysconfig.get_path("stdlib") + os.sep, str(PurePath(__file__).parents[1]) + os.sep, "<frozen")
_MUTATORS = {"append", "add", "extend", "insert", "update", "pop", "popleft", "clear", "setdefault", "remove", "put"}
# These follow the layout of the source, and whether a module was imported in the same notebook cell.
IGNORED = {"NOP", "EXTENDED_ARG", "PUSH_NULL", "RESUME", "NOT_TAKEN"}


class Code(NamedTuple):
    digest: str  # as logs of format 1 hold it; it follows the version of Python, and some layouts
    globals: frozenset[str]
    attributes: frozenset[str]
    assigned: frozenset[str]  # variables and attributes that it changes, which are counters and not settings
    mutates: bool  # whether it writes into any container


NO_CODE = Code("", frozenset(), frozenset(), frozenset(), False)


def digest(content: bytes | str) -> str:
    return hashlib.sha256(
        content.encode(errors="backslashreplace") if isinstance(content, str) else content
    ).hexdigest()


def plain_text(value: Any, depth: int = 0) -> str | None:
    """Text that stands for a number, a string, an array or a container of those; `None` for anything else."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or isinstance(value, int | float | complex | str | bytes | range | Enum):
        return repr(value)
    if isinstance(value, PurePath):
        return repr(value.name)  # a study that is moved to another folder is still the same study
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype.str}{value.shape}{digest(value.tobytes())}"
    if isinstance(value, tuple | list | set | frozenset | dict) and depth < _DEEPEST_NESTING:
        items = [plain_text(item, depth + 1) for item in (value.items() if isinstance(value, Mapping) else value)]
        texts = [text for text in items if text is not None]
        if len(texts) == len(items):
            return f"[{','.join(texts if isinstance(value, tuple | list) else sorted(texts))}]"
    return None


@lru_cache(maxsize=1024)
def read_code(code: CodeType) -> Code:
    """From the bytecode, so that comments, layout and docstrings do not count, and no source file is needed."""
    everything = list(dis.get_instructions(code))
    steps = [step for step in everything if step.opname not in IGNORED]
    offsets = [step.offset for step in steps]
    inner = [read_code(step.argval) for step in steps if isinstance(step.argval, CodeType)]

    def operand(step: dis.Instruction) -> str:
        if isinstance(step.argval, CodeType):
            return read_code(step.argval).digest
        if step.opcode in dis.hasjrel:
            return str(np.searchsorted(offsets, step.argval))
        return plain_text(code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval) or ""

    def names(*operations: str) -> frozenset[str]:
        return frozenset(step.argval for step in steps if step.opname in operations)

    attributes = names("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR").union(*(each.attributes for each in inner))
    nonlocals = names("STORE_DEREF") & set(code.co_freevars)
    listing = [f"{step.opname.replace('LOAD_METHOD', 'LOAD_ATTR')} {operand(step)}" for step in steps]
    return Code(
        digest("\n".join(listing)),
        names("LOAD_GLOBAL", "LOAD_NAME").union(*(each.globals for each in inner)),
        attributes,
        names("STORE_GLOBAL", "STORE_ATTR").union(nonlocals, *(each.assigned for each in inner)),
        bool(attributes & _MUTATORS or names("STORE_SUBSCR", "STORE_SLICE")) or any(each.mutates for each in inner),
    )


def read_with_helpers(function: FunctionType) -> Code:
    """An object that is passed to a helper is read, or written to, by the helper's code."""
    code, functions = read_code(function.__code__), [function]
    for caller in functions:
        named = [caller.__globals__.get(name) for name in read_code(caller.__code__).globals]
        for found in (*named, *closure_variables(caller).values()):
            if (
                isinstance(found, FunctionType)
                and found not in functions
                and not is_installed(found.__code__.co_filename)
            ):
                functions.append(found)
                its = read_code(found.__code__)
                code = code._replace(
                    attributes=code.attributes | its.attributes,
                    assigned=code.assigned | its.assigned,
                    mutates=code.mutates or its.mutates,
                )
    return code


def closure_variables(function: FunctionType) -> dict[str, Any]:
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            variables[name] = cell.cell_contents
    return variables


def is_installed(path: str) -> bool:
    folders = set(PurePath(path).parts)
    return bool(folders & {"site-packages", "dist-packages"}) or path.startswith(_LIBRARIES)
