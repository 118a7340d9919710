"""Finds the public interface. `make interface` runs this file, which renews the record in public_interface.txt."""

import inspect
import re
import typing
from functools import cached_property
from pathlib import Path
from types import FunctionType

import reliability_tf as rt
from paper_repro.harness.cli import argument_parser
from reliability_tf.base.display import Tabulated
from reliability_tf.base.progress import Progress
from reliability_tf.density.characteristics.method import train_characteristics
from reliability_tf.density.collocated.arguments import train_variant
from reliability_tf.equations.points import Points
from reliability_tf.equations.solution import Field

RECORD = Path(__file__).with_suffix(".txt")
RECEIVED = {kind.__name__: kind for kind in (Field, Points, Progress)}
_SETTINGS = {"rt.deep_pdem, by default": train_characteristics, "rt.deep_pdem, with a variant": train_variant}
_SECTION = re.compile(r"^(Args|Attributes|Raises|Returns):\n((?: {4}.*\n?|\n(?= {4}))+)", re.M)


def named():
    spaces = {"rt": rt, "rt.catalog": rt.catalog}
    found = {f"{prefix}.{name}": getattr(space, name) for prefix, space in spaces.items() for name in space.__all__}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def returned():
    """Our classes that can be reached through the annotations of the public names, but have no such name."""
    seen, waiting = set(named().values()), list(named().values())
    found = {}
    while waiting:
        for kind in mentioned(waiting.pop()):
            if kind not in seen and kind.__module__.startswith("reliability_tf."):
                seen.add(kind)
                waiting.append(kind)
                found[kind.__name__] = kind
    return {name: kind for name, kind in sorted(found.items()) if not name.startswith("_") and kind is not Tabulated}


def mentioned(value):
    if inspect.isclass(value):
        yield from value.__mro__
        for member in members(value).values():
            yield from mentioned(member) if inspect.isfunction(member) else _classes_in(member)
    else:
        yield from _classes_in(value.__annotations__.get("return"))


def _classes_in(annotation):
    if inspect.isclass(annotation) and typing.get_origin(annotation) is None:
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _classes_in(argument)


def members(kind):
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


def _only_implements(kind, name, member):
    return inspect.isfunction(member) and not member.__doc__ and name in vars(kind.__bases__[0])


def signature(name, value):
    """With defaults, and without annotations."""
    function = value.__init__ if inspect.isclass(value) else value
    if not inspect.isfunction(function):
        return name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    text = f"{name}{inspect.Signature([each for each in parameters if each.name not in ('self', 'cls')])}"
    return re.sub(r"<function (\w+) at \w+>", r"rt.\1", text)


def member_signatures(kind):
    return {
        name: signature(name, member) if isinstance(vars(kind).get(name), FunctionType | classmethod) else name
        for name, member in members(kind).items()
    }


def interface():
    """A line for each public name, member and flag, as `tests/public_interface.txt` records them."""
    lines = [signature(name, value) for name, value in (named() | _SETTINGS).items()]
    flags = re.findall(r"\[(--[a-z-]+)", argument_parser("", "").format_usage())
    lines += [f"python -m paper_repro {flag}" for flag in flags]
    for name, kind in (named() | returned() | RECEIVED).items():
        if inspect.isclass(kind):
            lines += [f"{name}.{member}" for member in member_signatures(kind).values()]
    return sorted(lines)


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
