"""The parts of `rt.pinn`'s error estimate, and the order at which each converges."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from reliability_tf.pinns.a_posteriori.defect_correction import DefectCorrection
from reliability_tf.pinns.a_posteriori.quadrature import Quadrature
from reliability_tf.pinns.gauss_newton.ansatz import Ansatz
from reliability_tf.pinns.gauss_newton.context import open_context
from reliability_tf.pinns.gauss_newton.normalisation import normalised
from reliability_tf.pinns.gauss_newton.pointwise import Pointwise
from reliability_tf.pinns.gauss_newton.sampler import Sampler, first_pool
from reliability_tf.training.deadline import Deadline

LINE = np.column_stack([stats.norm.ppf((np.arange(4096) + 0.5) / 4096), np.full(4096, 3.0)])
CLOUD = np.random.default_rng(0).standard_normal((1024, 60))  # too many axes for any polynomial


def quadrature_errors(points, values, count, repeats):
    """The true error of the mean, and its standard error, for each of some seeds."""
    rules = (Quadrature(points, count, np.random.default_rng(seed)) for seed in range(repeats))
    means, errors = np.transpose([rule.mean(values[rule.order]) for rule in rules])
    return means - values.mean(), errors


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_the_quadrature_is_exact_for_a_cubic():
    x = LINE[:, 0]
    assert quadrature_errors(LINE, 1 + x + x**2 + x**3, 16, 5)[0] == pytest.approx(0, abs=1e-10)


def test_along_a_curve_the_quadrature_has_order_one():
    """A golden-ratio sequence has a discrepancy of log(n) / n, and that logarithm takes up to 0.25 off the slope."""
    few, many = (rms(quadrature_errors(LINE, np.cos(2 * LINE[:, 0]), count, 40)[0]) for count in (16, 256))
    assert np.log(few / many) / np.log(16) > 0.75


def test_in_many_dimensions_the_quadrature_has_order_one_half_and_knows_its_error():
    values = np.random.default_rng(1).standard_normal(len(CLOUD))
    (few, claimed), (many, _) = (quadrature_errors(CLOUD, values, count, 40) for count in (16, 128))
    # The logarithm of a root mean square of 40 has a standard error of 0.11. Each tolerance is four of its own.
    assert np.log(rms(few) / rms(many)) / np.log(8) == pytest.approx(0.5, abs=0.3)
    assert np.log(rms(few) / rms(claimed)) == pytest.approx(0, abs=0.45)


def test_defect_correction_of_a_linear_equation_removes_an_error_of_any_size(connected):
    """Adding c to `net` adds c to u(1), whose exact value at the median k is 1 / e."""
    problem, trained, rng = connected.model.problem, Ansatz.of(connected.model), np.random.default_rng(0)
    with open_context(Pointwise(problem), lambda s: s.u(t=1) - np.exp(-1), 0.01, Deadline()) as context:
        sampler, pool = Sampler(context.equations, rng), first_pool(problem.inputs, rng)
        for planted in (0.01, 0.1):
            spoilt = normalised(sampler, replace(trained, offset=trained.offset + planted), pool)
            found = DefectCorrection(context, spoilt, rng).at(np.zeros((1, 1)))
            assert found.before == pytest.approx([planted], rel=0.1)  # the trained network has an error of its own
            assert abs(found.after[0]) < 1e-3 * planted  # far under the quarter that the error budget allows
