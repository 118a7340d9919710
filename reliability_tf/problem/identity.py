"""A problem, described so that an evaluation log can tell it from another."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..execution.identity import Layout
from ..inputs.inputs import Inputs
from ..inputs.random_fields import RandomField
from .system import System

_STANDARD_POINTS = np.array([-3.0, -1.0, 0.0, 0.5, 2.0, 4.0])


def layout(inputs: Inputs, limit_state: Callable[..., Any]) -> Layout:
    return Layout(inputs.joint.sizes, _structure("", limit_state))


def _structure(name: str, part: Callable[..., Any]) -> Any:
    if not isinstance(part, System):
        return name
    return {part.kind: [_structure(*item) for item in sorted(part.parts.items())]}


def input_numbers(inputs: Inputs) -> dict[str, list[float]]:
    """Quantiles and not parameters, which every kind of distribution has."""
    numbers = {f"the value of {name!r}": [value] for name, value in inputs.joint.constants.items()}
    for name, marginal in inputs.joint.marginals.items():
        numbers[f"the distribution of {name!r}"] = marginal.from_standard(_STANDARD_POINTS).tolist()
        if isinstance(field := inputs[name], RandomField):
            numbers[f"the spectrum of {name!r}"] = field.eigenvalues[:8].tolist()
            numbers[f"the median of {name!r}"] = field.transform(np.zeros(1), np.zeros(1)).tolist()
    return numbers | inputs.joint.dependence.described()
