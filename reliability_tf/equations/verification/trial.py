"""A user's function, to be tried in float64 on batches of our own choosing."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ..points import Points

Key = Any  # the name of a coordinate or an input, `NET`, or a field's name with a derivative
Batch = Mapping[Key, Array]  # a row of each array is a point
Function = Callable[[Mapping[Key, Any]], Sequence[tf.Tensor]]

NET = ("raw output", ())  # the `net` of a transform; no field can have this name


class Trial:
    """`function` takes tensors like the arrays of `example`, and returns a list of tensors with one value a point.

    It runs eagerly where it can, since tracing costs as much as a hundred calls.
    """

    def __init__(self, label: str, function: Function, example: Batch, needs_graph: bool = False) -> None:
        self.label, self.function, self.example = label, function, example
        self._graphs: dict[int | None, Any] = {}
        self._slopes: dict[tuple[Key, ...], Trial] = {}
        self._needs_graph = needs_graph

    @classmethod
    def of_points(cls, label: str, function: Callable[[Points], Any], batch: Batch, *coordinates: str) -> "Trial":
        """For a plain function of `p`, which sees the names in `batch` and no field."""
        return cls(label, lambda values: [function(Points(label, values, coordinates))], batch)

    @property
    def graph(self) -> tf.Graph:
        """Its `inputs` start with those of `example`, in order."""
        return self._traced(size_of(self.example)).graph

    def __call__(self, batch: Batch) -> Array:
        """Shape `(outputs, n)`. All is NaN if the function rejects these values, as a table does beyond its end."""
        return self.with_slopes([], batch)[:, 0]

    def with_slopes(self, keys: Sequence[Key], batch: Batch) -> Array:
        """Shape `(outputs, 1 + keys, n)`: each value, then its derivatives as TensorFlow finds them."""
        tensors = {key: tf.constant(batch[key], tf.float64) for key in self.example}
        # The values are made up, and the user's code may object to them in any way.
        with suppress(Exception), np.errstate(all="ignore"):
            if not self._needs_graph:
                try:
                    return np.array([[each.numpy() for each in row] for row in self._linearised(keys, tensors)])
                except (RuntimeError, AttributeError, TypeError):  # as from tf.gradients
                    self._needs_graph = True
            return self._by_graph(keys, batch)
        return np.full((len(self.graph.outputs), 1 + len(keys), size_of(batch)), np.nan)

    def rounding(self, batch: Batch) -> Array:
        """A bound on each output's rounding error: that of every intermediate value, times its effect on the output."""
        return np.nan_to_num(self._rounding(batch))

    @cached_property
    def _rounding(self) -> "Trial":
        def bounds(values: Mapping[Key, tf.Tensor]) -> list[tf.Tensor]:
            fields = {value.op for key, value in values.items() if not isinstance(key, str)}
            return [_rounding_bound(output, fields) for output in self.function(values)]

        return Trial(self.label, bounds, self.example, self._needs_graph)

    def _by_graph(self, keys: Sequence[Key], batch: Batch) -> Array:
        if not keys:
            return np.array(
                self._traced(size_of(batch))(*(tf.constant(batch[key], tf.float64) for key in self.example))
            )[:, None]
        # One graph serves all the fields.
        fields = [key for key in self.example if not isinstance(key, str)]
        together = tuple(fields if set(keys) <= set(fields) else keys)
        if together not in self._slopes:
            self._slopes[together] = Trial(
                self.label,
                lambda values: tf.nest.flatten(self._linearised(together, values)),
                self.example,
                self._needs_graph,
            )
        found = self._slopes[together](batch).reshape(-1, 1 + len(together), size_of(batch))
        return found[:, [0, *(1 + together.index(key) for key in keys)]]

    def _linearised(self, keys: Sequence[Key], values: Mapping[Key, tf.Tensor]) -> list[list[tf.Tensor]]:
        sources = [values[key] for key in keys]
        with tf.GradientTape(persistent=True, watch_accessed_variables=False) as tape:
            tape.watch(sources)
            outputs = self.function(values)
        return [[output, *slopes_of(tape, output, sources)] for output in outputs]

    def _traced(self, size: int | None) -> Any:
        """For any size if it can be. The papers' methods also let a function read the size from a shape."""

        def flat(*tensors: tf.Tensor) -> list[tf.Tensor]:
            return list(self.function(dict(zip(self.example, tensors, strict=True))))

        def trace(size: int | None) -> Any:
            signature = [tf.TensorSpec([size, *array.shape[1:]], tf.float64) for array in self.example.values()]
            # Without partial, TensorFlow counts the traces of all instances together and warns of retracing.
            return tf.function(partial(flat), autograph=False).get_concrete_function(*signature)

        if not self._graphs:
            with suppress(TypeError, ValueError):
                self._graphs[None] = trace(None)
        if None not in self._graphs and size not in self._graphs:
            self._graphs[size] = trace(size)
        return self._graphs[None if None in self._graphs else size]


def slopes_of(tape: tf.GradientTape, output: tf.Tensor, sources: Sequence[tf.Tensor]) -> list[tf.Tensor]:
    """Points do not interact, so the gradient of their sum holds each one's own derivative."""
    found = [None] * len(sources)
    # Where there is no gradient, as for NumPy inside tf.py_function, finite differences show whether that matters.
    with suppress(LookupError, tf.errors.OpError):
        found = tape.gradient(output, list(sources)) if sources else []
    return [
        tf.zeros_like(source) + (0 if each is None else tf.convert_to_tensor(each))
        for source, each in zip(sources, found, strict=True)
    ]


def _rounding_bound(output: tf.Tensor, fields: set[tf.Operation]) -> tf.Tensor:
    """Inside a graph."""
    steps = [each for op in ancestors([output.op]) for each in op.outputs if each.dtype.is_floating]
    steps = [each for each in steps if each.shape.rank and each.shape[0] == output.shape[0]]
    total, slopes = tf.zeros_like(output), []
    try:
        slopes = tf.gradients(output, steps)
    except LookupError:  # a load may use an operation with no gradient; training needs only those after a field
        steps = [each for each in steps if fields & ancestors([each.op])]
        with suppress(LookupError):
            slopes = tf.gradients(output, steps)
    for step, slope in zip(steps, slopes, strict=False):
        if slope is not None:
            effect = tf.reduce_sum(tf.abs(step * slope), list(range(1, step.shape.rank)))
            total += tf.cast(effect, total.dtype) * float(np.finfo(step.dtype.as_numpy_dtype).eps)
    return total


def ancestors(operations: Iterable[tf.Operation]) -> set[tf.Operation]:
    """With the operations themselves."""
    found, waiting = set(), list(operations)
    while waiting:
        if (op := waiting.pop()) not in found:
            found.add(op)
            waiting += [each.op for each in op.inputs]
    return found


def size_of(batch: Batch) -> int:
    return len(next(iter(batch.values())))


def rows_of(batch: Batch, rows: np.ndarray) -> dict[Key, Array]:
    return {key: array[rows] for key, array in batch.items()}


def joined(batches: Sequence[Batch]) -> dict[Key, Array]:
    return {key: np.concatenate([each[key] for each in batches]) for key in batches[0]}


def on_lines(batch: Batch, key: Key, positions: Array) -> dict[Key, Array]:
    """Each point of `batch`, with `key` moved through that point's row of `positions`."""
    return {**rows_of(batch, np.arange(len(positions)).repeat(positions.shape[1])), key: positions.ravel()}


def written(key: Key) -> str:
    """As the user would write it."""
    if key == NET:
        return "net"
    name, derivative = (key, ()) if isinstance(key, str) else key
    return 'p.diff("{}")'.format('", "'.join([name, *derivative])) if derivative else f"p.{name}"
