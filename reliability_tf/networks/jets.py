"""Taylor-mode differentiation of a network by its inputs, in TensorFlow.

It exists for the speed of training by gradients: one pass gives every derivative, at about the cost of one forward
pass each, where nested tapes double their cost with each level. A jet maps each order to that derivative of a layer's
values. It leaves out those that are zero.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import tensorflow as tf
from numpy.polynomial import Polynomial

from .mlp import Layer
from .taylor import Order, closed, tanh_recurrences

Jet = dict[Order, tf.Tensor]


def tanh_network_jet(
    layers: Sequence[Layer], features: tf.Tensor, orders: Iterable[Order], embedded: Jet | None = None
) -> Jet:
    """Partial derivatives of shape `(outputs, n)`, for features of shape `(inputs, n)`.

    They are by the features themselves, unless `embedded` gives the features' own derivatives by something else.
    """
    orders = closed(orders)
    slopes: Jet = {order: layers[0].matrix[:, order[0], None] for order in orders if len(order) == 1}
    if embedded:
        slopes = {order: layers[0].matrix @ each for order, each in embedded.items()}
    return _propagated(layers, partial(_tanh, orders), features, slopes)


def network_along(
    layers: Sequence[Layer], activation: str, features: tf.Tensor, direction: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor]:
    """Outputs and their directional derivatives, `(outputs, n)`, for features and directions of shape `(inputs, n)`.

    A transport equation needs only this derivative, so its residual costs two passes however many coordinates it has.
    """
    activate = partial(_tanh, closed([(0,)])) if activation == "tanh" else _swish
    jet = _propagated(layers, activate, features, {(0,): layers[0].matrix @ direction})
    return jet[()], jet[(0,)]


def _propagated(layers: Sequence[Layer], activate: Callable[[Jet], Jet], features: tf.Tensor, slopes: Jet) -> Jet:
    """`slopes` are the first layer's derivatives. It is linear, so it has higher ones only if the features do."""
    jet = {**slopes, (): layers[0].matrix @ features + layers[0].bias}
    for layer in layers[1:]:
        jet = {order: _matrix_product(layer, values) for order, values in activate(jet).items()}
        jet[()] += layer.bias
    return jet


def _tanh(orders: tuple[Order, ...], jet: Jet) -> Jet:
    """Faà di Bruno's formula, by repeating the chain rule."""
    value, recurrences = tf.tanh(jet[()]), tanh_recurrences(orders)
    outer = [value, 1 - value * value]
    for k in range(2, len(orders[-1]) + 1):
        outer.append(outer[1] * tf.math.polyval([tf.constant(c, value.dtype) for c in _tanh_factor(k)], value))

    def derivative(k: int, index: int) -> tf.Tensor:
        """Of tanh⁽ᵏ⁾(z), by `orders[index]`."""
        if not index:
            return outer[k]
        first, *others = (
            (derivative(k + 1, i) if count == 1 else count * derivative(k + 1, i)) * jet[orders[j]]
            for count, i, j in reversed(recurrences[index].chain)
            if orders[j] in jet
        )
        return sum(others, first)

    return {order: derivative(0, orders.index(order)) for order in sorted(orders)}


@cache
def _tanh_factor(k: int) -> list[float]:
    """The k-th derivative of y = tanh z is (1 - y²) times this polynomial in y, highest power first."""
    factor = Polynomial([1.0])
    for _ in range(k - 1):
        factor = (factor * Polynomial([1.0, 0.0, -1.0])).deriv()
    return factor.coef[::-1].tolist()


def _swish(jet: Jet) -> Jet:
    """To first order."""
    gate = 0.5 + 0.5 * tf.tanh(0.5 * jet[()])
    value = jet[()] * gate
    return {(): value, (0,): (gate + value * (1 - gate)) * jet[(0,)]}


def _matrix_product(layer: Layer, values: tf.Tensor) -> tf.Tensor:
    if layer.matrix.shape[0] == 1:
        # XLA turns a one-row product into a loop and fuses the user's whole residual into it, once for
        # every neuron. A second row keeps it a matrix product, and nearly halves the time of a step.
        return (tf.pad(layer.matrix, [[0, 1], [0, 0]]) @ values)[:1]

    # XLA's fast CPU kernel does not take a transposed left operand, so the backward pass uses a ready copy.
    @tf.custom_gradient
    def product(matrix: tf.Tensor, values: tf.Tensor):  # type: ignore[no-untyped-def]
        return matrix @ values, lambda above: (tf.matmul(above, values, transpose_b=True), layer.transposed @ above)

    return product(layer.matrix, values)
