"""Extra features of the coordinates, through which a smooth network repeats, bends at a break, or follows a layer.

Any function of a sine and a cosine is periodic. Any smooth function of splines of degree m has m - 1 continuous
derivatives at their knots, and may jump in the next: just what an equation of order m asks where its coefficients jump.
A smooth function of the logarithm of a distance can vary on every scale, as a solution does in a thin layer.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf
from scipy.interpolate import BSpline

from ..base.arrays import Array
from ..equations.knots import merged
from ..equations.problem import PhysicsProblem, order_along

_MOST_BREAKS = 32  # along a coordinate; chosen, as each adds a weight to every neuron of the first layer
_LOGARITHM_GAIN = 0.5  # chosen, so that a neuron of unit weight spans a decade or two. Stored models depend on it


@dataclass(frozen=True)
class _Waves:
    row: int
    start: float
    length: float
    size: int = 2

    def __call__(self, x: Any, order: int) -> list[Any]:
        """With the range of the coordinate that they replace."""
        sin, frequency = tf.sin if tf.is_tensor(x) else np.sin, 2 * math.pi / self.length
        angle, amplitude = frequency * (x - self.start), self.length / 2 * frequency**order
        return [amplitude * sin(angle + (order + quarter) * math.pi / 2) for quarter in range(self.size)]


@dataclass(frozen=True, eq=False)
class _Splines:
    row: int
    starts: Array  # of the pieces
    derivatives: Array  # at those, of shape (degree + 1, splines, pieces)

    @property
    def size(self) -> int:
        return self.derivatives.shape[1]

    def __call__(self, x: Any, order: int) -> list[Any]:
        if tf.is_tensor(x):
            starts, derivatives = tf.constant(self.starts, x.dtype), tf.constant(self.derivatives, x.dtype)
            piece = tf.reduce_sum(tf.cast(x >= starts[1:, None], tf.int32), axis=0)
            offset, local = x - tf.gather(starts, piece), tf.unstack(tf.gather(derivatives, piece, axis=2))
        else:
            piece = np.searchsorted(self.starts[1:], x, side="right")
            offset, local = x - self.starts[piece], list(self.derivatives[:, :, piece])
        total = 0 * local[0]
        for power in reversed(range(len(local) - order)):
            total = local[order + power] + total * offset / (power + 1)
        return tf.unstack(total) if tf.is_tensor(x) else list(total)


@dataclass(frozen=True)
class Logarithm:
    """Of the distance from a `place`, with its sign. It is the inverse hyperbolic sine, so linear within `width`."""

    row: int
    place: float
    width: float
    middle: float  # the value that becomes zero
    size: int = 1

    def __call__(self, x: Any, order: int) -> list[Any]:
        z = (x - self.place) / self.width
        if not order:
            return [_LOGARITHM_GAIN * ((tf.asinh if tf.is_tensor(x) else np.arcsinh)(z) - self.middle)]
        # From (1 + z²) y″ + z y′ = 0, by Leibniz's rule.
        lower, derivative = 0, (1 + z * z) ** -0.5
        for n in range(order - 1):
            lower, derivative = derivative, -((2 * n + 1) * z * derivative + n * n * lower) / (1 + z * z)
        return [_LOGARITHM_GAIN * derivative / self.width**order]


@dataclass(frozen=True)
class Embedding:
    """Works on scaled features of shape `(features, points)`, as tensors or arrays. A periodic one is set to zero."""

    parts: tuple[_Waves | _Splines | Logarithm, ...] = ()

    @property
    def size(self) -> int:
        """The number of features that it adds."""
        return sum(part.size for part in self.parts)

    def description(self) -> list[dict[str, Any]]:
        return [dict(vars(part)) for part in self.parts]

    @classmethod
    def rebuilt(cls, described: list[dict[str, Any]]) -> "Embedding":
        return cls(
            tuple(
                _Splines(part["row"], np.array(part["starts"]), np.array(part["derivatives"]))
                if "starts" in part
                else (Logarithm if "place" in part else _Waves)(**part)
                for part in described
            )
        )

    @property
    def logarithms(self) -> list[Logarithm]:
        return [part for part in self.parts if isinstance(part, Logarithm)]

    def extended(self, logarithms: Iterable[Logarithm]) -> "Embedding":
        return Embedding((*self.parts, *logarithms))

    @property
    def periodic(self) -> list[int]:
        return [part.row for part in self.parts if isinstance(part, _Waves)]

    def __call__(self, features: Any, row: int | None = None, order: int = 0) -> Any:
        """The network's arguments, or their derivatives of this `order` by one `row` of the features."""
        if not self.parts:
            return features
        kept = np.ones((features.shape[0], 1)) if row is None else np.arange(features.shape[0])[:, None] == row
        kept = kept * float(order < 2)
        kept[self.periodic] = 0
        library: Any = tf if tf.is_tensor(features) else np
        extra = [
            each if row in (None, part.row) else library.zeros_like(each)
            for part in self.parts
            for each in part(features[part.row], order)
        ]
        plain = library.ones_like(features) if order else features
        if library is tf:
            return tf.concat([plain * tf.constant(kept, features.dtype), tf.stack(extra)], axis=0)
        return np.vstack([plain * kept, *extra])

    def derivatives(self, features: Any, orders: Any) -> dict[tuple[int, ...], Any]:
        """Those of the network's arguments, for the `orders` by one coordinate alone. The mixed ones are zero."""
        pure = [order for order in orders if len(set(order)) == 1] if self.parts else []
        return {order: self(features, order[0], len(order)) for order in pure}


def embedding_of(problem: PhysicsProblem, centre: Array, factor: Array) -> Embedding:
    parts: list[_Waves | _Splines] = []
    inside = merged(problem.domain, problem.breaks)
    for row, (name, (low, high)) in enumerate(problem.domain.items()):
        edges, periodic = (np.r_[low, inside[name], high] - centre[row]) * factor[row], name in problem.periodic
        if periodic:
            parts.append(_Waves(row, float(edges[0]), float(edges[-1] - edges[0])))
        # The ends of a period are a break too, if it has any. With more breaks than the limit, the network is smooth.
        if len(edges) - 2 <= _MOST_BREAKS and (len(edges) > 2 or (periodic and problem.breaks.get(name))):
            parts.append(_splines(row, edges, max(order_along(problem, name), 1), periodic))
    return Embedding(tuple(parts))


def _splines(row: int, edges: Array, degree: int, periodic: bool) -> _Splines:
    if periodic:
        edges = edges if len(edges) > 2 else np.linspace(edges[0], edges[1], 3)  # on one piece it would be constant
        pieces = len(edges) - 1
        turns, index = np.divmod(np.arange(-degree, pieces + degree + 1), pieces)
        knots = edges[index] + turns * (edges[-1] - edges[0])
        weights = np.eye(pieces)[np.arange(pieces + degree) % pieces]
    else:
        knots, weights = np.pad(edges, degree, "edge"), np.eye(len(edges) - 1 + degree)
    splines, middles = BSpline(knots, weights, degree), (edges[:-1] + edges[1:]) / 2
    # From the middle of each piece, since rounding could put its start in the piece before.
    at_middles, back = [splines(middles, order).T for order in range(degree + 1)], edges[:-1] - middles
    derivatives = [
        sum(each * back**power / math.factorial(power) for power, each in enumerate(at_middles[order:]))
        for order in range(degree + 1)
    ]
    return _Splines(row, edges[:-1], np.array(derivatives))
