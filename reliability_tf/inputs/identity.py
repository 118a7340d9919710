"""The numbers by which stored files tell one set of inputs from another. Their recipes are part of the formats."""

import numpy as np

from ..base.arrays import Array
from .inputs import Inputs
from .joint import JointDistribution
from .random_fields import RandomField

_STANDARD_POINTS = np.array([-3.0, -1.0, 0.0, 0.5, 2.0, 4.0])
_PARENT_POINTS = 48


def input_numbers(inputs: Inputs) -> dict[str, list[float]]:
    """Quantiles and not parameters, which every kind of distribution has."""
    joint = inputs.joint
    numbers = {f"the value of {name!r}": [value] for name, value in joint.constants.items()}
    for name in joint.marginals:
        numbers[f"the distribution of {name!r}"] = _quantiles(joint, name).tolist()
        if name in joint.discrete:
            numbers[f"the probabilities of {name!r}"] = _steps(joint, name).tolist()
        if isinstance(field := inputs[name], RandomField):
            numbers[f"the spectrum of {name!r}"] = field.eigenvalues[:8].tolist()
            numbers[f"the median of {name!r}"] = field.transform(np.zeros(1), np.zeros(1)).tolist()
    return numbers | joint.dependence.described()


def discrete_rows(inputs: Inputs, width: int) -> list[Array]:
    """For a network's fingerprint, whose few samples would not show a change of a discrete input's probabilities."""
    return [np.resize(_steps(inputs.joint, name), width) for name in inputs.joint.discrete]


def _quantiles(joint: JointDistribution, name: str) -> Array:
    if name in joint.own:
        return joint.own[name].from_standard(_STANDARD_POINTS)
    return np.nan_to_num(_with_parents(joint, name)[name].reshape(_PARENT_POINTS, -1)[:, 0])


def _steps(joint: JointDistribution, name: str) -> Array:
    """A small change of a discrete distribution moves no quantile, but it moves their scores."""
    if name in joint.own:
        return joint.own[name].to_standard(_quantiles(joint, name))
    return np.nan_to_num(joint.laws[name].to_standard(_with_parents(joint, name)).reshape(_PARENT_POINTS, -1)[:, 0])


def _with_parents(joint: JointDistribution, name: str) -> dict[str, Array]:
    """At scores from -4 to 4 in no pattern, and by name, so that the order of the inputs does not matter."""
    names = sorted(each for each in joint.with_ancestors([name]) if each in joint.columns)
    columns = np.hstack([np.arange(len(joint.labels))[joint.columns[each]] for each in names])
    scores = np.zeros((_PARENT_POINTS, len(joint.labels)))
    rates = np.sqrt(np.arange(2, len(columns) + 2))
    scores[:, columns] = 4 * np.sin(np.outer(np.arange(1, _PARENT_POINTS + 1), rates))
    return joint.from_scores(scores, joint.with_ancestors([name]))
