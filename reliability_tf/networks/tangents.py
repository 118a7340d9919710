"""Taylor-mode differentiation of a tanh network in NumPy, with each point's own gradient by the weights.

It exists for Gauss-Newton, which needs one gradient for every point, where a tape gives only their sum. The networks
that it trains are small and change size as they go, and NumPy has no graph to trace again each time. Arrays of
derivatives have shape `(orders, points, neurons)`.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from .taylor import Order, Products, tanh_recurrences


def split(weights: Array, sizes: Sequence[int]) -> list[tuple[Array, Array]]:
    """Views of each layer's matrix and bias, in `MLP`'s flat layout. Leading axes are kept."""
    layers, start = [], 0
    for inputs, outputs in pairwise(sizes):
        middle = start + outputs * inputs
        matrix = weights[..., start:middle].reshape(*weights.shape[:-1], outputs, inputs)
        layers.append((matrix, weights[..., middle : middle + outputs]))
        start = middle + outputs
    return layers


def weight_count(sizes: Sequence[int]) -> int:
    return sum((inputs + 1) * outputs for inputs, outputs in pairwise(sizes))


class Tangents:
    """One forward pass. `weights` is one flat vector, or, if only `outputs` is wanted, a row for each point.

    The last layer's neurons are taken in groups, and each output is a group's sum weighted by that point's row of
    `mixing`, which is held constant in the derivatives. Those are by the features themselves, unless `embedded` gives
    the features' own derivatives by something else, each of shape `(features, points)`.
    """

    def __init__(
        self,
        weights: Array,
        sizes: Sequence[int],
        features: Array,
        orders: tuple[Order, ...],
        mixing: Array,
        embedded: Mapping[Order, Array] | None = None,
    ) -> None:
        self._sizes, self._orders, self._layers, self._mixing = sizes, orders, split(weights, sizes), mixing
        values: Array = np.zeros((len(orders), *features.shape))
        values[0] = features
        for index, order in enumerate(orders):
            if embedded and order in embedded:
                values[index] = embedded[order].T
            elif len(order) == 1:
                values[index, :, order[0]] = 1
        self._inputs: list[Array] = []
        self._slopes: list[Array] = []
        for matrix, bias in self._layers:
            if self._inputs:
                values = self._tanh(values)
            self._inputs.append(values)
            if matrix.ndim == 2:
                values = (values.reshape(-1, matrix.shape[1]) @ matrix.T).reshape(*values.shape[:2], len(matrix))
            else:
                values = np.einsum("npi,oni->onp", matrix, values)
            values[0] += bias
        groups = values.reshape(*values.shape[:2], sizes[-1] // mixing.shape[1], mixing.shape[1])
        self.outputs: Array = np.einsum("onfm,nm->onf", groups, mixing)

    def _tanh(self, inner: Array) -> Array:
        outer, slope = np.empty_like(inner), np.empty_like(inner)
        np.tanh(inner[0], out=outer[0])
        np.subtract(1, outer[0] * outer[0], out=slope[0])
        for index, recurrence in enumerate(tanh_recurrences(self._orders)):
            if index:
                _sum_products(recurrence.chain, slope, inner, outer[index])
                _sum_products(recurrence.slope, outer, outer, slope[index])
        self._slopes.append(slope)
        return outer

    def jacobian(self, sensitivity: Array, out: Array) -> None:
        """Row n of `out` becomes the gradient of the sum of `sensitivity * outputs` at point n."""
        sensitivity = self._unmixed(sensitivity)
        for depth, (by_matrix, by_bias) in reversed(list(enumerate(split(out, self._sizes)))):
            by_bias[...] = sensitivity[0]
            np.matmul(sensitivity.transpose(1, 2, 0), self._inputs[depth].transpose(1, 0, 2), out=by_matrix)
            if depth:
                sensitivity = self._back(sensitivity, depth)

    def gradient(self, sensitivity: Array) -> Array:
        """The sum of the rows that `jacobian` would give."""
        result, sensitivity = np.empty(weight_count(self._sizes)), self._unmixed(sensitivity)
        for depth, (by_matrix, by_bias) in reversed(list(enumerate(split(result, self._sizes)))):
            by_bias[...] = sensitivity[0].sum(axis=0)
            by_matrix[...] = np.tensordot(sensitivity, self._inputs[depth], ((0, 1), (0, 1)))
            if depth:
                sensitivity = self._back(sensitivity, depth)
        return result

    def _unmixed(self, sensitivity: Array) -> Array:
        return (sensitivity[..., None] * self._mixing[:, None]).reshape(*sensitivity.shape[:2], -1)

    def _back(self, sensitivity: Array, depth: int) -> Array:
        matrix, slope = self._layers[depth][0], self._slopes[depth - 1]
        above = (sensitivity.reshape(-1, len(matrix)) @ matrix).reshape(slope.shape)
        below = np.empty_like(above)
        for index, recurrence in enumerate(tanh_recurrences(self._orders)):
            _sum_products(recurrence.adjoint, above, slope, below[index])
        return below


def _sum_products(products: Products, left: Array, right: Array, out: Array) -> None:
    scratch = np.empty_like(out) if len(products) > 1 else out
    for position, (count, first, second) in enumerate(products):
        term = np.multiply(left[first], right[second], out=scratch if position else out)
        if count != 1:
            term *= count
        if position:
            out += term
