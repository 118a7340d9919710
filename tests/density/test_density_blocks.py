import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.density.characteristics.deadline import Deadline
from reliability_tf.density.characteristics.distribution import Distribution, kolmogorov
from reliability_tf.density.characteristics.features import features_for
from reliability_tf.density.characteristics.fitting import Collocation, Fit
from reliability_tf.density.characteristics.sample import draw
from reliability_tf.density.characteristics.timeline import fitted_timeline
from reliability_tf.density.density import Density, announced
from reliability_tf.training.history import History


@given(seed=st.integers(0, 1000), scale=st.floats(1e-9, 1e9), shift=st.floats(-100, 100), digits=st.integers(0, 8))
def test_any_sample_gives_a_distribution_that_follows_it(seed, scale, shift, digits):
    values = scale * (shift + np.random.default_rng(seed).standard_t(3, 4096).round(digits))
    distribution, x = Distribution(values, np.full(4096, 1 / 4096)), np.sort(values)
    levels = distribution.cdf(x)
    assert np.abs(levels - np.searchsorted(x, x, side="right") / 4096).max() <= distribution.error + 1e-12
    assert np.diff(levels).min() >= 0
    assert distribution.pdf(x).min() >= 0
    assert distribution.cdf(np.array([-np.inf, np.inf])).tolist() == [0, 1]


def test_the_distance_between_samples_is_scipys():
    first, second = np.random.default_rng(0).normal([[0], [0.3]], 1, (2, 500)).round(1)
    assert kolmogorov(first, second, np.full(500, 1 / 500)) == pytest.approx(stats.ks_2samp(first, second).statistic)


def test_the_gradient_in_the_neurons_matches_a_difference():
    problem, rng = rt.catalog.free_cantilever(time=(0, 3)).problem, np.random.default_rng(0)
    points = Collocation(
        fitted_timeline(problem, Deadline(300), rng), features_for(problem, rng), draw(problem, 256, rng)
    )
    weights, direction = rng.standard_normal((2, 8))
    fit = Fit(points, weights)
    ahead, behind = (np.sum(fit.residuals_at(weights + step * direction) ** 2) for step in (1e-5, -1e-5))
    assert 2 * fit.pull_back(fit.residuals) @ direction == pytest.approx((ahead - behind) / 2e-5, rel=1e-4)


def drifting(mass):
    """A normal density whose mean is the time."""

    class Drifting(Density):
        def _description(self):
            return "A normal density."

        def _pdf(self, x, t):
            return mass * stats.norm.pdf(x, t, 2)

        def _cdf(self, x, t):
            return mass * stats.norm.cdf(x, t, 2)

        def _support(self, t):
            return -15.0, 17.0

    problem = rt.catalog.uncertain_oscillator().problem
    return Drifting(
        method="Drift",
        problem=problem,
        model=None,
        history=History(),
        settings={},
        error=0.04,
        converged=True,
        message="",
    )


def test_quantiles_and_moments_are_those_of_the_density_over_its_mass():
    density = announced(drifting(0.96))
    assert density.quantile([0.025, 0.5], 1) == pytest.approx(stats.norm.ppf([0.025, 0.5], 1, 2), abs=1e-4)
    assert density.mean([0.9, 1.1]) == pytest.approx([0.9, 1.1])
    assert density.moment(4, 1, central=True) == pytest.approx(48, rel=1e-4)
    assert density.exceedance(1, 1) == pytest.approx(0.48)
    assert density.pdf(np.zeros(5), [[0.9], [1.0]]).shape == (2, 5)
    assert "0.96 at t = 0.9" in repr(density)
    assert "<th>mass</th>" in density._repr_html_()


@pytest.mark.parametrize("mass", [0.94, 1.06, np.nan])
def test_a_mass_that_is_off_by_more_than_five_percent_comes_with_a_warning(mass):
    with pytest.warns(rt.ReliabilityWarning, match="has a mass of"):
        announced(drifting(mass))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda density: density.pdf(0, 0.5), r"t=0\.5 is outside the window \(0\.9, 1\.1\)"),
        (lambda density: density.mean([1, np.inf]), "outside the window"),
        (lambda density: density.cdf(np.nan, 1), "x holds NaN"),
        (lambda density: density.quantile(95, 1), "between 0 and 1"),
        (lambda density: density.pdf([0, 1, 2], [0.9, 1]), r"t\[:, None\]"),
        (lambda density: density.moment(0.5, 1), "whole number"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(drifting(1))
