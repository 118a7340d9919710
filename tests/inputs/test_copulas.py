from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import reliability_tf as rt

FAMILIES = ["gaussian", "student", "clayton", "gumbel", "frank"]
GRID = np.array(list(product([-12.0, -8, -2, 0.3, 3, 8, 12], repeat=2)))
TEXTBOOK = {
    "clayton": lambda u, v, t: (u**-t + v**-t - 1) ** (-1 / t),
    "gumbel": lambda u, v, t: (-(((-u.ln()) ** t + (-v.ln()) ** t) ** (1 / t))).exp(),
    "frank": lambda u, v, t: -(1 + ((-t * u).exp() - 1) * ((-t * v).exp() - 1) / ((-t).exp() - 1)).ln() / t,
}


def normals(correlation, names="ab"):
    return rt.Problem(dict.fromkeys(names, stats.norm()), lambda a: a, correlation=correlation).inputs


def probability(score):
    return Decimal(special.ndtr(score)) if score < 0 else 1 - Decimal(special.ndtr(-score))


@pytest.mark.parametrize(("family", "theta"), [("clayton", 3), ("gumbel", 2), ("frank", 10), ("frank", -4)])
def test_both_tails_match_the_textbook_copula_differentiated_in_200_digits(family, theta):
    samples = normals({("a", "b"): rt.copula(family, theta=theta)}).from_standard(GRID)
    found, copula = [], TEXTBOOK[family]
    with localcontext(prec=200):
        for u, v in zip(map(probability, samples["a"]), map(probability, samples["b"]), strict=True):
            step = min(u, 1 - u) * Decimal("1e-30")
            below = (copula(u + step, v, Decimal(theta)) - copula(u - step, v, Decimal(theta))) / (2 * step)
            found.append(special.ndtri(float(below)) if below < 0.5 else -special.ndtri(float(1 - below)))
    assert found == pytest.approx(GRID[:, 1], abs=1e-10)  # the scores' last digits, amplified


def test_students_copula_on_students_marginals_is_the_bivariate_student_distribution():
    pair = {("a", "b"): rt.copula("student", theta=-0.6, df=5)}
    inputs = rt.Problem(dict.fromkeys("ab", stats.t(5)), lambda a: a, correlation=pair).inputs
    samples = inputs.from_standard(GRID * 0.7)
    exact = stats.multivariate_t(shape=[[1, -0.6], [-0.6, 1]], df=5).logpdf(inputs.joint.stack(samples))
    assert inputs.joint.log_density(samples) == pytest.approx(exact, abs=1e-6)  # the marginals' quantiles


@given(st.sampled_from(FAMILIES), st.floats(-0.9, 0.9), st.booleans(), st.booleans())
def test_far_points_return_and_the_density_is_that_of_the_map(family, tau, turned, swapped):
    rotation = 180 * turned + 90 * (tau < 0) if family in ("clayton", "gumbel") else None
    inputs = normals({("b", "a") if swapped else ("a", "b"): rt.copula(family, tau=tau, rotation=rotation)})
    samples = inputs.from_standard(GRID)
    assert inputs.to_standard(samples) == pytest.approx(GRID, abs=1e-8)
    step = np.array([0, 1e-4])
    slopes = (inputs.from_standard(GRID + step)["b"] - inputs.from_standard(GRID - step)["b"]) / 2e-4
    expected = stats.norm.logpdf(GRID).sum(axis=1) - np.log(slopes)
    assert inputs.joint.log_density(samples) == pytest.approx(expected, abs=1e-4)  # the differences' error


@pytest.mark.parametrize("tau", [-0.6, 0.3])
@pytest.mark.parametrize("family", FAMILIES)
def test_samples_have_the_stated_tau(family, tau):
    copula = rt.copula(family, tau=0.5).with_tau(tau)
    samples = normals({("a", "b"): copula}).sample(20_000, rng=0)
    assert stats.kendalltau(samples["a"], samples["b"])[0] == pytest.approx(tau, abs=0.02)  # four standard errors
    assert rt.copula(family, theta=copula.theta, rotation=copula.rotation).tau == pytest.approx(tau)


@pytest.mark.parametrize(("rotation", "signs"), [(0, (1, 1)), (90, (-1, 1)), (180, (-1, -1)), (270, (1, -1))])
@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_rotation_moves_the_corner_in_which_extremes_meet(rotation, signs, order):
    inputs = normals({("a", "b"): rt.copula("clayton", theta=2, rotation=rotation)}, order)
    both = rt.Problem(inputs, lambda a, b: 8 + np.maximum(signs[0] * a, signs[1] * b))
    exact = (2 * special.ndtr(-8.0) ** -2 - 1) ** -0.5
    assert rt.estimate(both, rng=0).pf == pytest.approx(exact, rel=0.2, abs=0)  # four standard errors


def test_the_frank_case_of_lebrun_and_dutfoy_2009():
    declared = {"X1": stats.expon(), "X2": stats.expon(scale=1 / 3)}
    pair = {("X1", "X2"): rt.copula("frank", theta=10)}
    problems = [
        rt.Problem({name: declared[name] for name in order}, lambda X1, X2: 8 * X1 + 2 * X2 - 1, correlation=pair)
        for order in (["X1", "X2"], ["X2", "X1"])
    ]

    def failing(x):
        first, second = np.expm1(10 * np.expm1(-x)), np.expm1(10 * np.expm1(-3 * (1 - 8 * x) / 2))
        return np.exp(-x) * (first + 1) * second / (np.expm1(-10) + first * second)

    assert integrate.quad(failing, 0, 1 / 8)[0] == pytest.approx(0.10384, abs=1e-5)
    low, high = rt.estimate(problems[0], cov=0.005, rng=0).interval
    assert low < 0.10384 < high
    one, other = map(rt.form, problems)
    assert abs(one.beta - other.beta) > 0.05
    assert "depends on the order of the variables, which here is 'X2' given 'X1'" in one.message
    assert "'X1' given 'X2'" in other.message


def test_gaussian_copulas_in_a_tree_with_pearson_groups_are_a_normal_distribution():
    gaussian = rt.copula("gaussian", theta=0.5)
    inputs = normals({("d", "a"): gaussian, ("b", "d"): 0.4, ("b", "c"): -0.3, ("e", "c"): gaussian}, "abcde")
    factor = inputs.joint.stack(inputs.from_standard(np.eye(5)))
    found = dict(zip(map("".join, product("abcde", repeat=2)), (factor.T @ factor).ravel(), strict=True))
    expected = {"ad": 0.5, "bd": 0.4, "bc": -0.3, "ce": 0.5, "cd": 0, "ab": 0.2, "be": -0.15, "ac": 0, "ee": 1, "bb": 1}
    assert {pair: found[pair] for pair in expected} == pytest.approx(expected, abs=1e-9)
    u = np.random.default_rng(0).normal(size=(5, 5))
    samples = inputs.from_standard(u)
    assert inputs.to_standard(samples) == pytest.approx(u)
    exact = stats.multivariate_normal(cov=factor.T @ factor).logpdf(u @ factor)
    assert inputs.joint.log_density(samples) == pytest.approx(exact)
    result = rt.form(rt.Problem(inputs, lambda b, e: 5 - b - 2 * e))
    assert result.beta == pytest.approx(5 / np.sqrt(5 - 4 * 0.15), abs=1e-4)
    assert result.importance == pytest.approx({"a": 0, "b": 0.2, "c": 0, "d": 0, "e": 0.8}, abs=1e-3)
    assert "order" not in result.message


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_an_input_that_the_limit_state_ignores_has_no_importance(order):
    result = rt.form(rt.Problem(normals({("a", "b"): rt.copula("gumbel", tau=0.5)}, order), lambda b: 4 - b))
    assert result.importance == pytest.approx({"a": 0, "b": 1}, abs=1e-3)


GUMBEL = rt.copula("gumbel", tau=0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rt.copula("gumble", tau=0.5), "Did you mean 'gumbel'"),
        (lambda: rt.copula("frank"), "exactly one"),
        (lambda: rt.copula("frank", tau=1), "full dependence"),
        (lambda: rt.copula("frank", tau=np.nan), "finite"),
        (lambda: rt.copula("gumbel", theta=0.5), "at least 1"),
        (lambda: rt.copula("clayton", theta=-0.5), "rotation=90"),
        (lambda: rt.copula("gaussian", theta=2), "is a correlation"),
        (lambda: rt.copula("clayton", tau=0.5, rotation=90), "cannot have tau=0.5"),
        (lambda: rt.copula("clayton", tau=0.5, rotation=45), "0, 90, 180 or 270"),
        (lambda: rt.copula("frank", tau=0.5, df=3), "Only the"),
        (lambda: rt.copula("student", tau=0.5, df=0), "df must be"),
        (lambda: normals(GUMBEL), "name them"),
        (lambda: normals({("a", "b"): GUMBEL, ("b", "a"): 0.5}), "two values"),
        (lambda: normals(dict.fromkeys(map(tuple, ["ab", "bc", "ca"]), GUMBEL), "abc"), "through 'c', 'b' and 'a'"),
        (lambda: normals({("a", "b"): 0.2, ("b", "c"): 0.2, ("a", "c"): GUMBEL}, "abc"), "only among themselves"),
    ],
)
def test_bad_copulas_are_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
