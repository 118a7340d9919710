"""The order of convergence of each integrator and quadrature, against closed forms.

An order is the base-2 logarithm of the factor by which the error falls when the step is halved. It is allowed to be
off by 0.2, for the terms of higher order, which still tells it from the orders beside it.
"""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt
from reliability_tf.density.characteristics.distribution import SampleDistribution
from reliability_tf.density.characteristics.sample import draw
from reliability_tf.density.characteristics.time_mesh import CHECK_NODES, NODES, TimeMesh, adapt_time_mesh
from reliability_tf.density.collocated.domain import Domain
from reliability_tf.density.collocated.marginal import SplineDistribution
from reliability_tf.density.collocated.trajectories import composite_gauss, simpson
from reliability_tf.training.deadline import Deadline

RATE = np.array([[1.5]])


def orders(errors):
    return -np.diff(np.log2(np.abs(errors)))


@pytest.fixture(scope="module")
def growth():
    """X = exp(k t), with k uniform on (1, 2)."""
    return rt.DensityProblem({"k": rt.uniform(1, 2)}, lambda p: p.k * tf.exp(p.k * p.t), 1, (0, 1)).dynamics


@pytest.fixture(scope="module")
def power():
    """The velocity (2t - 1) to an even power, whose integral from 0 to 1 is 1 / (power + 1)."""
    inputs = {"power": rt.uniform(2, 50)}
    return rt.DensityProblem(inputs, lambda p: abs(2 * p.t - 1) ** p.power, 0, (1, 1.01)).dynamics


@pytest.mark.parametrize("nodes", [1, 2, 3])
def test_the_time_mesh_has_order_2n_at_its_edges_and_n_plus_1_between_them(growth, nodes):
    times, at_the_end, anywhere = np.linspace(0, 1, 1025), [], []
    for intervals in (8, 16, 32):
        mesh = TimeMesh(growth, np.linspace(0, 1, intervals + 1))
        errors = mesh.displacements(RATE, times, nodes)[0] - np.expm1(1.5 * times)
        at_the_end.append(errors[-1])
        anywhere.append(np.abs(errors).max())
    assert orders(at_the_end) == pytest.approx(2 * nodes, abs=0.2)
    assert orders(anywhere) == pytest.approx(nodes + 1, abs=0.2)


@pytest.mark.parametrize("nodes", [NODES, CHECK_NODES])
def test_the_rules_in_use_are_exact_below_degree_2n(power, nodes):
    """Their order is too high to measure above rounding."""
    degree, mesh = 2.0 * nodes - 2, TimeMesh(power, np.array([0, 1, 1.01]))
    assert mesh.integrate(np.array([[degree]]), nodes).starts[0, 0] == pytest.approx(1 / (degree + 1), rel=1e-12)


def test_bisection_closes_in_on_a_jump_with_one_interval_for_each_halving_of_the_error():
    jump = rt.DensityProblem({"z": stats.norm(3, 1)}, lambda p: p.z * tf.cast(p.t < 0.618, p.t.dtype), 0, (0, 1))
    mesh = adapt_time_mesh(jump.dynamics, Deadline(), np.random.default_rng(0))
    intervals, error = len(mesh.edges) - 1, abs(mesh.integrate(np.ones((1, 1))).at(np.ones(1))[0, 0] - 0.618)
    assert intervals > 8
    assert error < 2.0 ** (1 - intervals)  # the length of the shortest, which holds the jump


def test_the_variants_integral_up_to_the_window_has_order_16(power):
    """The sixteenth derivative is constant, so the error is exactly proportional to that power of the step."""
    errors = [composite_gauss(power, np.array([[16.0]]), panels)[0][0] - 1 / 17 for panels in (1, 2)]
    assert orders(errors) == pytest.approx(16, abs=0.2)


def test_the_variants_trajectories_have_order_4(growth):
    grids = [np.linspace(0, 1, steps + 1) for steps in (16, 32, 64)]
    errors = [np.abs(simpson(growth, RATE, times)[0][:, 0] - np.expm1(1.5 * times)).max() for times in grids]
    assert orders(errors) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("nodes", [2, 3, 4])
def test_the_variants_quadrature_over_a_uniform_input_is_exact_up_to_degree_2n_minus_1(growth, nodes):
    domain, degrees = Domain(growth, None), np.arange(2 * nodes + 1)
    thetas, weights = domain.quadrature(nodes)
    errors = np.abs(weights @ domain.variables(thetas).T ** degrees - (2.0 ** (degrees + 1) - 1) / (degrees + 1))
    assert errors[:-1].max() < 1e-12 < errors[-1]


def test_the_variants_spline_in_x_has_order_4():
    x, errors = np.linspace(-8, 8, 4001), []
    for cells in (96, 192, 384):
        grid = np.linspace(-8, 8, cells + 1)
        errors.append(np.abs(SplineDistribution(grid, stats.norm.pdf(grid), 0).cdf(x) - stats.norm.cdf(x)).max())
    assert orders(errors) == pytest.approx(4, abs=0.2)


def test_the_distribution_over_sobol_points_converges_at_nearly_order_1(growth):
    """Random points would give 1/2, and Sobol points give 1 but for a logarithm. The test is halfway between."""
    rng, k, errors = np.random.default_rng(0), np.linspace(1, 2, 1001), []
    for count in (2**8, 2**14):
        distances = []
        for _ in range(4):
            variables, weights = map(np.hstack, zip(draw(growth, count, rng), draw(growth, count, rng), strict=True))
            levels = SampleDistribution(np.exp(variables[0]), weights / 2).cdf(np.exp(k))
            distances.append(np.abs(levels - (k - 1)).max())
        errors.append(np.mean(distances))
    assert orders(errors)[0] / 6 > 0.75
