"""The quick evaluation of a separable network at a probe, against the Keras model with its tapes."""

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.density.solved import splines
from reliability_tf.density.solved.probe import checked_probe
from reliability_tf.density.solved.response import Response
from reliability_tf.networks.bsplines import Axis, SplineSpace
from reliability_tf.networks.scaling import Scaling
from reliability_tf.pinns.gauss_newton.pointwise import Pointwise
from reliability_tf.pinns.separable.ansatz import Neurons, Separable

INPUTS = {"k": rt.lognormal(mean=1, cov=0.5), "q": rt.normal(mean=2, std=1)}
ROUNDING = {"rtol": 0, "atol": 1e-11}  # the same sums in another order, of terms up to about 100


def equations(domain, transform):
    return rt.PhysicsProblem(
        inputs=INPUTS,
        domain=domain,
        fields={"v": None, "u": transform},
        residual=lambda p: [p.diff("u", "t") - p.v, p.diff("v", "t") + p.k * p.u - p.q],
        limit_state=lambda s: 1 - s.u(**{name: high for name, (_, high) in domain.items()}),
    )


def arbitrary_network(domain, reached, rng):
    """Its time marching has `reached` this far, between -1 and 1."""
    edges = {name: np.r_[-1, -0.6, 0.1, 0.3, reached if name == "t" else 1] for name in domain}
    space = SplineSpace(tuple(Axis(each, 3, np.array([0.1]), 2) for each in edges.values()))
    low, high = np.transpose([*domain.values(), (-1, 2), (0, 5)])
    scaling = Scaling((low + high) / 2, 2 / (high - low), 1.0, logarithmic=(len(domain),))
    neurons = Neurons(rng.normal(size=(2, 5)), rng.normal(size=5), np.array([-1, 0, 1, -1, 1]))
    return Separable(scaling, space, neurons, rng.normal(size=(5, 5)), rng.normal(size=(space.size, 2, 5)))


@pytest.mark.parametrize(
    ("domain", "at", "transform", "reached"),
    [
        ({"t": (0, 3)}, {}, None, 1),
        ({"t": (0, 3)}, {}, None, 0.5),
        ({"t": (1, 4)}, {}, lambda p, net: p.q + tf.sin(p.t) * tf.tanh(net), 1),
        ({"x": (2, 7), "t": (0, 3)}, {"x": 3.1}, None, 1),
        ({"t": (0, 3), "x": (2, 7)}, {"x": 7}, lambda p, net: p.k * p.t + p.x * net / 7, 1),
    ],
    ids=["ode", "cut short", "late start with a transform", "pde", "pde with a transform"],
)
def test_the_response_and_its_velocity_are_the_models_own(domain, at, transform, reached, monkeypatch):
    monkeypatch.setattr(splines, "_BLOCK_VALUES", 32)  # several blocks
    problem, network = equations(domain, transform), arbitrary_network(domain, reached, np.random.default_rng(0))
    dynamics = Response(Pointwise(problem), network, checked_probe(problem, "u", None, at)).dynamics
    sample, (first, last) = problem.inputs.sample(9, rng=1), domain["t"]
    variables, times = problem.inputs.joint.stack(sample).T, np.linspace(0, last, 9)

    points = {name: value.repeat(9) for name, value in sample.items()} | {c: np.full(81, at[c], float) for c in at}
    t = tf.constant(np.tile(times.clip(first), 9))
    with tf.GradientTape() as tape:
        tape.watch(t)
        values = network.as_model(problem)({**points, "t": t})["u"]
    start = values.numpy().reshape(9, 9)[:, 0]
    rates = tape.gradient(values, t).numpy().reshape(9, 9) * (times >= first)

    np.testing.assert_allclose(dynamics.initial(variables), start, **ROUNDING)
    np.testing.assert_allclose(dynamics.velocities(variables, times), rates, **ROUNDING)
    np.testing.assert_allclose(dynamics.velocity(variables, times), rates.diagonal(), **ROUNDING)
    variables, times = tf.constant(variables), tf.constant(times)
    np.testing.assert_allclose(dynamics.initial_tensor(variables), start, **ROUNDING)
    np.testing.assert_allclose(dynamics.velocity_tensor(variables, times), rates.diagonal(), **ROUNDING)


def test_a_velocity_that_is_not_finite_is_refused():
    problem = equations(domain := {"t": (0, 3)}, None)
    network = arbitrary_network(domain, 1, np.random.default_rng(0))
    dynamics = Response(Pointwise(problem), network, checked_probe(problem, "u", None, None)).dynamics
    with pytest.raises(ValueError, match="velocity is NaN at t=1, k=-1, q=2"):
        dynamics.velocities(np.array([[1.0, -1.0], [2.0, 2.0]]), np.array([1.0, 2.0]))
