import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given, settings
from hypothesis import strategies as st

from reliability_tf.networks.mlp import MLP
from reliability_tf.networks.tangents import Tangents, weight_count
from reliability_tf.networks.taylor import closed

SIZES = (3, 5, 4, 4)  # two outputs, each a mixture of two neurons


def by_nested_tapes(weights, features, mixing, order):
    network = MLP(SIZES, "tanh", np.random.default_rng(0))
    columns = [tf.constant(column) for column in features.T]

    def derivative(order, output):
        if not order:
            last = network.apply(network.unpack(weights), tf.stack(columns))
            return tf.reduce_sum(last[2 * output : 2 * output + 2] * mixing.T, axis=0)
        with tf.GradientTape() as tape:
            tape.watch(columns)
            inner = derivative(order[1:], output)
        return tape.gradient(inner, columns[order[0]])

    return tf.stack([derivative(order, output) for output in range(2)], axis=1)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 2), max_size=4).map(sorted).map(tuple), st.integers(0, 100))
def test_derivatives_and_their_gradients_match_nested_tapes(order, seed):
    rng = np.random.default_rng(seed)
    weights = rng.normal(0, 0.6, weight_count(SIZES))
    features, mixing, orders = rng.normal(size=(2, 3)), rng.normal(size=(2, 2)), closed([order])
    sensitivity = np.zeros((len(orders), 2, 2))
    sensitivity[-1] = rng.normal(size=(2, 2))

    with tf.GradientTape(persistent=True) as tape:
        tape.watch(watched := tf.constant(weights))
        expected = by_nested_tapes(watched, features, mixing, order)
        at_each_point = tf.unstack(tf.reduce_sum(expected * sensitivity[-1], axis=1))
    rows = np.array([tape.gradient(each, watched) for each in at_each_point])

    tangents, jacobian = Tangents(weights, SIZES, features, orders, mixing), np.empty_like(rows)
    tangents.jacobian(sensitivity, jacobian)
    assert tangents.outputs[-1] == pytest.approx(expected.numpy(), abs=1e-11)  # rounding only
    assert jacobian == pytest.approx(rows, abs=1e-10)
    assert tangents.gradient(sensitivity) == pytest.approx(rows.sum(axis=0), abs=1e-10)


def test_a_row_of_weights_for_each_point_equals_separate_networks():
    rng, orders = np.random.default_rng(0), closed([(0, 1)])
    weights, features, mixing = rng.normal(size=(3, weight_count(SIZES))), rng.normal(size=(3, 3)), np.ones((3, 2))
    separate = [Tangents(weights[i], SIZES, features[[i]], orders, mixing[[i]]).outputs for i in range(3)]
    assert Tangents(weights, SIZES, features, orders, mixing).outputs == pytest.approx(np.hstack(separate))
