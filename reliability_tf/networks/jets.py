"""Derivatives of a tanh network with respect to its inputs, carried forward through the layers.

A jet maps each `Order` to that derivative of a layer's values. An order lists the features to differentiate by,
sorted: `()` is the value itself, `(0, 0, 1)` is ∂³/∂x₀²∂x₁. One pass gives every derivative, at about the cost
of one forward pass each, where nested tapes double their cost with each level.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations

import tensorflow as tf
from numpy.polynomial import Polynomial

from .mlp import Layer

Order = tuple[int, ...]
Jet = dict[Order, tf.Tensor]


def with_lower_orders(orders: Iterable[Order]) -> list[Order]:
    """The orders, and all that the chain rule needs on the way to them."""
    return sorted({lower for order in (*orders, ()) for k in range(len(order) + 1) for lower in combinations(order, k)})


def tanh_network_jet(layers: Sequence[Layer], features: tf.Tensor, orders: Iterable[Order]) -> Jet:
    """Derivatives of shape `(outputs, n)`, for features of shape `(inputs, n)`."""
    orders = with_lower_orders(orders)
    first = layers[0]
    # Higher derivatives of the first, linear, map are zero and are left out.
    jet: Jet = {order: first.matrix[:, order[0], None] for order in orders if len(order) == 1}
    jet[()] = first.matrix @ features + first.bias
    for layer in layers[1:]:
        jet = {order: product_rule(layer, values) for order, values in _tanh(jet, orders).items()}
        jet[()] += layer.bias
    return jet


def _tanh(jet: Jet, orders: Sequence[Order]) -> Jet:
    """Faà di Bruno's formula: a sum over the ways to split an order into groups."""
    value = tf.tanh(jet[()])
    slope = 1 - value * value
    outer = {1: slope}
    for k in range(2, max(map(len, orders)) + 1):
        outer[k] = slope * tf.math.polyval([tf.constant(c, value.dtype) for c in _tanh_factor(k)], value)
    result: Jet = {(): value}
    for order in orders[1:]:
        terms = []
        for groups, count in _partition_counts(order).items():
            if all(group in jet for group in groups):
                term = outer[len(groups)] if count == 1 else count * outer[len(groups)]
                for group in groups:
                    term *= jet[group]
                terms.append(term)
        result[order] = sum(terms[1:], terms[0])
    return result


@cache
def _tanh_factor(k: int) -> list[float]:
    """The k-th derivative of y = tanh z is (1 - y²) times this polynomial in y, highest power first."""
    factor = Polynomial([1.0])
    for _ in range(k - 1):
        factor = (factor * Polynomial([1.0, 0.0, -1.0])).deriv()
    return factor.coef[::-1].tolist()


@cache
def _partition_counts(order: Order) -> Counter[tuple[Order, ...]]:
    return Counter(tuple(sorted(groups)) for groups in _partitions(order))


def _partitions(order: Order) -> Iterator[list[Order]]:
    if not order:
        yield []
        return
    for groups in _partitions(order[1:]):
        yield [order[:1], *groups]
        for index, group in enumerate(groups):
            yield [*groups[:index], order[:1] + group, *groups[index + 1 :]]


def product_rule(layer: Layer, values: tf.Tensor) -> tf.Tensor:
    if layer.matrix.shape[0] == 1:
        # XLA turns a one-row product into a loop and fuses the user's whole residual into it, once for
        # every neuron. A second row keeps it a matrix product, and nearly halves the time of a step.
        return (tf.pad(layer.matrix, [[0, 1], [0, 0]]) @ values)[:1]

    # XLA's fast CPU kernel does not take a transposed left operand, so the backward pass uses a ready copy.
    @tf.custom_gradient
    def product(matrix: tf.Tensor, values: tf.Tensor):  # type: ignore[no-untyped-def]
        return matrix @ values, lambda above: (tf.matmul(above, values, transpose_b=True), layer.transposed @ above)

    return product(layer.matrix, values)
