"""The affine map from coordinates and random inputs to the network's features."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.checks import check_interval, unknown_name
from ..core.marginal import Array
from .problem import PhysicsProblem

Ranges = Mapping[str, tuple[float, float]]

_INPUT_REACH = 2.0  # an input's range is taken between these standard normal quantiles


@dataclass(frozen=True)
class Scaling:
    """feature = (value - centre) * factor, for the coordinates and then each random variable.

    The network's last layer is multiplied by `output`.
    """

    centre: Array
    factor: Array
    output: float


def scaling_for(problem: PhysicsProblem, targets: Ranges, output: float) -> Scaling:
    """Map each range onto (-1, 1), or onto the interval that `targets` gives for its name."""
    ranges = dict(problem.domain)
    for name, marginal in problem.inputs._marginals.items():
        low, high = marginal.from_standard(np.array([-_INPUT_REACH, _INPUT_REACH]))
        ranges[name] = low, high
    for name in targets:
        if name not in ranges:
            raise ValueError(unknown_name("scaling", name, "coordinates and random inputs", ranges))

    centres, factors = [], []
    for name, (low, high) in ranges.items():
        start, end = check_interval(targets.get(name, (-1, 1)), f"scaling[{name!r}]")
        factor = (end - start) / (high - low)
        size = getattr(problem.inputs.get(name), "size", 1)
        factors += [factor] * size
        centres += [low - start / factor] * size
    return Scaling(np.array(centres), np.array(factors), output)
