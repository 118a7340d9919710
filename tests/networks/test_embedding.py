from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.networks.embedding import Logarithm
from reliability_tf.networks.pinn import PINN
from reliability_tf.networks.scaling import automatic_scaling
from reliability_tf.networks.taylor import closed
from reliability_tf.pinns.gauss_newton.ansatz import Ansatz, random_ansatz
from reliability_tf.pinns.gauss_newton.system import net_at

ORDERS = closed([(0, 0, 0), (0, 1)])


def untrained(logarithms=(), **options):
    problem = rt.PhysicsProblem(
        {"a": rt.normal(mean=1, std=0.1)},
        {"x": (1, 4), "t": (0, 1)},
        ["u"],
        lambda p: p.diff("u", "t") - p.a * p.diff("u", "x", "x"),
        lambda s: s.u(x=2, t=1),
        **options,
    )
    rng = np.random.default_rng(0)
    scaling = automatic_scaling(problem)
    form = random_ansatz(problem, replace(scaling, embedding=scaling.embedding.extended(logarithms)), [6, 6], 1.0, rng)
    weights = rng.normal(0, 0.5, len(form.weights))
    return problem, Ansatz(form.scaling, form.sizes, weights, form.offset, form.scale)


def along_x(ansatz, x):
    """The value and two derivatives."""
    return net_at(ansatz, np.array([x, 0.3 + 0 * x, 1.1 + 0 * x]), closed([(0, 0)]))[..., 0]


@pytest.mark.parametrize(
    ("options", "sides"),
    [
        ({"breaks": {"x": [2, 3.5]}}, [2 - 1e-10, 2 + 1e-10]),
        ({"breaks": {"x": [2]}, "periodic": ["x"]}, [2 - 1e-10, 2 + 1e-10]),
        ({"breaks": {"x": [2]}, "periodic": ["x"]}, [4, 1]),
        ({"breaks": {"x": [1]}, "periodic": ["x"]}, [4, 1]),
    ],
)
def test_at_a_break_only_the_derivative_of_the_equations_order_jumps(options, sides):
    jumps = np.abs(np.diff(along_x(untrained(**options)[1], np.array(sides, float))))[:, 0]
    assert jumps[:2].max() < 1e-8 < 1e-3 < jumps[2]


def test_a_period_holds_for_every_derivative():
    first, last, middle = along_x(untrained(periodic=["x"])[1], np.array([1, 4, 2.5])).T
    assert first == pytest.approx(last, abs=1e-12)
    assert first != pytest.approx(middle, abs=1e-3)


def test_taylor_mode_in_numpy_and_in_tensorflow_agrees_with_tapes():
    problem, ansatz = untrained(
        [Logarithm(0, 0.2, 0.1, 0), Logarithm(1, -1, 1e-3, 5)], breaks={"x": [2], "t": [0.5]}, periodic=["x"]
    )
    points = np.random.default_rng(1).uniform([1, 0, 1.1], [4, 1, 1.1], (9, 3)).T
    forward = ansatz.as_model(problem)
    tapes = PINN(problem, forward.network, forward.scaling, "tapes")
    whole, local = net_at(ansatz, points, ORDERS), net_at(ansatz.at_inputs(points[2:, 0]), points, ORDERS)
    for index, order in enumerate(ORDERS):
        derivative = tuple(sorted("xt"[row] for row in order))
        expected = tapes.field("u", derivative, tf.constant(points)).numpy()
        for found in (
            forward.field("u", derivative, tf.constant(points)).numpy(),
            whole[index, :, 0],
            local[index, :, 0],
        ):
            assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)
