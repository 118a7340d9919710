"""The networks on layers, periods and tables, against closed forms."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt

pytestmark = pytest.mark.filterwarnings("ignore::reliability_tf.ReliabilityWarning")

E = stats.lognorm(0.1)
SMALL = {"width": 8, "points": 128, "condition_points": 16, "sampling_tolerance": 0.5, "progress": False, "rng": 0}


def stepped_cantilever():
    """Twice as stiff in its first half. A unit load deflects its tip by 3 / (16 E)."""

    def moment(p):
        return tf.where(p.x < 0.5, 2 * p.E, p.E) * p.diff("w", "x", "x")

    return rt.PhysicsProblem(
        {"E": E},
        {"x": (0, 1)},
        ["w"],
        lambda p: p.diff(moment, "x", "x"),
        lambda s: 0.25 - s.w(x=1),
        conditions=[
            rt.Condition({"x": 0}, lambda p: [p.w, p.diff("w", "x")]),
            rt.Condition({"x": 1}, lambda p: [moment(p), p.diff(moment, "x") + 1]),
        ],
    )


def wall(**options):
    return rt.PhysicsProblem(
        {"E": E},
        {"x": (0, 1)},
        {"T": lambda p, net: p.x + p.x * (1 - p.x) * net},
        lambda p: p.diff(lambda p: tf.where(p.x < 0.5, p.E, 4.0) * p.diff("T", "x"), "x"),
        lambda s: 0.2 + 0.3 * s.E - s.T(x=0.5),
        **options,
    )


def ring(spike=0, **options):
    """With no `spike`, u = sin x / (1 + E), whose absolute value has an integral of 4 / (1 + E)."""
    table = rt.tabulated([0, 1, 1.001, 1.002, 7], [0, 0, spike, 0, 0])
    return rt.PhysicsProblem(
        {"E": E},
        {"x": (0, 2 * np.pi)},
        ["u"],
        lambda p: p.E * p.u - p.diff("u", "x", "x") - tf.sin(p.x) - table(p.x),
        lambda s: 2.25 - abs(s.u).integral("x"),
        **options,
    )


def test_pinn_keeps_the_moment_continuous_across_a_step_that_it_finds():
    result = rt.pinn(stepped_cantilever(), tolerance=0.02, progress=False, rng=0)
    assert result.converged
    assert result.pf == pytest.approx(E.cdf(0.75), rel=0.02)


def test_pinn_imposes_a_period():
    result = rt.pinn(ring(periodic=["x"]), tolerance=0.02, progress=False, rng=0)
    assert result.converged
    assert result.pf == pytest.approx(E.cdf(4 / 2.25 - 1), rel=0.02)


def test_pinn_ra_stores_a_step_and_says_what_to_do_about_it(tmp_path):
    result = rt.pinn_ra(wall(), rmsprop_iterations=2, lbfgs_iterations=0, **SMALL)
    assert not result.converged
    assert "breaks=" in result.message
    result.save(tmp_path / "wall.npz")
    assert rt.load(tmp_path / "wall.npz", wall()).pf == result.pf
    with pytest.raises(ValueError, match="has the breaks"):
        rt.load(tmp_path / "wall.npz", wall(breaks={"x": [0.25]}))


def test_at_pinn_ra_is_periodic_from_the_start_and_its_checkpoint_knows_the_table(tmp_path):
    options = {**SMALL, "epochs": 1, "batch_size": 64, "checkpoint": tmp_path / "run.npz"}
    first, last, middle = rt.at_pinn_ra(ring(periodic=["x"]), **options).model({"x": [0, 2 * np.pi, 2], "E": 1})["u"]
    assert abs(first - last) < 1e-12 < abs(first - middle)
    with pytest.raises(ValueError, match="belongs to another training"):
        rt.at_pinn_ra(ring(spike=1, periodic=["x"]), **options)
