import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Matern

from reliability_tf.networks.deeponet import DeepONet
from reliability_tf.networks.regressor import Standardisation
from reliability_tf.surrogates.censoring import Sites, fit_sites
from reliability_tf.surrogates.designs import farthest_apart
from reliability_tf.surrogates.extrapolation import share_among_safe_calls
from reliability_tf.surrogates.kernel import LimitStateKernel
from reliability_tf.surrogates.plateaus import find_plateaus


@given(seed=st.integers(0, 1000), dimension=st.integers(1, 6), count=st.integers(1, 30))
def test_each_point_of_the_pool_is_the_farthest_from_those_before(seed, dimension, count):
    points = np.random.default_rng(seed).standard_normal((31, dimension))
    rows = [0, *farthest_apart(points, count, points[:1])]
    for index in range(1, count + 1):
        assert rows[index] == cdist(points, points[rows[:index]]).min(axis=1).argmax()


@pytest.mark.parametrize("smoothness", [1.5, 2.5, np.inf])
def test_the_kernel_without_its_trends_is_scikit_learns_matern(smoothness):
    X, lengths = np.random.default_rng(0).standard_normal((7, 4)), np.array([0.7, 2.0])
    kernel = LimitStateKernel(2, 1, False, smoothness, np.array([0.0, 1.0]), lengths, 0.0)
    ours, theirs = kernel(X), Matern(lengths, nu=smoothness)(X[:, 2:])
    assert ours - ours[0, 0] + 1 == pytest.approx(theirs, abs=1e-12)


@pytest.mark.parametrize("reduced", [False, True])
@pytest.mark.parametrize("smoothness", [1.5, 2.5, np.inf])
def test_the_kernels_gradient_and_diagonal_match_its_values(smoothness, reduced):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((6, 8))
    kernel = LimitStateKernel(3, 2, reduced, smoothness, rng.uniform(0.5, 2, 3 + 2 * reduced), np.array([1, 2.0]), 0.1)
    values, gradient = kernel(X, eval_gradient=True)
    assert kernel.diag(X) == pytest.approx(np.diag(values), rel=1e-12)
    for index, step in enumerate(1e-5 * np.eye(len(kernel.theta))):
        above, below = (kernel.clone_with_theta(kernel.theta + sign * step)(X) for sign in (1, -1))
        assert gradient[:, :, index] == pytest.approx((above - below) / 2e-5, abs=1e-7)  # central differences


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize("paired", [False, True])
def test_the_operator_loss_is_that_of_the_whole_matrix_of_pairs(stacked, paired):
    rng = np.random.default_rng(0)
    points, targets = rng.standard_normal((9, 3)), rng.standard_normal(9)
    same = Standardisation(np.zeros(3), np.ones(3)), Standardisation(0.0, 1.0)
    model = DeepONet(*same, rng, depth=2, width=4, sensors=5, reach=4.0, stacked=stacked, paired=paired)
    model.assign_flat(rng.standard_normal(model.count_params()))
    matrix = model.operator(points, points).numpy()
    assert model(points).numpy() == pytest.approx(np.diag(matrix), rel=1e-12)
    loss = model.squared_error(model.own_layers(), tf.constant(points.T), targets, np.full(9, 1 / 9))
    assert float(loss) == pytest.approx(np.mean(((np.diag(matrix) if paired else matrix) - targets) ** 2), rel=1e-12)


def test_the_branch_sees_only_the_mean_of_a_samples_variables():
    rng, inputs = np.random.default_rng(0), Standardisation(np.array([1.0, 5.0]), np.array([0.5, 3.0]))
    model = DeepONet(
        inputs, Standardisation(0.0, 1.0), rng, depth=2, width=8, sensors=5, reach=4, stacked=False, paired=False
    )
    model.assign_flat(rng.standard_normal(model.count_params()))
    rows = model.operator(np.array([[1.0, 7.0], [3.0, 5.0], [3.0, 6.0]]), rng.standard_normal((6, 2))).numpy()
    assert rows[0] == pytest.approx(rows[1], rel=1e-12)
    assert rows[0] != pytest.approx(rows[2], rel=1e-3)


@pytest.mark.parametrize(("low", "high"), [(0, np.inf), (-np.inf, -3), (1, 1.5), (12, np.inf), (-0.2, -0.1999)])
def test_one_bound_gives_the_truncated_normal_distribution(low, high):
    """A second point is known exactly, which leaves the first normal with mean 0.6 and standard deviation 0.8."""
    covariance = np.array([[1, 0.6], [0.6, 1]])
    sites = fit_sites(covariance, np.array([low, 1.0]), np.array([high, 1.0]), Sites(np.zeros(2), np.ones(2)))
    gain = np.linalg.solve(covariance + np.diag(sites.variances), covariance[0])
    exact = stats.truncnorm((low - 0.6) / 0.8, (high - 0.6) / 0.8, 0.6, 0.8)
    assert gain @ sites.targets == pytest.approx(exact.mean(), abs=0.05 * exact.std())  # the sweeps stop at 2%
    assert 1 - gain @ covariance[0] == pytest.approx(min(exact.var(), 1), rel=0.05, abs=1e-8)


def test_a_tie_by_symmetry_or_by_an_unused_input_is_no_plateau():
    u = np.array([[1.0, 2.0], [-1.0, -2.0], [1.0, 0.3], [0.4, 0.7], [3.3, 1.9]])
    assert not len(find_plateaus(u, 9 - u[:, 0] ** 2, np.zeros(5)).levels)
    low, high = find_plateaus(u, np.array([0, 2.3, np.pi, 0, 1]), np.zeros(5)).bounds(np.array([0.0, 1.0]))
    assert (low.tolist(), high.tolist()) == ([-np.inf, 1], [0, 1])


@pytest.mark.parametrize("failed_calls", [3, 40, 150])
def test_failures_far_from_every_failed_call_are_counted_however_few_those_are(failed_calls):
    design, values = np.arange(200.0)[:, None], np.arange(200.0) - failed_calls + 0.5
    failures = np.array([[-5.0], [failed_calls - 0.5], [failed_calls + 0.4], [400.0]])
    # With three failed calls, even 199 safe neighbours could be chance.
    assert share_among_safe_calls(failures, design, values) == (0 if failed_calls == 3 else 0.25)
    assert share_among_safe_calls(failures[:0], design, values) == 0
