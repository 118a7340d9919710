"""What a family returns, and the seeded draws from which it is made."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import tensorflow as tf

import reliability_tf as rt


@dataclass(frozen=True)
class Case:
    """A problem that still lacks its threshold.

    Attributes:
        description: The drawn difficulty.
        statement: The arguments of `rt.PhysicsProblem`, other than the limit state.
        limit_state: Takes the solution and a threshold. It is zero where the threshold equals the response.
        response: Takes inputs by attribute and a resolution of 1, 2, 4 or more, and solves without the library.
        fails_low: Whether failure is a response below the threshold.
        oscillates: Whether the response may rise and fall with any input but the first, which is the load.
        banded: Whether it may do so with any input, so that its failures lie in bands.
    """

    description: str
    statement: dict[str, Any]
    limit_state: Callable[[Any, Any], Any]
    response: Callable[[Any, int], np.ndarray]
    fails_low: bool = field(default=False, kw_only=True)
    oscillates: bool = field(default=False, kw_only=True)
    banded: bool = field(default=False, kw_only=True)

    def problem(self, threshold: float) -> rt.PhysicsProblem:
        return rt.PhysicsProblem(**self.statement, limit_state=lambda s: self.limit_state(s, threshold))


class Draw:
    """The random choices of one member of a family."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def log(self, low: float, high: float) -> float:
        """A log-uniform number of three digits."""
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def inputs(self, every: bool = False, **moments: tuple[float, float]) -> dict[str, Any]:
        """`inputs` and `correlation`, from positive means and the largest coefficients of variation.

        The first is a load, and is always random. Unless `every` is set, some others may be held at their means.
        """
        load, *others = moments
        count = len(others) if every else self.rng.choice(5, p=[0.08, 0.27, 0.35, 0.25, 0.05])
        chosen = [str(name) for name in self.rng.permutation(others)[:count]]
        inputs: dict[str, Any] = {name: mean for name, (mean, _) in moments.items()}
        for name in [load, *chosen]:
            mean, most = moments[name]
            inputs[name] = self._distribution(mean, most * self.log(0.5, 1), name == load)
        correlation = {}
        if len(chosen) >= 2 and self.rng.random() < 0.5:
            correlation[chosen[0], chosen[1]] = float(self.rng.choice([-0.4, 0.3, 0.5, 0.7]))
        return {"inputs": inputs, "correlation": correlation}

    def _distribution(self, mean: float, cov: float, is_load: bool) -> Any:
        kinds = ["lognormal", "gumbel", "weibull"] if is_load else ["lognormal", "uniform"]
        if cov <= 0.1:  # wider ones would come near zero or pass it
            kinds += ["normal"] if is_load else ["normal", "weibull"]
        kind = str(self.rng.choice(kinds))
        if kind == "uniform":
            return rt.uniform(mean * (1 - math.sqrt(3) * cov), mean * (1 + math.sqrt(3) * cov))
        return getattr(rt, kind)(mean=mean, cov=cov)

    def record(self, duration: float, knots: int) -> tuple[np.ndarray, np.ndarray]:
        """An irregular load that starts at zero, swells to a peak of one and fades."""
        shares = np.linspace(0, 1, knots)
        values = self.rng.standard_normal(knots) * shares * np.exp(-3 * shares)
        return duration * shares, values / np.abs(values).max()

    def edges(self, low: float, high: float, layers: int) -> np.ndarray:
        """The faces of layers whose thicknesses differ by up to ten times."""
        depths = np.cumsum([0] + [self.log(1, 10) for _ in range(layers)])
        return np.append(low + (high - low) * depths[:-1] / depths[-1], high)


def by_layer(x: Any, edges: Sequence[float] | np.ndarray, values: Sequence[Any]) -> Any:
    """The value of the layer in which each `x` lies."""
    result = values[-1]
    for edge, value in zip(edges[-2:0:-1], values[-2::-1], strict=True):
        result = tf.where(x < float(edge), value, result)
    return result


def at(residual: Callable[[Any], Any], **place: float) -> rt.Condition:
    return rt.Condition(at=place, residual=residual)
