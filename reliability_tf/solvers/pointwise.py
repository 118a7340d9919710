"""Residuals as plain functions of the values at a point, with their derivatives by the fields."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.points import Derivative, Lookup, Use
from ..equations.problem import PhysicsProblem
from ..equations.terms import Values
from ..execution.samples import Samples, sample_count
from ..geometry.domain import Place

Residuals = Callable[[Values, Lookup], list[tf.Tensor]]

_TRACED_POINTS = 7
_CALL_VALUES = 2**21  # 16 MiB of inputs a call: a vector input is repeated at every point


class Pointwise:
    """The equations, or one condition, in double precision.

    Attributes:
        uses: The derivatives of fields that it reads.
        names: The inputs that it reads.
        count: The number of residuals.
        pairs: `(residual, use)` by index, for each derivative that is not zero by the form of the function.
    """

    def __init__(self, problem: PhysicsProblem, label: str, at: Place, function: Residuals) -> None:
        self.label, self.at, self._function = label, at, function
        self._coordinates, self._sizes = list(problem.domain), problem.inputs.joint.sizes
        tf.function(self._inspect, autograph=False).get_concrete_function()

    def _inspect(self) -> None:
        def blank(size: int | None = None) -> tf.Tensor:
            return tf.identity(tf.zeros((_TRACED_POINTS, size) if size else _TRACED_POINTS, tf.float64))

        jets: dict[Use, tf.Tensor] = {}
        values = {name: blank(self._sizes.get(name)) for name in (*self._coordinates, *self._sizes)}
        residuals = self._function(values, lambda *use: jets.setdefault(use, blank()))
        self.uses: tuple[Use, ...] = tuple(sorted(jets))
        self.names = tuple(name for name in self._sizes if values[name].consumers())
        self.count = len(residuals)
        slopes = [tf.gradients(residual, [jets[use] for use in self.uses]) if jets else [] for residual in residuals]
        self.pairs = tuple((i, j) for i, row in enumerate(slopes) for j, slope in enumerate(row) if slope is not None)

    def residuals(self, values: Values, jets: Sequence[tf.Tensor]) -> list[tf.Tensor]:
        """`values` needs the coordinates and `names`, and `jets` has a tensor for each of `uses`."""
        like, known = values[self._coordinates[0]], dict(zip(self.uses, jets, strict=True))
        unread = {name: like for name in self._sizes if name not in values}  # so that only a true misspelling is one

        def lookup(name: str, derivative: Derivative) -> tf.Tensor:
            return known[name, derivative]

        return self._function({**unread, **values}, lookup)

    def linearised(self, samples: Samples, coordinates: Mapping[str, Array], jets: Array) -> tuple[Array, Array]:
        """The residuals, `(count, points, samples)`, and a derivative of that last shape for each of `pairs`.

        `jets` has shape `(uses, points, samples)`, and each coordinate broadcasts to `(points, samples)`.
        """
        shape = jets.shape[1], sample_count(samples)
        places = np.stack([np.broadcast_to(coordinates[name], shape) for name in self._coordinates])
        width = sum(self._sizes[name] or 1 for name in self.names) + len(self.pairs) + 1
        columns = int(np.clip(_CALL_VALUES // (width * shape[0]), 1, shape[1]))
        rows = max(_CALL_VALUES // (width * columns), 1)
        found = np.empty((self.count + len(self.pairs), *shape))
        for first in range(0, shape[1], columns):
            inputs = [tf.constant(samples[name][first : first + columns], tf.float64) for name in self.names]
            for top in range(0, shape[0], rows):
                part = np.s_[:, top : top + rows, first : first + columns]
                found[part] = self._compiled(tf.constant(places[part]), tf.constant(jets[part]), *inputs).numpy()
        return found[: self.count], found[self.count :]

    @cached_property
    def _compiled(self) -> Any:
        """A plain graph: XLA would compile anew for every mesh and batch."""
        shapes = [(len(self._coordinates), None, None), (len(self.uses), None, None)]
        shapes += [(None, self._sizes[name]) if self._sizes[name] else (None,) for name in self.names]
        function = tf.function(self._graph, autograph=False)
        try:
            return function.get_concrete_function(*(tf.TensorSpec(shape, tf.float64) for shape in shapes))
        except (TypeError, ValueError):  # the user's code needs to know the number of points
            return function

    def _graph(self, places: tf.Tensor, jets: tf.Tensor, *inputs: tf.Tensor) -> tf.Tensor:
        shape = tf.shape(places)[1:] if None in places.shape else places.shape[1:]
        values = {name: tf.reshape(places[index], [-1]) for index, name in enumerate(self._coordinates)}
        for name, given in zip(self.names, inputs, strict=True):
            values[name] = tf.tile(given, [shape[0], 1][: len(given.shape)])
        flat = [tf.reshape(jets[index], [-1]) for index in range(len(self.uses))]
        residuals = self.residuals(values, flat)
        # Points do not interact, so the gradient of their sum holds each one's own derivative.
        slopes = [tf.gradients(residual, flat) if flat else [] for residual in residuals]
        wanted = [*residuals, *(tf.convert_to_tensor(slopes[i][j]) for i, j in self.pairs)]
        return tf.stack([tf.reshape(each, shape) for each in wanted])
