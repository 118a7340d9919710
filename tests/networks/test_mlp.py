import numpy as np
import pytest
from scipy import stats

from reliability_tf.networks.mlp import MLP


def first_layer(**options):
    layer = MLP([100, 300, 1], "tanh", np.random.default_rng(0), **options).own_layers()[0]
    return layer.matrix.numpy().ravel(), layer.bias.numpy().ravel()


def test_the_default_start_is_glorot_normal_with_no_bias():
    matrix, bias = first_layer()
    assert stats.kstest(matrix, stats.norm(0, np.sqrt(2 / 400)).cdf).pvalue > 1e-3
    assert not bias.any()


@pytest.mark.parametrize("part", [0, 1], ids=["matrix", "bias"])
def test_the_uniform_start_fills_the_reciprocal_root_of_the_inputs(part):
    assert stats.kstest(first_layer(initialisation="uniform")[part], stats.uniform(-0.1, 0.2).cdf).pvalue > 1e-3


def test_flat_weights_round_trip():
    network = MLP([2, 3, 2], "tanh", np.random.default_rng(0))
    flat = np.arange(network.count_params()) / 7
    network.assign_flat(flat)
    assert (network.flat_weights() == flat).all()
