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
    return Layout(inputs._sizes, _structure("", limit_state))


def _structure(name: str, part: Callable[..., Any]) -> Any:
    if not isinstance(part, System):
        return name
    return {part.kind: [_structure(*item) for item in sorted(part.parts.items())]}


def input_numbers(inputs: Inputs) -> dict[str, list[float]]:
    """Quantiles and not parameters, which every kind of distribution has."""
    numbers = {f"the value of {name!r}": [value] for name, value in inputs._constants.items()}
    for name, marginal in inputs._marginals.items():
        numbers[f"the distribution of {name!r}"] = marginal.from_standard(_STANDARD_POINTS).tolist()
        if isinstance(field := inputs[name], RandomField):
            numbers[f"the spectrum of {name!r}"] = field.eigenvalues[:8].tolist()
            numbers[f"the median of {name!r}"] = field._marginal(np.zeros(1), np.zeros(1)).tolist()
    names, matrix = [inputs._labels[column] for column in inputs._correlated], inputs._factor @ inputs._factor.T
    for row, column in np.argwhere(np.abs(np.tril(matrix, -1)) > 1e-9):
        first, second = sorted([names[row], names[column]])
        numbers[f"the correlation of {first!r} and {second!r}"] = [float(matrix[row, column])]
    return numbers
