"""What the methods must refuse or say, with inputs that are discrete or whose dependence is not Gaussian."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from scipy import special

from ..base.checks import listing
from .inputs import Inputs
from .joint import AnyMarginal

_SCORES = np.linspace(0, 7, 141)  # out to a probability of 1e-12
_RARE_STEP = 3e-4  # chosen: a level of some thousand samples more often misses it than not


def discrete_among(inputs: Inputs, used: Iterable[str]) -> list[str]:
    """The discrete inputs that are `used`, or on which one that is used is conditional."""
    return [name for name in inputs.joint.with_ancestors(used) if name in inputs.joint.discrete]


def refuse_discrete(method: str, inputs: Inputs, used: Iterable[str], remedy: str = "Use rt.estimate.") -> None:
    """For a method that needs a response which is smooth in standard normal space."""
    if names := discrete_among(inputs, used):
        raise ValueError(
            f"{method} cannot take the discrete input{'s' * (len(names) > 1)} {listing(names)}: it needs a response "
            f"that changes smoothly, and this one changes in steps. {remedy}"
        )


def refuse_rare_steps(method: str, inputs: Inputs, used: Iterable[str]) -> None:
    """For a method that nears failure level by level, and so takes no step that a level's samples all miss."""
    for name, side in product(discrete_among(inputs, used), (-1, 1)):
        values = inputs.joint.marginals[name].from_standard(side * _SCORES)
        steps = np.flatnonzero(np.diff(values)) + 1
        beyond = special.ndtr(-_SCORES[steps])
        for step in steps[beyond < _RARE_STEP * np.append(1, beyond[:-1])]:
            raise ValueError(
                f"{method} cannot take the discrete input {name!r}: its value {values[step]:g} is so much rarer than "
                f"{values[step - 1]:g} that the samples could miss it and its failures. Use rt.estimate."
            )


def order_note(inputs: Inputs, used: Iterable[str]) -> str:
    """A sentence with a space before it, if an answer found at a design point depends on the order of the inputs."""
    joint, names = inputs.joint, inputs.joint.with_ancestors(used)
    variables = joint.variables_of(names)
    steps = [(edge.child, [edge.parent]) for edge in joint.dependence.curved if variables[joint.columns[edge.child]]]
    for name, law in joint.laws.items():
        if name in names and (parents := [parent for parent in law.parents if parent in joint.marginals]):
            steps.append((name, parents))
    if not steps:
        return ""
    order = "; ".join(f"{name!r} given {listing(parents)}" for name, parents in steps[:3]) + "; ..." * (len(steps) > 3)
    return (
        f" With this dependence the answer depends on the order of the variables, which here is {order}. "
        "That of rt.estimate does not."
    )


def span(marginal: AnyMarginal, reach: float) -> tuple[float, float]:
    """The quantiles at ±`reach` standard deviations, or further out if a discrete input has only one value there."""
    for depth in reach * 1.5 ** np.arange(8):
        low, high = marginal.from_standard(np.array([-depth, depth]))
        if low < high:
            return float(low), float(high)
    return float(low) - 1, float(high) + 1
