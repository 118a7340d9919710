"""What the methods must refuse or say, with inputs that are discrete or whose dependence is not Gaussian."""

from collections.abc import Iterable

import numpy as np

from ..base.checks import listing
from .inputs import Inputs
from .joint import AnyMarginal


def refuse_discrete(method: str, inputs: Inputs, used: Iterable[str], remedy: str = "Use rt.estimate.") -> None:
    """For a method that needs a limit state which is smooth in standard normal space. It takes the inputs `used`."""
    if names := [name for name in inputs.joint.with_ancestors(used) if name in inputs.joint.discrete]:
        raise ValueError(
            f"{method} cannot take the discrete input{'s' * (len(names) > 1)} {listing(names)}: it needs a response "
            f"that changes smoothly, and this one changes in steps. {remedy}"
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
