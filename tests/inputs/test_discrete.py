import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt

TABLE = stats.rv_discrete(values=([0.5, 1.25, 7.0], [0.9, 0.1 - 1e-15, 1e-15]))
U = np.linspace(-12, 12, 48)


def inputs_of(declared, correlation=None):
    return rt.Problem(declared, lambda **_: 1.0, correlation=correlation).inputs


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3),
        stats.poisson(1e5),
        stats.binom(200, 0.4),
        stats.binom(10**9, 1e-8),
        stats.bernoulli(1e-20),
        stats.nbinom(3, 0.1, loc=-4),
        stats.hypergeom(500, 100, 60),
        stats.geom(1e-6),
        stats.randint(0, 10**7),
    ],
    ids=lambda each: f"{each.dist.name}{each.args}",
)
def test_each_value_takes_its_own_probability_far_into_both_tails(distribution):
    inputs = inputs_of({"k": distribution})
    k = inputs.from_standard(U[:, None])["k"]
    before, after = (
        np.where(U < 0, special.ndtri(distribution.cdf(x)), -special.ndtri(distribution.sf(x))) for x in (k - 1, k)
    )
    assert np.all((before - 1e-5 < U) & (after + 1e-5 > U))  # what the integral costs, beyond the table of values
    assert np.array_equal(inputs.from_standard(inputs.to_standard({"k": k}))["k"], k)
    assert inputs.joint.log_density({"k": k}) == pytest.approx(np.log(distribution.pmf(k)), abs=1e-6)
    assert np.all(inputs.joint.log_density({"k": k + 0.5}) == -np.inf)


def test_a_power_law_tail_beyond_any_table():
    k = inputs_of({"k": stats.zipf(2.5)}).from_standard([[7.0], [9.0]])["k"]
    assert special.zeta(2.5, k + 1) / special.zeta(2.5) == pytest.approx(special.ndtr([-7, -9]), rel=1e-5, abs=0)


def test_a_table_of_values_frozen_or_not():
    u = [[0], [1.5], [7.9], [8]]
    assert list(inputs_of({"k": TABLE}).from_standard(u)["k"]) == [0.5, 1.25, 1.25, 7]
    assert list(inputs_of({"k": TABLE(loc=1)}).from_standard(u)["k"]) == [1.5, 2.25, 2.25, 8]


def test_pearson_correlation_and_the_density_with_a_continuous_input():
    inputs = inputs_of({"x": stats.norm(), "k": stats.bernoulli(0.2)}, {("x", "k"): 0.5})
    rho, threshold = 0.5 * 0.4 / stats.norm.pdf(special.ndtri(0.8)), special.ndtri(0.8)  # the biserial correlation
    samples = inputs.sample(50_000, rng=0)
    assert np.corrcoef(samples["x"], samples["k"])[0, 1] == pytest.approx(0.5, abs=0.014)  # four standard errors
    x, k = samples["x"][:50], samples["k"][:50]
    exact = stats.norm.logpdf(x) + special.log_ndtr((2 * k - 1) * (rho * x - threshold) / np.sqrt(1 - rho**2))
    assert inputs.joint.log_density({"x": x, "k": k}) == pytest.approx(exact, abs=0.01)  # rho is good to 1e-3


COUNT, LOAD = stats.poisson(2), stats.norm(0, 0.5)
STAIRCASES = {
    "a count alone": ({"k": COUNT}, lambda k: 12 - k, COUNT.sf(11)),
    "a count and a load": (
        {"k": COUNT, "x": LOAD},
        lambda k, x: 10.3 - k - x,
        COUNT.pmf(np.arange(40)) @ LOAD.sf(10.3 - np.arange(40)),
    ),
    "a rare defect": (
        {"k": stats.bernoulli(1e-3), "x": stats.norm()},
        lambda k, x: 4.5 - 2.5 * k - x,
        1e-3 * special.ndtr(-2) + 0.999 * special.ndtr(-4.5),
    ),
    "five of eight": ({"k": rt.iid(stats.bernoulli(0.05), 8)}, lambda k: 5 - k.sum(axis=1), stats.binom(8, 0.05).sf(4)),
}


@pytest.mark.parametrize("case", STAIRCASES)
def test_estimate_on_a_staircase(case):
    declared, limit_state, exact = STAIRCASES[case]
    assert rt.estimate(rt.Problem(declared, limit_state), rng=0).pf == pytest.approx(exact, rel=0.2)  # 4 std. errors


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_methods_that_need_a_slope_refuse_only_a_discrete_input_that_is_used(method):
    declared = {"k": COUNT, "x": stats.norm()}
    with pytest.raises(ValueError, match=r"cannot take the discrete input 'k'.*Use rt.estimate"):
        method(rt.Problem(declared, lambda k, x: 9 - k - x))
    assert method(rt.Problem(declared, lambda x: 3 - x)).beta == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize(
    ("distribution", "message"), [(stats.poisson(-1), "invalid parameters"), (stats.poisson([1, 2]), "rt.iid")]
)
def test_bad_discrete_inputs_are_refused(distribution, message):
    with pytest.raises(ValueError, match=message):
        inputs_of({"k": distribution})
