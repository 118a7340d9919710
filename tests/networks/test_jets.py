import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st

from reliability_tf.networks.jets import network_along, tanh_network_jet
from reliability_tf.networks.mlp import MLP


@given(st.lists(st.integers(0, 2), max_size=4), st.integers(1, 3), st.integers(1, 2))
def test_taylor_mode_equals_nested_tapes(order, depth, outputs):
    rng = np.random.default_rng(0)
    network = MLP([3, *[5] * depth, outputs], "tanh", rng)
    network.assign_flat(rng.normal(size=network.count_params()))
    x = tf.constant(rng.normal(size=(4, 3)))

    def taped(remaining):
        if not remaining:
            return network(x)[:, -1]
        with tf.GradientTape() as tape:
            tape.watch(x)
            inner = taped(remaining[1:])
        return tape.gradient(inner, x)[:, remaining[0]]

    key = tuple(sorted(order))
    carried = tanh_network_jet(network.own_layers(), tf.transpose(x), [key])[key][-1]
    assert carried.numpy() == pytest.approx(taped(order).numpy(), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("activation", ["tanh", "swish"])
def test_the_directional_derivative_is_that_of_a_tape(activation):
    rng = np.random.default_rng(0)
    network = MLP([3, 6, 6, 1], activation, rng)
    features, direction = tf.unstack(rng.normal(size=(2, 3, 9)))
    with tf.GradientTape() as tape:
        tape.watch(features)
        expected = network.apply(network.own_layers(), features)
    values, changes = network_along(network.own_layers(), activation, features, direction)
    assert values.numpy() == pytest.approx(expected.numpy(), abs=1e-12)
    assert changes.numpy()[0] == pytest.approx(np.sum(tape.gradient(expected, features) * direction, 0), abs=1e-12)
