import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import reliability_tf as rt

FAMILIES = ["normal", "lognormal", "gumbel", "weibull", "gamma"]
VALUES = rt.lognormal(mean=350, cov=0.08).rvs(12, random_state=0)
U = np.array([-8.0, -4, -1, 0, 2, 5, 8])


def quantiles(distribution, u=U):
    return rt.Problem({"x": distribution}, lambda x: x).inputs.from_standard(u[:, None])["x"]


@pytest.mark.parametrize("family", [stats.norm, stats.lognorm, stats.gumbel_r, stats.weibull_min, stats.gamma])
def test_the_fit_is_scipys_in_any_unit(family):
    fixed = {"floc": 0} if family.numargs else {}
    expected = family(*family.fit(VALUES, **fixed)).ppf([0.01, 0.99])
    for unit in (1e-9, 1e9):
        found = rt.fit(VALUES * unit, families=[family]).distribution.ppf([0.01, 0.99])
        assert found / unit == pytest.approx(expected, rel=1e-5)  # SciPy's optimiser


@pytest.mark.parametrize("family", FAMILIES)
def test_many_measurements_find_their_family_and_leave_no_doubt_of_its_parameters(family):
    fit = rt.fit(getattr(rt, family)(mean=10, cov=0.2).rvs(20_000, random_state=0))
    assert fit.family == family
    assert fit.predictive.ppf([0.01, 0.99]) == pytest.approx(fit.distribution.ppf([0.01, 0.99]), rel=1e-3)  # O(1 / n)


@pytest.mark.parametrize(("family", "transform"), [("normal", np.array), ("lognormal", np.log)])
def test_the_predictive_is_students(family, transform):
    y = transform(VALUES)
    t = (transform(quantiles(rt.fit(VALUES, [family]).predictive)) - y.mean()) / y.std(ddof=1) / np.sqrt(1 + 1 / 12)
    assert stats.t(11).sf(np.abs(t)) == pytest.approx(special.ndtr(-np.abs(U)), rel=1e-6, abs=0)


@pytest.mark.parametrize("family", ["gumbel", "weibull", "gamma"])
def test_the_predictive_is_the_average_over_a_grid_of_both_parameters(family):
    """Tails of 1e-9, against a plain sum over the posterior."""
    a, b = np.meshgrid(np.linspace(-1, 1, 701), np.linspace(-1, 1, 301))
    if family == "gamma":
        shape = 20 * np.exp(6 * b)
        model = stats.gamma(shape, scale=VALUES.mean() / shape * np.exp(12 * a / np.sqrt(shape + 3)))
        log_prior = np.log(shape**2 * (special.polygamma(1, shape) - 1 / shape) / (shape + 3)) / 2
    else:
        y = VALUES if family == "gumbel" else np.log(VALUES)
        scale = 3 * y.std() * np.exp(3 * b)
        place, log_prior = y.mean() + 8 * a * scale, np.log(scale)
        model = stats.gumbel_r(place, scale) if family == "gumbel" else stats.weibull_min(1 / scale, 0, np.exp(place))
    with np.errstate(all="ignore"):
        weights = special.softmax(sum(map(model.logpdf, VALUES)) + log_prior)
        low, high = quantiles(predictive := rt.fit(VALUES, [family]).predictive, np.array([-6.0, 6]))
        tails = [np.sum(weights * model.cdf(low)), np.sum(weights * model.sf(high))]
        assert tails == pytest.approx([special.ndtr(-6)] * 2, rel=1e-3, abs=0)  # the grid's ends
        assert predictive.pdf(350) == pytest.approx(np.sum(weights * model.pdf(350)), rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_predictive_is_an_input_like_any_other(family):
    predictive = pickle.loads(pickle.dumps(rt.fit(np.tile(VALUES, 2), [family]).predictive))
    inputs = rt.Problem({"x": predictive, "y": stats.norm()}, lambda x: x, correlation={("x", "y"): 0.5}).inputs
    u = np.column_stack([U, U / 2])
    assert inputs.to_standard(inputs.from_standard(u)) == pytest.approx(u, abs=1e-8)
    samples = inputs.sample(40_000, rng=0)
    assert np.corrcoef(samples["x"], samples["y"])[0, 1] == pytest.approx(0.5, abs=0.016)  # four standard errors
    assert samples["x"].std() == pytest.approx(predictive.std(), rel=0.025)  # likewise


def test_three_measurements_give_no_variance_but_a_distribution():
    for family in FAMILIES:
        predictive = rt.fit([9.0, 10, 12], [family]).predictive
        assert predictive.std() == np.inf
        assert np.all(np.diff(quantiles(predictive, np.linspace(-3, 3, 13))) > 0)


def test_the_ranking_is_printed_with_what_it_cannot_say():
    text = str(rt.fit(VALUES))
    assert all(word in text for word in [*FAMILIES, "predictive", "extrapolated", "do not decide between"])
    assert "'lognormal', 'weibull' and 'gamma' could not be fitted" in rt.fit(VALUES - 350).message


def test_two_populations_are_warned_of():
    with pytest.warns(rt.ReliabilityWarning, match="does not fit"):
        rt.fit(np.concatenate([VALUES, VALUES + 900]))


def test_the_probability_plot_shows_the_measurements_and_each_family():
    ax = rt.plot_fit(rt.fit(VALUES, ["normal", "gumbel"]), ax=Figure().subplots())
    points, *curves = ax.lines
    assert points.get_xdata() == pytest.approx(np.sort(VALUES))
    normal = next(curve for curve in curves if curve.get_label().startswith("normal, weight"))
    assert normal.get_xdata() == pytest.approx(VALUES.mean() + VALUES.std() * normal.get_ydata())
    assert len(curves) == 3


@pytest.mark.parametrize(
    ("values", "families", "message"),
    [
        ([1, 2, np.nan, 4, np.nan], None, "missing .* at positions 2, 4"),
        ([1, None, 3, 4], None, "missing .* at position 1"),
        (np.ma.masked_equal([1, 2, 3, -99], -99), None, "missing .* at position 3"),
        (list(np.ma.masked_equal([1, 2, 3, -99], -99)), None, "missing .* at position 3"),
        ([1, 2, np.inf], None, "infinite at position 2"),
        ([1, 2, "n/a"], None, "position 2 is 'n/a'"),
        ([], None, "too few"),
        ([1, 2], None, "at least 3, not 2"),
        ([0.3, 0.1 + 0.2, 0.3], None, "constant"),
        (np.ones((4, 2)), None, "one column"),
        (5.0, None, "list or an array"),
        ([1, 0, 2], ["lognormal"], "not positive at position 1"),
        ([1, 2, 3], ["wiebull"], "Did you mean 'weibull'"),
        ([1, 2, 3], [], "empty"),
    ],
)
def test_bad_measurements_are_refused(values, families, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rt.fit(values, families)
