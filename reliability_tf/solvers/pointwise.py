"""Residuals as plain functions of the values at a point, with their derivatives by the fields."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.points import Derivative, Lookup, Use
from ..equations.problem import PhysicsProblem
from ..equations.terms import Values
from ..execution.samples import Samples, Sizes, sample_count
from ..geometry.domain import Place

Residuals = Callable[[Values, Lookup], list[tf.Tensor]]

_TRACED_POINTS = 7
_CALL_VALUES = 2**21  # 16 MiB of inputs a call: a vector input is repeated at every point


class Linearised(NamedTuple):
    """Residuals `(count, points, samples)`, and their derivatives `(pairs, points, samples)`."""

    residuals: Array
    slopes: Array


class Pointwise:
    """The equations, or one condition, in double precision.

    Attributes:
        uses: The derivatives of fields that it reads.
        names: The inputs that it reads.
        varies_along: The coordinates that it reads.
        count: The number of residuals.
        pairs: `(residual, use)` by index, for each derivative that is not zero by the form of the function.
    """

    def __init__(self, problem: PhysicsProblem, label: str, at: Place, function: Residuals) -> None:
        self.label, self.at, self._function = label, at, function
        self._coordinates, self._sizes = list(problem.domain), problem.inputs.joint.sizes
        self._graphs: dict[tuple[Pointwise, ...], Graph] = {}
        tf.function(self._inspect, autograph=False).get_concrete_function()

    def _inspect(self) -> None:
        def blank(size: int | None = None) -> tf.Tensor:
            return tf.identity(tf.zeros((_TRACED_POINTS, size) if size else _TRACED_POINTS, tf.float64))

        jets: dict[Use, tf.Tensor] = {}
        values = {name: blank(self._sizes.get(name)) for name in (*self._coordinates, *self._sizes)}
        residuals = self._function(values, lambda *use: jets.setdefault(use, blank()))
        self.uses: tuple[Use, ...] = tuple(sorted(jets))
        self.names = tuple(name for name in self._sizes if values[name].consumers())
        self.varies_along = tuple(name for name in self._coordinates if values[name].consumers())
        self.count = len(residuals)
        slopes: list[Any] = [
            tf.gradients(residual, [jets[use] for use in self.uses]) if jets else [] for residual in residuals
        ]
        self.pairs = tuple((i, j) for i, row in enumerate(slopes) for j, slope in enumerate(row) if slope is not None)

    def residuals(self, values: Values, jets: Sequence[tf.Tensor]) -> list[tf.Tensor]:
        """`values` needs the coordinates and `names`, and `jets` has a tensor for each of `uses`."""
        like, known = values[self._coordinates[0]], dict(zip(self.uses, jets, strict=True))
        unread = {name: like for name in self._sizes if name not in values}  # so that only a true misspelling is one

        def lookup(name: str, derivative: Derivative) -> tf.Tensor:
            return known[name, derivative]

        return self._function({**unread, **values}, lookup)

    def linearised(self, samples: Samples, coordinates: Mapping[str, Array], jets: Array) -> Linearised:
        """`jets` has shape `(uses, points, samples)`, and each coordinate broadcasts to `(points, samples)`."""
        return self.together_with(())(samples, [(coordinates, jets)])[0]

    def together_with(self, others: Sequence["Pointwise"]) -> "Graph":
        """Kept, since tracing costs more than a small solve."""
        if (key := tuple(others)) not in self._graphs:
            self._graphs[key] = Graph((self, *others), self._coordinates, self._sizes)
        return self._graphs[key]


class Graph:
    """Several functions, each at its own points, in one call with one tensor: TensorFlow charges for each of both.

    It is a plain graph, as XLA would compile anew for every mesh and batch.
    """

    def __init__(self, functions: Sequence[Pointwise], coordinates: Sequence[str], sizes: Sizes) -> None:
        self._functions, self._coordinates = functions, coordinates
        self._sizes = {name: size for name, size in sizes.items() if any(name in each.names for each in functions)}
        self._heights = [each.count + len(each.pairs) for each in functions]
        self._general = tf.function(self._traced, autograph=False)
        try:
            # With no second parameter: one that has a default makes TensorFlow format the tensor at every call.
            any_size = tf.function(lambda packed: self._traced(packed), autograph=False)
            self._call = any_size.get_concrete_function(tf.TensorSpec((None, None), tf.float64))
        except (TypeError, ValueError):  # the user's code needs to know the number of points
            self._call = None

    def __call__(self, samples: Samples, sets: Sequence[tuple[Mapping[str, Array], Array]]) -> list[Linearised]:
        count, points = sample_count(samples), [jets.shape[1] for _, jets in sets]
        width = sum(size or 1 for size in self._sizes.values()) + max(self._heights)
        if width * sum(points) * count > _CALL_VALUES and count * max(points) > 1:
            return self._in_halves(samples, sets, 2 if count > 1 else 1)
        rows = [np.reshape(points, (-1, 1)), *(samples[name].reshape(count, -1).T for name in self._sizes)]
        for coordinates, jets in sets:
            rows += [np.broadcast_to(coordinates[name], jets.shape[1:]) for name in self._coordinates]
            rows.append(jets.reshape(-1, count))
        packed = tf.constant(np.concatenate([np.broadcast_to(rows[0], (len(sets), count)), *rows[1:]], dtype=float))
        found = (self._call(packed) if self._call else self._general(packed, tuple(points))).numpy()
        blocks = np.split(found, np.cumsum(np.multiply(self._heights, points))[:-1])
        shaped = (block.reshape(*shape, count) for block, *shape in zip(blocks, self._heights, points, strict=True))
        return [Linearised(b[: f.count], b[f.count :]) for b, f in zip(shaped, self._functions, strict=True)]

    def _in_halves(
        self, samples: Samples, sets: Sequence[tuple[Mapping[str, Array], Array]], axis: int
    ) -> list[Linearised]:
        """Of the samples, or of the points of a single one."""
        halves = []
        for half in (0, 1):

            def cut(values: Array, along: int, half: int = half) -> Array:
                return np.array_split(values, 2, along)[half]

            own = {name: cut(values, 0) for name, values in samples.items()} if axis == 2 else samples
            parts = [
                (
                    {name: cut(np.broadcast_to(at, jets.shape[1:]), axis - 1) for name, at in places.items()},
                    cut(jets, axis),
                )
                for places, jets in sets
            ]
            halves.append(self(own, parts))
        return [
            Linearised(*(np.concatenate(each, axis) for each in zip(*pair, strict=True)))
            for pair in zip(*halves, strict=True)
        ]

    def _traced(self, packed: tf.Tensor, counts: tuple[int, ...] | None = None) -> tf.Tensor:
        """Its rows are the numbers of points, the inputs, and then each function's coordinates and jets."""
        functions, samples = self._functions, packed.shape[1] or tf.shape(packed)[1]
        points = counts or tf.unstack(tf.cast(packed[: len(functions), 0], tf.int32), len(functions))
        heights = [len(functions), *(size or 1 for size in self._sizes.values())]
        for function, count in zip(functions, points, strict=True):
            heights += [count] * (len(self._coordinates) + len(function.uses))
        blocks = iter(tf.split(packed, heights)[1:])
        inputs = {
            name: tf.ensure_shape(tf.transpose(next(blocks)), (None, size)) if size else tf.reshape(next(blocks), [-1])
            for name, size in self._sizes.items()
        }
        wanted = []
        for function, count in zip(functions, points, strict=True):
            values = {name: tf.reshape(next(blocks), [-1]) for name in self._coordinates}
            values |= {name: tf.tile(inputs[name], [count, 1][: len(inputs[name].shape)]) for name in function.names}
            jets = [tf.reshape(next(blocks), [-1]) for _ in function.uses]
            residuals = function.residuals(values, jets)
            # Points do not interact, so the gradient of their sum holds each one's own derivative.
            slopes: list[Any] = [tf.gradients(residual, jets) if jets else [] for residual in residuals]
            wanted += [*residuals, *(tf.convert_to_tensor(slopes[i][j]) for i, j in function.pairs)]
        return tf.reshape(tf.concat(wanted, 0), [-1, samples])
