"""Sensitivities, design and updating where an input is discrete, bounded, dependent or in extreme units."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import reliability_tf as rt

U = stats.norm()
FOUR_ERRORS = 4 * 0.05  # at the samplers' default coefficient of variation


def is_within_twice_its_interval(found, key, kind, exact):
    """That is four standard errors, and the interval must be narrow enough to say something."""
    low, high = found.beta_interval[key][kind]
    return abs(found.beta[key][kind] - exact) < high - low < abs(exact) / 2


@pytest.mark.parametrize("name", ["S", "proof"])
def test_evidence_that_is_a_problem_keeps_its_own_constants(name):
    bar = rt.Problem({"R": stats.norm(7), "S": stats.norm(5)}, lambda R, S: R - S)
    carried = {"S": lambda R, S: S - R, "proof": lambda R, proof: proof - R}[name]
    result = rt.update(bar, observed=rt.Problem({"R": stats.norm(7), name: 6.0}, carried), rng=0)
    assert result.pf == pytest.approx(0.031781, rel=FOUR_ERRORS)  # by quadrature


@pytest.mark.parametrize(
    ("evidence", "odds"),
    [
        ({"log_likelihood": lambda k, y: stats.norm.logpdf(8, 8 * k + y, 0.5)}, 1e-6 * np.exp(64 / 2.5)),
        ({"log_likelihood": lambda k: stats.norm.logpdf(1, k, 0.01)}, 1e300),
        ({"observed": lambda k, y: 5 - 5 * k - y}, 1e-6 * 0.5 / U.sf(5)),
        ({"observed": lambda k, y: 4 - 4 * k - y}, 1e-6 * 0.5 / U.sf(4)),
    ],
)
def test_evidence_that_points_to_a_rare_defect(evidence, odds):
    problem = rt.Problem({"k": stats.bernoulli(1e-6), "x": U, "y": U}, lambda k, x: 3 - 2 * k - x)
    exact = (odds * U.sf(1) + U.sf(3)) / (odds + 1)
    assert rt.update(problem, **evidence, rng=0).pf == pytest.approx(exact, rel=FOUR_ERRORS)


def test_updating_where_a_rare_defect_holds_the_failures():
    inputs = {"k": stats.bernoulli(1e-7), "x": rt.iid(U, 9)}
    problem = rt.Problem(inputs, lambda k, x: 6 - 8 * k - x.sum(axis=1) / 3)
    result = rt.update(problem, observed=lambda x: -1 - x.sum(axis=1) / 3, rng=0)
    assert result.pf == pytest.approx(1e-7 + U.sf(6) / U.cdf(1), rel=FOUR_ERRORS)


@pytest.mark.parametrize("seed", range(3))
def test_an_event_with_a_second_region_behind_a_steep_margin(seed):
    problem = rt.Problem({"x": U, "y": U, "z": U}, lambda x, z: 5 - x - z)
    exact = (integrate.quad(lambda x: U.pdf(x) * U.cdf(x - 5), 4, 9)[0] / U.sf(4) + U.sf(5 / np.sqrt(2))) / 2
    result = rt.update(problem, observed=lambda x, y: np.minimum(30 * (4 - x), 4 - y), rng=seed)
    assert result.pf == pytest.approx(exact, rel=FOUR_ERRORS)


def test_a_constant_of_zero_among_tiny_units():
    problem = rt.Problem({"x": stats.norm(3e-12, 1e-12), "c": 0.0}, lambda x, c: x - c)
    assert is_within_twice_its_interval(rt.sensitivities(problem, method=rt.estimate, rng=0), "c", "value", -1e12)


def test_the_correlation_of_two_discrete_inputs():
    flaw = stats.bernoulli(0.05)
    problem = rt.Problem({"a": flaw, "b": flaw}, lambda a, b: 1.5 - a - b, correlation={("a", "b"): 0.3})
    exact = -flaw.var() / U.pdf(special.ndtri(0.05**2 + 0.3 * flaw.var()))
    found = rt.sensitivities(problem, method=rt.estimate, rng=0)
    assert is_within_twice_its_interval(found, ("a", "b"), "correlation", exact)


@pytest.mark.parametrize(("rotation", "side"), [(0, 1), (180, 1), (90, -1)])
def test_a_copula_with_a_tau_of_zero_is_varied_within_its_rotation(rotation, side):
    def problem(tau):
        pair = {("a", "b"): rt.copula("clayton", tau=tau, rotation=rotation)}
        return rt.Problem({"a": U, "b": U}, lambda a, b: 3 - a - b, correlation=pair)

    rerun = (rt.form(problem(side * 1e-3)).beta - 3 / np.sqrt(2)) / (side * 1e-3)
    assert rt.sensitivities(problem(0)).beta["a", "b"]["tau"] == pytest.approx(rerun, rel=0.03)  # a forward difference


@pytest.mark.parametrize(
    ("load", "options", "exact"),
    [(rt.uniform(5, 7), {}, 7 - 2 * 5e-4), (stats.poisson(2), {"method": rt.estimate, "max_calls": 20_000}, 8)],
)
def test_a_design_whose_index_is_flat_at_the_start(load, options, exact):
    def member(size):
        return rt.Problem({"load": load}, lambda load: size - load)

    design = rt.design(member, variables={"size": (1, 20)}, cost=lambda size: size, pf=5e-4, rng=0, **options)
    assert design.values["size"] == pytest.approx(exact, rel=1e-3)  # the bisection ends at 2e-4 of the range
    assert design.converged
