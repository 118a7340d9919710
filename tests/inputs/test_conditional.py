import math

import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt

STANDARD = stats.norm()
FAR = np.array([[parent, own] for parent in (-2.0, 1.5) for own in (-11, -8, -5, -0.4, 2, 6, 8, 11)])


def inputs_of(declared, correlation=None):
    return rt.Problem(declared, lambda **_: 1.0, correlation=correlation).inputs


@pytest.mark.parametrize("limit_state", [lambda Hs: 15.23 - Hs, lambda T: 13.96 - T])
def test_the_sea_states_of_haselsteiner_et_al_2017(limit_state):
    def period(Hs):
        return stats.lognorm(0.04 + 0.1748 * np.exp(-0.2243 * Hs), scale=np.exp(0.1 + 1.489 * Hs**0.1901))

    result = rt.form(
        rt.Problem({"T": rt.conditional(period), "Hs": stats.weibull_min(1.471, 0.8888, 2.776)}, limit_state)
    )
    assert result.beta == pytest.approx(4.194, abs=0.01)


def test_a_chain_in_any_order_with_a_constant_and_vectors():
    declared = {
        "c": rt.conditional(lambda b, width: rt.normal(mean=b.mean(axis=1), std=width)),
        "b": rt.iid(rt.conditional(lambda a, std=4: rt.normal(mean=a, std=std)), 4),
        "width": 2.0,
        "a": STANDARD,
    }
    result = rt.form(problem := rt.Problem(declared, lambda c: 24 - c))
    assert result.beta == pytest.approx(8, abs=1e-4)
    assert result.importance == pytest.approx({"a": 1 / 9, "b": 4 / 9, "c": 4 / 9, "width": 0}, abs=1e-3)
    assert "'b' given 'a'; 'c' given 'b'" in result.message
    x = problem.inputs.sample(20_000, rng=0)
    assert x["c"].std() == pytest.approx(3, rel=0.02)  # four standard errors
    exact = STANDARD.logpdf(x["a"]) + stats.norm.logpdf(x["b"].T, x["a"], 4).sum(axis=0)
    assert problem.inputs.joint.log_density(x) == pytest.approx(exact + stats.norm.logpdf(x["c"], x["b"].mean(1), 2))
    rough = problem.inputs.joint.marginals["c"].from_standard(np.array([-4.0, 0, 2]))
    assert rough == pytest.approx([-12, 0, 6], abs=0.9)  # 0.3 standard deviations, which is ample for a range


@pytest.mark.parametrize(
    "law",
    [
        lambda p: rt.normal(mean=p, cov=0.1),
        lambda p: rt.lognormal(mean=p, std=0.5),
        lambda p: rt.gumbel(mean=3.0, std=p),
        lambda p: rt.weibull(mean=p, cov=0.1 * p),
        lambda p: rt.gamma(mean=2, cov=0.1 * p),
        lambda p: stats.Normal(mu=p),
        lambda p: stats.t(3 + p),
        lambda p: stats.rice(p),  # its upper tail is 1 - cdf
        lambda p: stats.maxwell(scale=p),
        lambda p: stats.truncnorm(0, np.inf, scale=p),
        lambda p: stats.exponnorm(p),
        lambda p: stats.poisson(50 * p),
        lambda p: stats.skellam(3 * p, 2),
        lambda p: stats.binom(60, p / 5, loc=0.1),
    ],
)
def test_each_sample_has_the_quantile_of_its_own_distribution(law):
    """The reference is the unconditional input, whose tails are tested against closed forms."""
    inputs = inputs_of({"p": rt.lognormal(mean=2, cov=0.2), "x": rt.conditional(law)})
    samples = inputs.from_standard(FAR)
    for parent in np.unique(samples["p"]):
        rows, alone = samples["p"] == parent, inputs_of({"x": law(float(parent))})
        expected = alone.from_standard(FAR[rows, 1:])["x"]
        assert samples["x"][rows] == pytest.approx(expected, rel=1e-7, abs=1e-14)  # the reference's tolerance
    again = inputs.from_standard(inputs.to_standard(samples))
    assert again["x"] == pytest.approx(samples["x"], rel=1e-7, abs=1e-14)


def test_a_count_given_a_gamma_rate_is_negative_binomial():
    problem = rt.Problem(
        {"n": rt.conditional(lambda rate: stats.poisson(rate)), "rate": stats.gamma(3)}, lambda n: 40 - n
    )
    assert problem.inputs.joint.discrete == problem.inputs.joint.conditional == ["n"]
    assert rt.estimate(problem, rng=0).pf == pytest.approx(stats.nbinom(3, 0.5).sf(39), rel=0.2)  # 4 standard errors


def test_a_mixture_given_a_discrete_input():
    load = rt.conditional(lambda storm: rt.normal(mean=np.where(storm, 4.0, 0.0), std=1))
    problem = rt.Problem({"storm": stats.bernoulli(1e-4), "load": load}, lambda load: 5 - load)
    exact = 1e-4 * special.ndtr(-1) + special.ndtr(-5)
    assert rt.estimate(problem, rng=0).pf == pytest.approx(exact, rel=0.2)  # four standard errors
    with pytest.raises(ValueError, match=r"FORM cannot take the discrete input 'storm'.*rt.estimate"):
        rt.form(problem)


def test_a_far_point_with_no_distribution_is_never_given_to_the_limit_state():
    def limit_state(x):
        assert np.isfinite(x).all()
        return 30 - x

    def problem(std):
        law = rt.conditional(lambda mean: rt.lognormal(mean=mean, cov=0.1))
        return rt.Problem({"mean": rt.normal(mean=10, std=std), "x": law}, limit_state)

    def integrand(mean):
        return rt.lognormal(mean=mean, cov=0.1).sf(30)

    nodes, weights = special.roots_hermitenorm(60)
    exact = weights @ np.nan_to_num(integrand(10 + 1.1 * nodes)) / weights.sum()
    assert rt.estimate(problem(1.1), rng=0).pf == pytest.approx(exact, rel=0.2, abs=0)  # four standard errors
    with pytest.raises(ValueError, match="'x' has invalid parameters at mean=-"):
        rt.monte_carlo(problem(3.0), rng=0)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda x: stats.norm(x), "cycle: 'x' depends on 'x'"),
        (lambda y: stats.norm(y), "cycle: '.' depends on '.', which depends on"),
        (lambda A: stats.norm(A), "Did you mean 'a'"),
        (lambda: STANDARD, "depends on no input"),
        (lambda **inputs: STANDARD, "must name each input"),
        (lambda a: 2 * a, "belongs in the limit state"),
        (lambda a: stats.norm, "one distribution with its parameters"),
        (lambda a: stats.norm(math.exp(a)), "'x' raised TypeError.*arrays"),
        (lambda a: stats.norm(0, a), "'x' has invalid parameters at a=-"),
        (lambda a: stats.poisson(a), "'x' has invalid parameters at a=-"),
        (lambda a: stats.norm(a[:, None]), "parameter of shape"),
        (STANDARD, "takes a function"),
    ],
)
def test_bad_conditional_inputs_are_refused(law, message):
    with pytest.raises((ValueError, TypeError), match=message):
        inputs_of({"a": STANDARD, "x": rt.conditional(law), "y": rt.conditional(lambda x: stats.norm(x))})


def test_a_conditional_input_takes_no_correlation():
    with pytest.raises(ValueError, match="Let that function take 'b'"):
        inputs_of({"a": STANDARD, "b": STANDARD, "x": rt.conditional(lambda a: stats.norm(a))}, {("b", "x"): 0.5})
