"""Central differences converge to each route's derivative at second order. Toward a wrong one they would stall."""

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.networks.jets import network_along, tanh_network_jet
from reliability_tf.networks.mlp import MLP
from reliability_tf.networks.pinn import PINN
from reliability_tf.networks.scaling import scaling_for
from reliability_tf.networks.tangents import Tangents, weight_count
from reliability_tf.networks.taylor import closed

SIZES = (3, 5, 4, 1)
FEATURES, DIRECTION = np.random.default_rng(0).normal(size=(2, 3, 6))
WEIGHTS, CHANGE = np.random.default_rng(1).normal(0, 0.6, (2, weight_count(SIZES)))
ORDERS = [(0,), (0, 1), (0, 0, 1, 2), (1,) * 6]


def assert_second_order(moved, derivative):
    """`moved(h)` is the function at a distance h. The next term of the error is smaller by h², some 1e-5."""
    coarse, fine = (np.linalg.norm((moved(h) - moved(-h)) / (2 * h) - derivative) for h in (2e-3, 1e-3))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.01)


def network(activation="tanh"):
    made = MLP(SIZES, activation, np.random.default_rng(0))
    made.assign_flat(WEIGHTS)
    return made


def moved_along(row, distance):
    return FEATURES + distance * np.eye(3)[:, [row]]


def tangents(order, features=FEATURES, weights=WEIGHTS):
    return Tangents(weights, SIZES, features.T, closed([order]), np.ones((6, 1)))


@pytest.mark.parametrize("order", ORDERS)
def test_taylor_mode_in_tensorflow(order):
    layers = network().own_layers()

    def derivative(order, features):
        return tanh_network_jet(layers, tf.constant(features), [order])[order].numpy()

    assert_second_order(lambda h: derivative(order[1:], moved_along(order[0], h)), derivative(order, FEATURES))


@pytest.mark.parametrize("activation", ["tanh", "swish"])
def test_a_directional_derivative(activation):
    made = network(activation)
    _, derivative = network_along(made.own_layers(), activation, tf.constant(FEATURES), tf.constant(DIRECTION))
    assert_second_order(lambda h: made.apply(made.own_layers(), FEATURES + h * DIRECTION), derivative)


@pytest.mark.parametrize("order", ORDERS)
def test_taylor_mode_in_numpy(order):
    derivative = tangents(order).outputs[-1]
    assert_second_order(lambda h: tangents(order[1:], moved_along(order[0], h)).outputs[-1], derivative)


@pytest.mark.parametrize("order", ORDERS)
def test_each_points_gradient_by_the_weights(order):
    found, jacobian = tangents(order), np.empty((6, len(WEIGHTS)))
    sensitivity = np.zeros_like(found.outputs)
    sensitivity[-1] = 1
    found.jacobian(sensitivity, jacobian)
    assert_second_order(lambda h: tangents(order, weights=WEIGHTS + h * CHANGE).outputs[-1, :, 0], jacobian @ CHANGE)


@pytest.mark.parametrize(("derivatives", "activation"), [("forward", "tanh"), ("tapes", "tanh"), ("tapes", "sin")])
def test_through_an_output_transform(derivatives, activation):
    problem = rt.PhysicsProblem(
        {"a": rt.uniform(1, 2)},
        {"x": (-4, 4), "t": (-3, 3)},
        {"u": lambda p, net: tf.sin(p.a * p.x) * p.t * tf.exp(net)},
        lambda p: p.u,
        lambda s: s.a,
    )
    model = PINN(problem, network(activation), scaling_for(problem, {}, 0.7), derivatives)

    def field(derivative, points):
        return model.lookup(model.network.own_layers(), tf.constant(points), [derivative])("u", derivative).numpy()

    assert_second_order(lambda h: field(("t", "x"), moved_along(0, h)), field(("t", "x", "x"), FEATURES))
