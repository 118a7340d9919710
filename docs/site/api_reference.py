"""The `api` directive, which has autodoc show public names, each with exactly the members that are public."""

import inspect
import re
import runpy
import sys
import typing
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

_INTERFACE = runpy.run_path(str(Path(__file__).parents[2] / "tests" / "public_interface.py"))
_NAMED = _INTERFACE["named"]()
# Users meet these classes but do not import them. A module of their own keeps private paths out of the site.
_UNNAMED = _INTERFACE["returned"]() | _INTERFACE["RECEIVED"]
_PUBLIC = _NAMED | _UNNAMED
_MODULE = "objects"


def _path(name: str) -> str:
    return f"{_MODULE}.{name}" if name in _UNNAMED else name


def _autodoc(name: str) -> str:
    value = _PUBLIC[name]
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    described = inspect.cleandoc(value.__doc__ or "").partition("Attributes:\n")[2]
    members = [each for each in _INTERFACE["members"](value) if not re.search(rf"^ {{4}}{each}:", described, re.M)]
    lines = [f".. {'autoexception' if issubclass(value, BaseException) else 'autoclass'}:: {_path(name)}"]
    if members:
        lines += [f":members: {', '.join(members)}", ":undoc-members:"]
    lines += [":special-members: __call__"] * ("__call__" in members)
    return "\n   ".join(lines) + "\n"


class Api(SphinxDirective):
    """Its content is names, as tests/public_interface.txt spells them."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        names = " ".join(self.content).split()
        if unknown := [name for name in names if name not in _PUBLIC]:
            raise self.error(f"These names are not public: {', '.join(unknown)}")
        return self.parse_text_to_nodes("\n".join(map(_autodoc, names)))


def _inline(found: re.Match) -> str:
    if found[0] == "|":
        return r"\|"
    code = f"`{found[1]}`" if re.fullmatch(r"\w[\w.]*", found[1]) else f"``{found[1]}``"  # only a name can be a link
    return code + "\\ " * bool(found[2]) + found[2]


def _plain_text(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Docstrings mark code with backticks and nothing else, so |g| is an absolute value and not a substitution."""
    in_example = False
    for index, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line))
        if not in_example:
            lines[index] = re.sub(r"`([^`]+)`(\w?)|\|", _inline, line)


def _links(kinds: Iterable[type]) -> list[str]:
    kinds = set(kinds)
    return [f":class:`{name} <{_path(name)}>`" for name, kind in _PUBLIC.items() if kind in kinds]


def _from_annotations(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Adds what a reader needs from them: an option's choices, and links to our own classes."""
    function = value.__init__ if inspect.isclass(value) else value
    for argument, annotation in getattr(function, "__annotations__", {}).items():
        if typing.get_origin(annotation) is typing.Literal and "Args:" in lines:
            choices = ", ".join(f'"{choice}"' for choice in typing.get_args(annotation))
            lines[:] = [re.sub(rf"^    {argument}:", f"    {argument} ({choices}):", line) for line in lines]
    if inspect.isclass(value):
        held = set(_INTERFACE["mentioned"](value)) - set(value.__mro__)
        sentences = {"It also has every member of": _links(value.__bases__), "See also": _links(held)}
        added = [f"{start} {', '.join(links)}." for start, links in sentences.items() if links]
    elif inspect.isfunction(value) and "Returns:" not in lines and (links := _links(_INTERFACE["mentioned"](value))):
        added = [f"Returns:\n    {' or '.join(links)}"]
    else:
        return
    place = next((index for index, line in enumerate(lines) if line.startswith((">>>", "Attributes:"))), len(lines))
    lines[place:place] = ["", *"\n\n".join(added).splitlines(), ""]


def _signature(app: Sphinx, what: str, name: str, value: Any, *others: Any) -> tuple[str, None] | None:
    """As on record, where a default reads `method=rt.form`. Users call no constructor of an unnamed class."""
    if name in _NAMED:
        signature = _INTERFACE["signature"]("", value)
        return (signature, None) if signature else None
    return ("", None) if inspect.isclass(value) else None


def _hide_module(app: Sphinx, tree: nodes.document) -> None:
    for prefix in list(tree.findall(addnodes.desc_addname)):
        if prefix.astext() == f"{_MODULE}.":
            prefix.parent.remove(prefix)


def _check_complete(app: Sphinx, env: Any) -> None:
    for name in _PUBLIC:
        if _path(name) not in env.domains.python_domain.objects:
            logging.getLogger(__name__).warning("%s is public, so list it on a page in docs/reference/", name)


def setup(app: Sphinx) -> None:
    sys.modules["rt"] = sys.modules["reliability_tf"]
    sys.modules["rt.catalog"] = sys.modules["reliability_tf.catalog"]
    sys.modules[_MODULE] = ModuleType(_MODULE)
    vars(sys.modules[_MODULE]).update(_UNNAMED)
    app.add_directive("api", Api)
    app.connect("autodoc-process-docstring", _plain_text, priority=100)  # before Napoleon reads the sections
    app.connect("autodoc-process-docstring", _from_annotations, priority=200)
    app.connect("autodoc-process-signature", _signature)
    app.connect("doctree-read", _hide_module)
    app.connect("env-check-consistency", _check_complete)
