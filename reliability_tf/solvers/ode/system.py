"""The equations and conditions on arrays whose last axis is the sample.

A field's *order* is that of its highest derivative in the equations. Its value at *depth* d is the derivative d below
that one, so depth 0 holds the unknowns of a step and the other depths hold the state. Beyond its order a field is zero.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import tensorflow as tf

from ..formulation import Formulation
from ..pointwise import Pointwise
from .linearity import is_linear
from .matrices import once

Tensors = Mapping[str, tf.Tensor]


class System:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.fields = formulation, list(formulation.fields)
        (self.time,) = formulation.problem.domain
        self.start, self.end = formulation.problem.domain[self.time]
        equations = formulation.equations
        if equations.count != len(self.fields):
            raise ValueError(
                f"residual gives {equations.count} equations for {len(self.fields)} field(s). The direct solver needs "
                "exactly one for each field, so leave out those that follow from the others."
            )
        self.orders = np.array(
            [max((len(by) for used, by in equations.uses if used == name), default=0) for name in self.fields]
        )
        self.depth = max(int(self.orders.max()), 1)
        self.exists = np.arange(self.depth + 1)[:, None] <= self.orders
        sizes = formulation.problem.inputs.joint.sizes
        self.shapes = {name: (sizes[name],) if sizes[name] else () for name in equations.names}
        self.linear, self.explicit = self._linearity()
        # A step uses each of these several times, and tracing them is most of the set-up of a large system.
        self.slopes = tf.function(self._slopes, autograph=False)
        self._flat = tf.function(self._residuals, autograph=False)

    def places(self, term: Pointwise) -> list[tuple[int, int]]:
        """The depth and the field of each derivative that a term uses."""
        indices = [self.fields.index(name) for name, _ in term.uses]
        return [(int(self.orders[i]) - len(by), i) for i, (_, by) in zip(indices, term.uses, strict=True)]

    def name(self, depth: int, field: int) -> str:
        """As the user would write it."""
        name, order = self.fields[field], self.orders[field] - depth
        return f'p.diff("{name}"' + f', "{self.time}"' * order + ")" if order else name

    def specs(self, lanes: int | None) -> dict[str, tf.TensorSpec]:
        return {name: tf.TensorSpec([lanes, *shape], tf.float64) for name, shape in self.shapes.items()}

    def residuals(self, inputs: Tensors, times: tf.Tensor, values: Sequence[tf.Tensor]) -> tf.Tensor:
        """At `times` of shape (points, lanes). The result and each depth's values are (fields, points, lanes)."""
        term, points = self.formulation.equations, times.shape[0]
        jets = [values[depth][field] for depth, field in self.places(term)]
        if any(self.shapes[name] for name in term.names):  # an input with many terms is too large to repeat
            each = [self._flat({**inputs, self.time: times[p]}, [jet[p] for jet in jets]) for p in range(points)]
            return tf.stack([tf.stack(equation) for equation in zip(*each, strict=True)])
        named = {name: tf.tile(inputs[name], [points]) for name in term.names} | {self.time: tf.reshape(times, [-1])}
        residuals = term.residuals(named, [tf.reshape(jet, [-1]) for jet in jets])
        return tf.stack([tf.reshape(each, times.shape) for each in residuals])

    def _slopes(self, inputs: Tensors, time: tf.Tensor, values: Sequence[tf.Tensor], one: tf.Tensor) -> list[tf.Tensor]:
        """At one point, by the values at each depth. Each has shape (equations, fields, lanes).

        A slope that is not finite, as that of a square root at zero, is taken as zero.
        """
        term = self.formulation.equations
        places = self.places(term)
        jets = [tf.identity(values[depth][field]) for depth, field in places]
        residuals = term.residuals({**inputs, self.time: time}, jets)
        found: list[list[tf.Tensor]] = [[tf.zeros_like(time)] for _ in values]
        index = np.zeros((len(values), term.count, len(self.fields)), np.int32)
        for row, residual in enumerate(residuals):
            for (depth, field), slope in zip(places, tf.gradients(residual, jets), strict=True):
                if slope is not None:
                    index[depth, row, field] = len(found[depth])
                    found[depth].append(tf.convert_to_tensor(slope))
        slopes = [_arranged(each, where, one) for each, where in zip(found, index, strict=True)]
        return [tf.where(tf.math.is_finite(each), each, tf.zeros_like(each)) for each in slopes]

    def _residuals(self, values: Tensors, jets: list[tf.Tensor]) -> list[tf.Tensor]:
        return self.formulation.equations.residuals(values, jets)

    def _linearity(self) -> tuple[bool, bool]:
        """Whether the equations are linear with constant coefficients, and whether they are linear at depth 0."""
        term, answers = self.formulation.equations, []

        def trace(inputs: Tensors, time: tf.Tensor, jets: list[tf.Tensor]) -> None:
            residuals = term.residuals({**inputs, self.time: time}, jets)
            highest = [jet for jet, (depth, _) in zip(jets, self.places(term), strict=True) if not depth]
            answers.extend([is_linear(residuals, jets, [time]), is_linear(residuals, highest)])

        column = tf.TensorSpec([2], tf.float64)
        tf.function(trace, autograph=False).get_concrete_function(self.specs(2), column, [column] * len(term.uses))
        return answers[0], answers[1]


def _arranged(entries: list[tf.Tensor], index: np.ndarray, one: tf.Tensor) -> tf.Tensor:
    if index.size == 1:
        return entries[index.item()][None, None]
    return tf.gather(once(tf.stack(entries), one), index)
