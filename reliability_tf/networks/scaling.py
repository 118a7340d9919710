"""The map from coordinates and random inputs to the network's features."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import check_interval, unknown_name
from ..equations.problem import PhysicsProblem
from ..inputs.limits import span
from .embedding import Embedding, embedding_of

Ranges = Mapping[str, tuple[float, float]]

# Standard normal quantiles, chosen. The range between ±2 is an input's central 95%, which leaves tanh unsaturated where
# most points are. `automatic_scaling` goes one further, as its points move into the tails, and judges skewness at ±4.
_INPUT_REACH, _TAIL_REACH = 2.0, 4.0
_MOST_PRODUCTS = 64  # of a field and an input; chosen, as each adds a row of weights to every Gauss-Newton system


@dataclass(frozen=True)
class Scaling:
    """feature = (value - centre) * factor, for the coordinates and then each random variable.

    The rows in `logarithmic` enter as logarithms. The network's last layer is multiplied by `output`. It has, for
    each field, one plain output and one that multiplies each of the features in `multipliers`; `net` is their sum.
    The network's arguments are the `embedding` of the features.
    """

    centre: Array
    factor: Array
    output: float
    logarithmic: tuple[int, ...] = ()
    multipliers: tuple[int, ...] = ()
    embedding: Embedding = field(default_factory=Embedding)

    @property
    def size(self) -> int:
        """The number of the network's arguments."""
        return len(self.factor) + self.embedding.size

    def description(self) -> dict[str, Any]:
        return {**vars(self), "embedding": self.embedding.description()}

    @classmethod
    def rebuilt(cls, described: Mapping[str, Any]) -> "Scaling":
        centre, factor = (np.array(described[name]) for name in ("centre", "factor"))
        logarithmic, multipliers = (tuple(described[name]) for name in ("logarithmic", "multipliers"))
        embedding = Embedding.rebuilt(described["embedding"])
        return cls(centre, factor, described["output"], logarithmic, multipliers, embedding)

    def features(self, points: Array) -> Array:
        """For a point matrix; shape `(points, features)`."""
        values = points.T.copy()
        if self.logarithmic:
            values[:, self.logarithmic] = np.log(values[:, self.logarithmic])
        return (values - self.centre) * self.factor


def scaling_for(problem: PhysicsProblem, targets: Ranges, output: float) -> Scaling:
    """Map each range onto (-1, 1), or onto the interval that `targets` gives for its name."""
    ranges = dict(problem.domain)
    for name, marginal in problem.inputs.joint.marginals.items():
        ranges[name] = span(marginal, _INPUT_REACH)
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
    plain = Scaling(np.array(centres), np.array(factors), output)
    return replace(plain, embedding=embedding_of(problem, plain.centre, plain.factor))


def automatic_scaling(problem: PhysicsProblem) -> Scaling:
    """Skewed positive inputs enter as logarithms, and those that only the limit state uses do not enter at all."""
    ranges = list(problem.domain.values())
    used, logarithmic = [True] * len(ranges), []
    for name, marginal in problem.inputs.joint.marginals.items():
        least, median, most = marginal.from_standard(np.array([-_TAIL_REACH, 0, _TAIL_REACH]))
        ends = span(marginal, _INPUT_REACH + 1)
        skewed = marginal.support()[0] >= 0 and least > 0 and most - median > 2 * (median - least)
        # A density that is high near zero would only trade one long tail for another.
        skewed = skewed and median / least < (most / median) ** 2
        for _ in range(getattr(problem.inputs[name], "size", 1)):
            logarithmic += [len(ranges)] * bool(skewed)
            ranges.append((np.log(ends[0]), np.log(ends[1])) if skewed else (ends[0], ends[1]))
            used.append(name in problem.names_in_use)
    low, high = np.transpose(ranges)
    multipliers = tuple(row for row in range(len(problem.domain), len(used)) if used[row])
    if len(problem.fields) * len(multipliers) > _MOST_PRODUCTS:
        multipliers = ()
    centre, factor = (low + high) / 2, 2 / (high - low) * used
    return Scaling(centre, factor, 1.0, tuple(logarithmic), multipliers, embedding_of(problem, centre, factor))
