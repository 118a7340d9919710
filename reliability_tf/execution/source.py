"""A function's syntax tree, which no layout and no version of Python changes."""

import __future__

import ast
import copy
import linecache
import warnings
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any

from .bytecode import digest
from .instructions import flow_digest

_Definition = ast.FunctionDef | ast.Lambda

_UNUSED_FIELDS = {"annotation", "returns", "type_comment", "type_params", "kind", "ctx"}


def source_digest(code: CodeType) -> str | None:
    """`None` without the source, as at the plain prompt, or if the file has changed since the function was made."""
    return _from_file(code, code.co_filename)  # as a key, a code object does not include its file


@lru_cache(maxsize=1024)
def _from_file(code: CodeType, filename: str) -> str | None:
    linecache.checkcache(filename)
    nearest_first = sorted(
        _definitions("".join(linecache.getlines(filename))),
        key=lambda node: abs(node.lineno - code.co_firstlineno),
    )
    for node in nearest_first:
        if getattr(node, "name", "<lambda>") == code.co_name and _compiles_to(node, code):
            body = node.body if isinstance(node, ast.FunctionDef) else [ast.Return(node.body)]
            with suppress(RecursionError):
                return digest(_text(body))
    return None


def script_digest(content: bytes) -> str | None:
    """Of a whole file of Python; `None` if it is none."""
    tree = _parsed(content)
    with suppress(RecursionError):
        return digest(_text(tree)) if tree else None
    return None


@lru_cache(maxsize=16)
def _definitions(source: str) -> list[_Definition]:
    tree = _parsed(source)
    return [node for node in ast.walk(tree) if isinstance(node, _Definition)] if tree else []


def _parsed(source: str | bytes) -> ast.Module | None:
    with suppress(SyntaxError, ValueError, RecursionError), warnings.catch_warnings(action="ignore"):
        return ast.parse(source)
    return None


def _compiles_to(node: _Definition, code: CodeType) -> bool:
    """Compiled, and never run, inside a function that supplies its free variables, and a class if it had one."""
    owner = [part for part in code.co_qualname.split(".")[:-1] if part.isidentifier()][-1:]
    wrapper: Any = ast.parse(f"class {''.join(owner) or '_'}:\n def _({', '.join(code.co_freevars)}): pass")
    if isinstance(node, ast.FunctionDef):
        node = copy.copy(node)
        node.name = "<function>"  # or a call to itself would find a local variable
    wrapper.body[0].body[0].body = [node if isinstance(node, ast.stmt) else ast.Expr(node)]
    try:
        with warnings.catch_warnings(action="ignore"):
            flags = code.co_flags & __future__.annotations.compiler_flag
            compiled = compile(ast.fix_missing_locations(wrapper), "", "exec", flags, dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError):
        return False
    for _ in range(3):  # the class, its method, and the function, whose defaults come before it
        compiled = [inner for inner in compiled.co_consts if isinstance(inner, CodeType)][-1]
    return flow_digest(compiled) == flow_digest(code)


def _text(node: Any) -> str:
    """Like `ast.dump`, but without docstrings, annotations and the empty fields that each new Python adds."""
    if isinstance(node, list):
        return f"[{','.join(_text(item) for item in node if not _is_docstring(item))}]"
    if isinstance(node, ast.Constant) or not isinstance(node, ast.AST):
        return ascii(getattr(node, "value", node))
    if isinstance(node, ast.JoinedStr):  # each version cuts an f-string's plain text in its own places
        parts = (
            ascii(part.value)[1:-1] if isinstance(part, ast.Constant) else f"\0{_text(part)}\0" for part in node.values
        )
        return f"f({''.join(parts)})"
    fields = [
        f"{name}={_text(value)}"
        for name, value in sorted(ast.iter_fields(node))
        if name not in _UNUSED_FIELDS and value not in (None, [])
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
