"""Inputs whose own quantile function is wrong somewhere, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import reliability_tf as rt

U = stats.norm()


def inputs_of(declared, correlation=None):
    return rt.Problem(declared, lambda **_: 0, correlation=correlation).inputs


def truncated_normal(low, high):
    """The exact quantile at u, for 0 <= low."""
    mass = U.sf(low) - U.sf(high)
    return lambda u: U.isf(U.sf(high) + U.sf(u) * mass)


def exponential(u):
    return -special.log_ndtr(-u)


class DensityOnly(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)


class FarFromZero(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-((x - 1000) ** 2) / 2) / np.sqrt(2 * np.pi)  # SciPy's integral from -inf steps over it


class WithoutItsUpperTail(DensityOnly):
    def _cdf(self, x):
        return 1 - np.exp(-x)


class WithoutDensity(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-x)

    def _sf(self, x):
        return np.exp(-x)


class WrongQuantiles(WithoutItsUpperTail):
    def _ppf(self, p):
        return -np.log(p)  # falls


class Holed(WithoutItsUpperTail):
    def _ppf(self, p):
        return np.where((p > 0.6) & (p < 0.65), np.nan, -np.log1p(-p))


FAR_OUT = truncated_normal(8, 9)
EXACT = {
    "truncated far out": (stats.truncate(stats.Normal(), lb=8, ub=9), truncated_normal(8, 9)),
    "truncated far below": (stats.truncate(stats.Normal(), lb=-9, ub=-8), lambda u: -FAR_OUT(-u)),
    "truncated at 30": (stats.truncate(stats.Normal(), lb=30), truncated_normal(30, np.inf)),
    "truncated, older interface": (stats.truncnorm(8, 9), truncated_normal(8, 9)),
    "half normal": (stats.truncnorm(0, np.inf), truncated_normal(0, np.inf)),
    "log-logistic": (stats.fisk(3), lambda u: (U.cdf(u) / U.sf(u)) ** (1 / 3)),
    "largest of five": (stats.order_statistic(stats.Normal(), r=5, n=5), lambda u: U.isf(-np.expm1(U.logcdf(u) / 5))),
    "density only": (DensityOnly(a=0), exponential),
    "density far from zero": (FarFromZero(), lambda u: 1000 + u),
    "no upper tail": (WithoutItsUpperTail(a=0), exponential),
    "no density": (WithoutDensity(a=0), exponential),
    "some quantiles NaN": (Holed(a=0), exponential),
    "wrong quantiles": (WrongQuantiles(a=0), exponential),
}


@pytest.mark.parametrize("name", EXACT)
def test_quantiles_are_right_in_both_tails(name):
    distribution, exact = EXACT[name]
    inputs, u = inputs_of({"x": distribution}), np.array([-6, -4.2, -1, 0, 0.3, 3, 5, 7, 9, 12.0])
    x = inputs.from_standard(u[:, None])["x"]
    # A distribution's own quantiles stand while they are within 1e-4 in u. Near a bound, x has only its own digits.
    assert (exact(u - 2e-4) - 1e-14 * np.abs(x) - 1e-15 <= x).all()
    assert (x <= exact(u + 2e-4) + 1e-14 * np.abs(x) + 1e-15).all()
    resolved = np.abs(x[:, None] - distribution.support()).min(axis=1) > 1e-9
    assert inputs.to_standard({"x": x})[resolved, 0] == pytest.approx(u[resolved], abs=2e-4)


HUMPS = stats.rv_histogram(([0, 3, 1, 0, 0, 0, 2, 4, 0], np.arange(10.0)), density=False)


@pytest.mark.parametrize(
    "distribution",
    [stats.truncnorm(0, np.inf), stats.invgauss(0.15), stats.pareto(0.3), stats.t(1.5), stats.beta(0.3, 0.3), HUMPS],
)
def test_quantiles_are_finite_and_never_fall(distribution):
    x = inputs_of({"x": distribution}).from_standard(np.linspace(-40, 40, 1601)[:, None])["x"]
    assert np.isfinite(x).all()
    assert (np.diff(x) >= 0).all()


@pytest.mark.parametrize("method", [rt.form, rt.estimate, rt.monte_carlo, rt.directional_simulation])
def test_an_input_truncated_far_out(method):
    problem = rt.Problem({"X": EXACT["truncated far out"][0]}, lambda X: 8.9 - X)
    result = method(problem) if method is rt.form else method(problem, cov=0.1, max_calls=10**6, rng=0)
    assert result.pf == pytest.approx(2.675e-4, rel=4 * getattr(result, "cov", 0) + 3e-4)  # the value has four digits


def test_form_converges_in_the_tail_of_a_half_normal():
    result = rt.form(rt.Problem({"X": stats.truncnorm(0, np.inf)}, lambda X: 7.13 - X))
    assert result.pf == pytest.approx(2 * U.sf(7.13), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("distribution", "limit", "exact"),
    [
        (stats.cauchy(), 1e6, 1e-6 / np.pi),
        (stats.pareto(0.5), 1e12, 1e-6),
        (stats.truncate(stats.exp(stats.Normal()), lb=np.exp(8), ub=np.exp(9)), np.exp(8.9), 2.675e-4),
        (stats.triang(0.5), 1 - 1e-7, 2e-14),
    ],
)
def test_form_reaches_a_heavy_tail_or_a_bound(distribution, limit, exact):
    assert rt.form(rt.Problem({"x": distribution}, lambda x: limit - x)).pf == pytest.approx(exact, rel=3e-4, abs=0)


def test_sound_quantiles_are_the_distributions_own_to_the_last_bit():
    u = np.linspace(-4, 2.5, 14)  # logs know a sample, and an input, by these numbers
    for distribution in (stats.truncnorm(0, np.inf), stats.gamma(3), HUMPS):
        assert (inputs_of({"x": distribution}).from_standard(u[:, None])["x"] == distribution.ppf(U.cdf(u))).all()


def test_a_subclass_may_state_its_quantiles_alone():
    class QuantilesOnly(stats.rv_continuous):
        def _ppf(self, p):
            return -np.log1p(-p)

    assert rt.form(rt.Problem({"x": QuantilesOnly(a=0)}, lambda x: 6 - x)).pf == pytest.approx(np.exp(-6), rel=1e-5)


class Doubled(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * np.exp(-x)


class Unmendable(WithoutDensity):
    def _ppf(self, p):
        return -np.log(p)


class BadSampler(WithoutItsUpperTail):
    def _rvs(self, size=None, random_state=None):
        return np.full(size, np.inf)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Doubled(a=0), "integral from 0 to inf is 2, not 1"),
        (lambda: Unmendable(a=0), "does not invert"),
        (lambda: BadSampler(a=0), "infinite or NaN"),
        (lambda: stats.norm(stats.norm(0, 1), 1), "parameter that is itself a distribution"),
        (lambda: stats.gumbel_r(scale=stats.Normal()), "parameter that is itself a distribution"),
        (lambda: rt.normal(mean=stats.norm(0, 1), std=1), "mean must be a number, but it is itself a distribution"),
    ],
)
def test_what_cannot_be_mended_is_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        inputs_of({"x": make()}).sample(100, rng=0)


def gaussian_correlation(first, second, target):
    """With b = F⁻¹(Φ(ρ u₁ + ...)), the point u = (1, 0) shows ρ."""
    inputs = inputs_of({"a": first, "b": second}, {("a", "b"): target})
    return U.ppf(second.cdf(inputs.from_standard([[1, 0]])["b"][0]))


@pytest.mark.parametrize("target", [0.8, 0.4, -0.6])
@pytest.mark.parametrize("humps", [HUMPS, stats.Mixture([stats.Normal(mu=-6), stats.Normal(mu=6)], weights=[0.4, 0.6])])
def test_two_humps_reach_their_correlation_with_a_normal_input(humps, target):
    # By Stein's lemma the correlation is ρ ∫ φ(Φ⁻¹(F(x))) dx / std.
    x = np.linspace(-15, 15, 30_001)
    std = humps.std() if humps is HUMPS else humps.standard_deviation()
    reach = integrate.trapezoid(U.pdf(U.ppf(humps.cdf(x))), x) / std
    assert gaussian_correlation(humps, U, target) * reach == pytest.approx(target, abs=1e-3)  # the model's tolerance


@pytest.mark.parametrize("target", [0.8, 0.4, 0.97])
def test_two_humps_reach_their_correlation_with_each_other(target):
    # Humps so narrow are nearly signs, whose correlation is 2 asin(ρ) / π by Sheppard's formula.
    signs = stats.rv_histogram(([1, 0, 1], [-1.0001, -1, 1, 1.0001]), density=False)
    rho = gaussian_correlation(signs, signs, target)
    assert 2 * np.arcsin(rho) / np.pi == pytest.approx(target, abs=1e-3 if target < 0.9 else 5e-3)  # series' end


def test_a_valid_matrix_that_the_distributions_cannot_reach():
    lognormals = {name: rt.lognormal(mean=1, cov=0.6) for name in "abc"}
    with pytest.raises(ValueError, match="valid matrix, but it is not reachable with these distributions"):
        inputs_of(lognormals, dict.fromkeys([("a", "b"), ("b", "c"), ("a", "c")], -0.4))


def test_a_kernel_that_a_lognormal_field_cannot_reach():
    with pytest.raises(ValueError, match=r"cannot be below -0\.2"):
        rt.lognormal_field(domain=(0, 9), mean=1, cov=2, correlation_length=1, kernel=np.cos)
