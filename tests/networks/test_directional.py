import numpy as np
import pytest
import tensorflow as tf

from reliability_tf.networks.directional import network_along
from reliability_tf.networks.mlp import MLP
from reliability_tf.networks.normalisation import normalised_layers


@pytest.mark.parametrize("activation", ["tanh", "swish"])
def test_the_derivative_is_that_of_a_tape(activation):
    rng = np.random.default_rng(0)
    network = MLP([3, 6, 6, 1], activation, rng)
    features, direction = tf.unstack(rng.normal(size=(2, 3, 9)))
    with tf.GradientTape() as tape:
        tape.watch(features)
        expected = network.apply(network.own_layers(), features)
    values, changes = network_along(network.own_layers(), activation, features, direction)
    assert values.numpy() == pytest.approx(expected.numpy(), abs=1e-12)
    assert changes.numpy()[0] == pytest.approx(np.sum(tape.gradient(expected, features) * direction, 0), abs=1e-12)


def test_folded_normalisation_is_keras_batch_normalisation():
    rng = np.random.default_rng(0)
    network, batch = MLP([3, 6, 6, 1], "tanh", rng), rng.normal(size=(50, 3))
    values = batch
    for dense in network.dense[:-1]:
        normalise = tf.keras.layers.BatchNormalization(center=False, scale=False, dtype="float64")
        values = normalise(tf.tanh(dense(values)), training=True)
    layers = normalised_layers(network.own_layers(), "tanh", tf.constant(batch.T))
    found = network.apply(layers, tf.constant(batch.T)).numpy().T
    assert found == pytest.approx(network.dense[-1](values).numpy(), abs=1e-5)  # Keras may work in float32
