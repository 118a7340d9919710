import numpy as np
import pytest
import tensorflow as tf

from reliability_tf.networks.mlp import MLP
from reliability_tf.networks.normalisation import normalised_layers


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
