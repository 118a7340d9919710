import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt

FAMILIES = [rt.normal, rt.lognormal, rt.gumbel, rt.weibull, rt.gamma]


def inputs_of(declared, correlation=None):
    return rt.Problem(declared, lambda **_: 0, correlation=correlation).inputs


@given(st.sampled_from(FAMILIES), st.floats(1e-6, 1e9), st.floats(0.01, 2))
def test_a_distribution_has_the_moments_it_was_given(family, mean, cov):
    for distribution in (family(mean=mean, cov=cov), family(mean=mean, std=cov * mean)):
        assert (distribution.mean(), distribution.std()) == pytest.approx((mean, cov * mean), rel=1e-8)


def test_cov_goes_by_the_size_of_a_negative_mean():
    assert rt.normal(mean=-50, cov=0.1).std() == 5


@given(st.sampled_from(FAMILIES), st.floats(0.02, 0.5), st.floats(-0.6, 0.9), st.floats(-5, 5), st.floats(-5, 5))
def test_standard_space_round_trip(family, cov, rho, first, second):
    declared = {"a": family(mean=3, cov=cov), "c": 2, "z": rt.iid(stats.Normal(mu=1), 2), "b": rt.gumbel(mean=1, std=2)}
    inputs, u = inputs_of(declared, {("a", "b"): rho}), np.array([[first, second, -first, second]])
    assert inputs.to_standard(inputs.from_standard(u)) == pytest.approx(u, abs=1e-7)


@pytest.mark.parametrize("distribution", [stats.lognorm(1), stats.exp(stats.Normal())])
def test_far_tails_do_not_round(distribution):
    assert np.log(inputs_of({"x": distribution}).from_standard([[-9], [9]])["x"]) == pytest.approx([-9, 9], rel=1e-9)


def test_correlation_is_that_of_the_physical_variables():
    inputs = inputs_of({name: rt.lognormal(mean=1, cov=1) for name in "ab"}, {("a", "b"): 0.6})
    logs = np.log(list(inputs.from_standard(np.eye(2)).values())) + np.log(2) / 2
    # For lognormals, the covariance of the logarithms is log(1 + rho cov_a cov_b).
    assert logs[0] @ logs[1] == pytest.approx(np.log(1.6), rel=1e-8)


def test_inputs_keep_their_correlation_in_another_problem():
    inputs = inputs_of({"a": stats.norm(), "b": stats.norm()}, {("a", "b"): 0.5})
    assert rt.form(rt.Problem(inputs, lambda a, b: 3 - a - b)).beta == pytest.approx(3 / np.sqrt(3))


TWO_LOGNORMALS = {name: rt.lognormal(mean=1, cov=2) for name in "ab"}
THREE_NORMALS = {name: stats.norm() for name in "abc"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rt.lognormal(mean=-50, cov=0.1), "mean cannot be -50"),
        (lambda: rt.normal(mean=1, std=1, cov=1), "exactly one"),
        (lambda: rt.normal(mean=0, cov=0.1), "Give std="),
        (lambda: rt.uniform(2, 2), "empty interval"),
        (lambda: rt.iid(stats.norm(), 10**6), "limit is 10,000"),
        (lambda: inputs_of({"a": stats.poisson}), "without its parameters"),
        (lambda: inputs_of({"a": stats.norm}), "without its parameters"),
        (lambda: inputs_of({"a": stats.norm(0, -1)}), "invalid parameters"),
        (lambda: inputs_of({"a": stats.norm([0, 1])}), "rt.iid"),
        (lambda: inputs_of({"a": 1.0}), "No input is random"),
        (lambda: inputs_of({"a b": stats.norm()}), "Python variable"),
        (lambda: inputs_of(TWO_LOGNORMALS, {("a", "b"): -0.5}), "-0.2 to 1"),
        (lambda: inputs_of(TWO_LOGNORMALS, {("a", "B"): 0.5}), "Did you mean 'b'"),
        (lambda: inputs_of(THREE_NORMALS, {("a", "b"): 0.9, ("b", "c"): 0.9}), "positive definite"),
    ],
)
def test_bad_inputs_are_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize(("cov", "rho"), [(0.1, 0.99999), (0.1, -0.99), (2, -0.1999), (10, 0.999)])
def test_correlation_near_its_limits(cov, rho):
    inputs = inputs_of({name: rt.lognormal(mean=1, cov=cov) for name in "ab"}, {("a", "b"): rho})
    logs = np.log(list(inputs.from_standard(8 * np.eye(2)).values())) + np.log1p(cov**2) / 2
    assert logs[0] @ logs[1] / 64 == pytest.approx(np.log1p(rho * cov**2), rel=1e-8)


def test_samples_have_the_stated_marginals_and_correlation():
    declared = {
        "a": rt.gumbel(mean=1, std=2),
        "n": stats.Normal(mu=3),
        "b": rt.weibull(mean=5, cov=0.3),
        "z": rt.iid(rt.uniform(2, 4), 2),
    }
    samples = inputs_of(declared, {("b", "a"): -0.7}).sample(200_000, rng=0)
    assert [samples[name].mean() for name in "anbz"] == pytest.approx([1, 3, 5, 3], abs=0.018)  # four standard errors
    assert np.corrcoef(samples["a"], samples["b"])[0, 1] == pytest.approx(-0.7, abs=0.006)
