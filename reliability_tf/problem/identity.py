"""A problem, described so that an evaluation log can tell it from another."""

from collections.abc import Callable
from typing import Any

from ..execution.identity import Layout
from ..inputs.inputs import Inputs
from .system import System


def layout(inputs: Inputs, limit_state: Callable[..., Any]) -> Layout:
    return Layout(inputs.joint.sizes, _structure("", limit_state))


def _structure(name: str, part: Callable[..., Any]) -> Any:
    if not isinstance(part, System):
        return name
    return {part.kind: [_structure(*item) for item in sorted(part.parts.items())]}
