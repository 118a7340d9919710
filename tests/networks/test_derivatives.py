import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.networks.mlp import MLP
from reliability_tf.networks.pinn import PINN, solution_of
from reliability_tf.networks.scaling import scaling_for
from reliability_tf.pinns import loss as loss_module
from reliability_tf.pinns.collocation import latin_hypercube
from reliability_tf.pinns.loss import ResidualLoss


def untrained(problem, derivatives="forward", activation="tanh"):
    sizes = [len(problem.domain) + problem.inputs.dimension, 6, 6, len(problem.fields)]
    network = MLP(sizes, activation, np.random.default_rng(0))
    return PINN(problem, network, scaling_for(problem, {"t": (0, 3)}, 0.7), derivatives)


@pytest.fixture(scope="module")
def system():
    """Two fields, one without a transform; mixed and fourth derivatives; a soft condition; every kind of input."""
    return rt.PhysicsProblem(
        inputs={"a": rt.normal(mean=1, std=0.1), "c": 2.0, "z": rt.iid(rt.uniform(0, 1), 2)},
        domain={"x": (0, 2), "t": (0, 0.5)},
        fields={"u": lambda p, net: tf.sin(p.a * p.x) * p.t * tf.exp(net) + p.x**3, "v": None},
        residual=lambda p: [p.diff("u", "x", "x", "x", "x") + p.c * p.v, p.diff("v", "t", "x") * p.z[:, 1] - p.u],
        conditions=[rt.Condition(at={"x": 2}, residual=lambda p: p.diff("v", "x") - p.a)],
        limit_state=lambda s: s.u(x=1, t=0.5),
    )


def point_sets(problem, count):
    return [latin_hypercube(problem, term, count, "distribution", np.random.default_rng(1)) for term in problem.terms]


@pytest.mark.parametrize("derivatives", ["forward", "tapes"])
def test_derivatives_of_a_known_field_are_exact(derivatives):
    problem = rt.PhysicsProblem(
        {"a": rt.uniform(1, 2)},
        {"x": (0, 2), "t": (0, 1)},
        {"u": lambda p, net: tf.sin(p.a * p.x) * tf.exp(2 * p.t)},
        lambda p: p.u,
        lambda s: s.a,
    )
    a = np.array([1.2, 1.9])
    u = solution_of(untrained(problem, derivatives), {"a": a}).u
    assert u.diff("x", "t", "x").diff("x")(x=0.7, t=0.3) == pytest.approx(
        -2 * a**3 * np.cos(0.7 * a) * np.exp(0.6), rel=1e-13
    )


@pytest.mark.parametrize("activation", ["tanh", "swish"])
def test_derivatives_through_the_network_match_differences(system, activation):
    u, step = solution_of(untrained(system, activation=activation), system.inputs.sample(3, rng=0)).u, 1e-4
    second = (u(x=1 + step, t=0.2) - 2 * u(x=1, t=0.2) + u(x=1 - step, t=0.2)) / step**2
    assert u.diff("x", "x")(x=1, t=0.2) == pytest.approx(second, rel=1e-6)
    assert u.diff("t")(x=1, t=0.2) == pytest.approx(
        (u(x=1, t=0.2 + step) - u(x=1, t=0.2 - step)) / (2 * step), rel=1e-6
    )


def test_both_paths_give_one_loss_and_gradient(system):
    weights = tf.constant(untrained(system).network.flat_weights())
    forward, taped = (
        ResidualLoss(untrained(system, path), point_sets(system, 50)).value_and_gradient(weights, tf.float64)
        for path in ("forward", "tapes")
    )
    assert float(forward[0]) == pytest.approx(float(taped[0]), rel=1e-12)
    assert forward[1].numpy() == pytest.approx(taped[1].numpy(), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("shards", [1, 3])
def test_chunks_and_shards_give_the_plain_mean_and_its_gradient(cooling, monkeypatch, shards):
    monkeypatch.setattr(loss_module, "SHARD_WORK", 1)
    monkeypatch.setattr(loss_module, "thread_count", lambda: shards)
    problem = rt.PhysicsProblem(**cooling)
    model, [points] = untrained(problem), point_sets(problem, 1001)
    t, k = map(tf.constant, points)
    with tf.GradientTape() as outer:
        with tf.GradientTape() as inner:
            inner.watch(t)
            u = model({"t": t, "k": k})["u"]
        plain = tf.reduce_mean((inner.gradient(u, t) + k * u) ** 2)
    parts = [tf.transpose(part) for part in outer.gradient(plain, model.trainable_variables)]

    loss, gradient = ResidualLoss(model, [points]).value_and_gradient(
        tf.constant(model.network.flat_weights()), tf.float64
    )
    assert float(loss) == pytest.approx(float(plain), rel=1e-12)
    assert gradient.numpy() == pytest.approx(MLP.pack(parts).numpy(), rel=1e-9, abs=1e-13)


def test_hard_conditions_hold_before_any_training():
    delta = np.array([0.0, 0.03, 0.1])
    u = solution_of(untrained(rt.catalog.burgers().physics), {"delta": delta}).u
    assert u(x=-1, t=4) == pytest.approx(1 + delta, abs=1e-15)
    assert u(x=1, t=4) == pytest.approx([-1] * 3, abs=1e-15)
    assert u(x=0, t=0) == pytest.approx(delta / 2, abs=1e-15)
    start = untrained(rt.catalog.cascade().physics)({"t": [0.0], "Z": np.ones((1, 6))})
    assert {name: float(value[0]) for name, value in start.items()} == {"e1p": 0, "e2p": 1, "e3p": 0}


def test_collocation_points_form_a_latin_hypercube(system):
    interior, condition = point_sets(system, 40)
    for unit in (interior[0] / 2, interior[1] / 0.5, system.inputs["a"].cdf(interior[2]), interior[4]):
        assert sorted((unit * 40).astype(int)) == list(range(40))
    assert (condition[0] == 2).all()


def test_a_box_spans_five_deviations_within_the_support(system):
    points = latin_hypercube(system, system.terms[0], 2000, "box", np.random.default_rng(0))[2:4]
    assert np.ravel([points.min(axis=1), points.max(axis=1)]) == pytest.approx([0.5, 0, 1.5, 1], abs=1e-3)


def test_high_derivatives_of_a_power_at_its_zero():
    def shear_at_the_ends(transform):
        beam = rt.PhysicsProblem({"q": rt.uniform(1, 2)}, {"t": (0, 2)}, {"w": transform}, lambda p: p.w, lambda s: s.q)
        return solution_of(untrained(beam), {"q": np.ones(2)}).w.diff("t", "t", "t")(t=[0, 2])

    product = shear_at_the_ends(lambda p, net: p.t * p.t * (2 - p.t) * (2 - p.t) * net)
    assert shear_at_the_ends(lambda p, net: p.t**2 * (2 - p.t) ** 2 * net) == pytest.approx(product, rel=1e-12)
