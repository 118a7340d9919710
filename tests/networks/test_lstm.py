import numpy as np
import pytest
import tensorflow as tf

from reliability_tf.networks.lstm import LSTM


@pytest.mark.parametrize("normalise", [False, True])
def test_the_fast_path_agrees_with_keras_own_layers(normalise):
    rng = np.random.default_rng(0)
    network, sequence = LSTM(3, 2, 4, 5, rng), rng.normal(size=(3, 6, 7))
    parts = network.unpack(tf.constant(network.flat_weights()))
    outputs, plain = network.apply(parts, tf.constant(sequence), normalise=normalise)
    before = network(sequence.T).numpy().T
    network.assign(plain)
    assert pytest.approx(outputs.numpy(), abs=1e-10) == network(sequence.T).numpy().T
    assert np.allclose(before, outputs) != normalise


def test_an_output_remembers_the_past_and_not_the_future():
    network, sequence = LSTM(1, 2, 4, 1, np.random.default_rng(0)), np.zeros((2, 5, 1))
    sequence[1, 2] = 1
    change = np.ptp(network(sequence).numpy(), axis=0).ravel()
    assert list(change > 1e-12) == [False, False, True, True, True]
