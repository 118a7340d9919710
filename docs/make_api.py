"""Writes the API reference from the docstrings:  make api"""

import inspect
import re
import textwrap
import typing
from collections.abc import Iterator
from functools import cached_property
from types import FunctionType
from typing import Any

import reliability_tf as rt
from paper_repro.harness.cli import argument_parser
from reliability_tf.base.display import Tabulated
from reliability_tf.base.progress import Progress
from reliability_tf.density.characteristics.method import train_characteristics
from reliability_tf.density.collocated.arguments import train_variant
from reliability_tf.equations.points import Points
from reliability_tf.equations.solution import Field

_INTRODUCTION = """# API reference

Made from the docstrings by `make api`. `rt` is `reliability_tf`. The classes under
[What the functions return](#what-the-functions-return) and [What your functions receive](#what-your-functions-receive)
are not imported by name; only their listed members are public.
"""
_RECEIVED = {kind.__name__: kind for kind in (Field, Points, Progress)}
_SETTINGS = {"rt.deep_pdem, by default": train_characteristics, "rt.deep_pdem, with a variant": train_variant}
_SECTION = re.compile(r"^(Args|Attributes|Raises|Returns):\n((?: {4}.*\n?|\n(?= {4}))+)", re.M)
_EXAMPLE = re.compile(r"^>>> .*\n?(?:.+\n?)*", re.M)


def named() -> dict[str, Any]:
    spaces = {"rt": rt, "rt.catalog": rt.catalog}
    found = {f"{prefix}.{name}": getattr(space, name) for prefix, space in spaces.items() for name in space.__all__}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def returned() -> dict[str, type]:
    """Our classes that can be reached through the annotations of the public names, but have no such name."""
    seen, waiting = set(named().values()), list(named().values())
    found = {}
    while waiting:
        for kind in _mentioned(waiting.pop()):
            if kind not in seen and kind.__module__.startswith("reliability_tf."):
                seen.add(kind)
                waiting.append(kind)
                found[kind.__name__] = kind
    return {name: kind for name, kind in sorted(found.items()) if not name.startswith("_") and kind is not Tabulated}


def _mentioned(value: Any) -> Iterator[type]:
    if inspect.isclass(value):
        yield from value.__mro__
        for member in members(value).values():
            yield from _mentioned(member) if inspect.isfunction(member) else _classes_in(member)
    else:
        yield from _classes_in(value.__annotations__.get("return"))


def _classes_in(annotation: Any) -> Iterator[type]:
    if inspect.isclass(annotation) and typing.get_origin(annotation) is None:
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _classes_in(argument)


def members(kind: type) -> dict[str, Any]:
    """A class's own public members: the annotation of each field, and the function behind each method or property."""
    described = "".join(
        section[2] for section in _SECTION.finditer(inspect.cleandoc(kind.__doc__ or "")) if section[1] == "Attributes"
    )
    found = dict.fromkeys(re.findall(r"^ {4}(\w+):", described, re.M)) | inspect.get_annotations(kind)
    for name, member in vars(kind).items():
        function = member.func if isinstance(member, cached_property) else getattr(member, "fget", member)
        if inspect.isfunction(function := getattr(function, "__func__", function)):
            found[name] = function
    public = (name for name in found if not name.startswith("_") or name == "__call__")
    return {name: found[name] for name in public if not _only_implements(kind, name, found[name])}


def _only_implements(kind: type, name: str, member: Any) -> bool:
    return inspect.isfunction(member) and not member.__doc__ and name in vars(kind.__bases__[0])


def signature(name: str, value: Any) -> str:
    """With defaults, and without annotations."""
    function = value.__init__ if inspect.isclass(value) else value
    if not inspect.isfunction(function):
        return name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    text = f"{name}{inspect.Signature([each for each in parameters if each.name not in ('self', 'cls')])}"
    return re.sub(r"<function (\w+) at \w+>", r"rt.\1", text)


def member_signatures(kind: type) -> dict[str, str]:
    return {
        name: signature(name, member) if isinstance(vars(kind).get(name), FunctionType | classmethod) else name
        for name, member in members(kind).items()
    }


def interface() -> list[str]:
    """A line for each public name, member and flag, as `tests/public_interface.txt` records them."""
    lines = [signature(name, value) for name, value in (named() | _SETTINGS).items()]
    flags = re.findall(r"\[(--[a-z-]+)", argument_parser("", "").format_usage())
    lines += [f"python -m paper_repro {flag}" for flag in flags]
    for name, kind in (named() | returned() | _RECEIVED).items():
        if inspect.isclass(kind):
            lines += [f"{name}.{member}" for member in member_signatures(kind).values()]
    return sorted(lines)


def _markdown(docstring: str) -> str:
    def listed(section: re.Match) -> str:
        entries = re.split(r"\n(?=\S)", textwrap.dedent(section[2]).strip())
        items = (re.sub(r"^(\S+): ", r"`\1`: ", " ".join(entry.split())) for entry in entries)
        return f"{section[1]}:\n\n" + "".join(f"- {item}\n" for item in items)

    return _EXAMPLE.sub(lambda example: f"```pycon\n{example[0].rstrip()}\n```\n", _SECTION.sub(listed, docstring))


def _entry(name: str, value: Any, constructed: bool) -> Iterator[str]:
    yield f"### `{name}`"
    if constructed:
        yield "```text\n" + textwrap.fill(signature(name, value), 110, subsequent_indent="    ") + "\n```"
    yield _markdown(inspect.getdoc(value) or "").strip()
    if not inspect.isclass(value):
        if kinds := [kind.__name__ for kind in _mentioned(value) if kind in returned().values()]:
            yield "Returns " + " or ".join(f"[`{kind}`](#{kind.lower()})" for kind in kinds) + "."
        return
    if bases := [base.__name__ for base in value.__bases__ if base in (*named().values(), *returned().values())]:
        yield f"It has all that `{bases[0]}` has."
    lines = []
    for member, text in member_signatures(value).items():
        function = members(value)[member]
        said = _markdown(inspect.getdoc(function) or "").strip() if inspect.isfunction(function) else ""
        if said or f"{member}:" not in (value.__doc__ or ""):
            lines.append(f"- `{text}`" + f": {textwrap.indent(said, '  ').lstrip()}" * bool(said))
    yield "\n".join(lines)


def page() -> str:
    parts = [_INTRODUCTION.strip(), "## Names"]
    parts += [part for name, value in named().items() for part in _entry(name, value, constructed=True)]
    for heading, kinds in (("What the functions return", returned()), ("What your functions receive", _RECEIVED)):
        parts += [f"## {heading}"]
        parts += [part for name, kind in kinds.items() for part in _entry(name, kind, constructed=False)]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    print(page(), end="")
