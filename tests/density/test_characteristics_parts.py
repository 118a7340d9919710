import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.density.characteristics.distribution import SampleDistribution, kolmogorov
from reliability_tf.density.characteristics.features import choose_features
from reliability_tf.density.characteristics.least_squares import Fit, TrainingSet
from reliability_tf.density.characteristics.sample import draw
from reliability_tf.density.characteristics.time_mesh import adapt_time_mesh
from reliability_tf.training.deadline import Deadline


@given(seed=st.integers(0, 1000), scale=st.floats(1e-9, 1e9), shift=st.floats(-100, 100), digits=st.integers(0, 8))
def test_any_sample_gives_a_distribution_that_follows_it(seed, scale, shift, digits):
    values = scale * (shift + np.random.default_rng(seed).standard_t(3, 4096).round(digits))
    distribution, x = SampleDistribution(values, np.full(4096, 1 / 4096)), np.sort(values)
    levels = distribution.cdf(x)
    assert np.abs(levels - np.searchsorted(x, x, side="right") / 4096).max() <= distribution.error + 1e-12
    assert np.diff(levels).min() >= 0
    assert distribution.pdf(x).min() >= 0
    assert distribution.cdf(np.array([-np.inf, np.inf])).tolist() == [0, 1]


def test_the_distance_between_samples_is_scipys():
    first, second = np.random.default_rng(0).normal([[0], [0.3]], 1, (2, 500)).round(1)
    assert kolmogorov(first, second, np.full(500, 1 / 500)) == pytest.approx(stats.ks_2samp(first, second).statistic)


def test_the_gradient_in_the_neurons_matches_a_difference():
    dynamics, rng = rt.catalog.free_cantilever(time=(0, 3)).problem.dynamics, np.random.default_rng(0)
    points = TrainingSet(
        adapt_time_mesh(dynamics, Deadline(), rng), choose_features(dynamics, rng), draw(dynamics, 256, rng)
    )
    weights, direction = rng.standard_normal((2, 8))
    fit = Fit(points, weights)
    ahead, behind = (np.sum(fit.residuals_at(weights + step * direction) ** 2) for step in (1e-5, -1e-5))
    assert 2 * fit.pull_back(fit.residuals) @ direction == pytest.approx((ahead - behind) / 2e-5, rel=1e-4)
