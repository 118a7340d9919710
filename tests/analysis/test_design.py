import numpy as np
import pytest
from scipy import optimize, stats

import reliability_tf as rt

U = stats.norm()
COLUMN = {"variables": {"b": (5, 15), "h": (15, 25)}, "cost": lambda b, h: b * h, "rng": 0}


def column(b, h):
    return rt.Problem(
        {"P": rt.normal(mean=500, std=100), "M": rt.normal(mean=2000, std=400), "Y": rt.lognormal(mean=5, std=0.5)},
        lambda P, M, Y: 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2,
        correlation={("P", "M"): 0.5},
    )


def test_the_short_column_of_kuschel_and_rackwitz_1997():
    design = rt.design(column, beta=2.5, **COLUMN)
    assert design.values == pytest.approx({"b": 8.668, "h": 25}, rel=0.002)
    assert design.cost == pytest.approx(216.7, rel=0.002)
    assert design.converged
    assert design.results["limit_state"].beta == pytest.approx(2.5, abs=1e-3)
    assert design.calls - design.checks["limit_state"].calls < 400


def combinations(z):
    def leading(first, second):
        inputs = {"R": rt.lognormal(mean=1, std=0.15), "G": rt.normal(mean=1, std=0.1)}
        inputs |= {"Q1": rt.gumbel(mean=first, std=0.2), "Q2": rt.gumbel(mean=second, std=0.4)}
        return rt.Problem(inputs, lambda R, G, Q1, Q2: z * R - 0.4 * G - 0.6 * Q1 - 0.3 * Q2)

    return {"Q1": leading(1, 0.77), "Q2": leading(0.89, 1)}


@pytest.mark.parametrize(("load", "z", "factor"), [("Q1", 3.0431, 1.07), ("Q2", 3.0477, 1.10)])
def test_the_partial_factors_of_sorensens_notes(load, z, factor):
    design = rt.design(
        lambda z: combinations(z)[load], variables={"z": (1, 10)}, cost=lambda z: z, beta=4.3, check=False
    )
    assert design.values["z"] == pytest.approx(z, abs=1e-3)
    factors = design.results["limit_state"].partial_factors({"R": 0.05, "G": "mean", load: 0.98})
    assert factors == pytest.approx({"R": 0.85, "G": 1.04, load: factor}, abs=0.01)


def two_sided(a):
    return rt.Problem({"x": U}, lambda x: a**2 - (x + 1e-9) ** 2)


def test_a_design_that_form_gets_wrong_says_so_and_a_sampler_mends_it():
    task = {"variables": {"a": (1, 6)}, "cost": lambda a: a, "pf": 1e-3, "rng": 0}
    with pytest.warns(rt.ReliabilityWarning, match="target is missed"):
        design = rt.design(two_sided, **task)
    assert not design.converged
    assert design.checks["limit_state"].pf == pytest.approx(2e-3, rel=4 * 0.05)
    assert rt.design(two_sided, design_points=2, **task).values["a"] == pytest.approx(U.isf(5e-4), abs=2e-3)
    sampled = rt.design(two_sided, method=rt.importance_sampling, **task)
    assert 2 * U.sf(sampled.values["a"]) == pytest.approx(1e-3, rel=4 * 0.05)


def test_a_target_for_each_limit_state_and_a_variable_that_is_a_mean():
    def members(a, b):
        return {
            "first": rt.Problem({"R": rt.normal(mean=a, std=1)}, lambda R: R),
            "second": rt.Problem({"x": U}, lambda x: a + b - x),
        }

    variables = {"a": (-5, 10), "b": (-5, 10)}
    design = rt.design(
        members, variables=variables, cost=lambda a, b: 3 * a + b, beta={"first": 2, "second": 3.5}, rng=0
    )
    assert design.values == pytest.approx({"a": 2, "b": 1.5}, abs=1e-3)


@pytest.mark.parametrize(("method", "tolerance"), [(rt.form, 1e-3), (rt.importance_sampling, 0.02)])
def test_a_series_system_shares_its_pf_out_by_cost(method, tolerance):
    def links(a, b):
        return rt.Problem({"x": U, "y": U}, rt.series(x=lambda x: a - x, y=lambda y: b - y))

    best = optimize.minimize_scalar(lambda a: a + 4 * U.ppf(U.cdf(3) / U.cdf(a)), bounds=(3.01, 6))
    variables = {"a": (0, 8), "b": (0, 8)}
    design = rt.design(links, variables=variables, cost=lambda a, b: a + 4 * b, beta=3, method=method, rng=0)
    assert design.cost == pytest.approx(best.fun, rel=tolerance)  # for the sampler, four standard errors of beta


def test_a_constraint():
    design = rt.design(column, beta=2.5, constraints=[lambda b, h: 1e6 * (2 * b - h)], check=False, **COLUMN)
    b = optimize.brentq(lambda b: rt.form(column(b, 2 * b)).beta - 2.5, 8, 12)
    assert design.values == pytest.approx({"b": b, "h": 2 * b}, rel=1e-3)


def test_bounds_so_wide_that_most_designs_never_fail():
    def bar(a):
        return rt.Problem({"x": rt.uniform(0, 1)}, lambda x: a - x)

    design = rt.design(bar, variables={"a": (1e-3, 1e6)}, cost=lambda a: a, pf=0.1, rng=0)
    assert design.values["a"] == pytest.approx(0.9, rel=1e-3)


def test_a_sampler_needs_no_form():
    def counted(a):
        return rt.Problem({"n": stats.poisson(3), "x": U}, lambda n, x: a - n - x)

    design = rt.design(
        counted, variables={"a": (4, 14)}, cost=lambda a: a, pf=1e-2, method=rt.monte_carlo, max_calls=200_000, rng=0
    )
    pf = stats.poisson.pmf(np.arange(40), 3) @ U.sf(design.values["a"] - np.arange(40))
    assert pf == pytest.approx(1e-2, rel=4 * 0.05)


def test_a_target_that_the_cheapest_design_meets():
    assert rt.design(column, beta=-9, check=False, **COLUMN).values == {"b": 5, "h": 15}


def test_a_target_out_of_reach_names_the_best_design():
    best = rt.form(column(15, 25)).beta
    with pytest.raises(ValueError, match=f"At b = 15, h = 25, the best beta reached is {best:.3f}") as raised:
        rt.design(column, beta=9, **COLUMN)
    assert isinstance(raised.value, rt.ConvergenceError)
    assert not raised.value.result.converged


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pf": 1e-3}, "exactly one of beta= and pf="),
        ({"beta": None, "pf": 3}, "between 0 and 1"),
        ({"beta": {"shear": 3}}, "beta asks for 'shear'"),
        ({"variables": {"b": (5, 15), "H": (15, 25)}}, "Did you mean 'H'"),
        ({"variables": {"b": (15, 5), "h": (15, 25)}}, "variables\\['b'\\] is the empty interval"),
        ({"cost": lambda b: np.nan}, "cost is nan at b ="),
        ({"constraints": lambda b, h: b > h}, "at least 0 where it holds"),
        ({"constraints": lambda b, h: b - h - 1}, "No design within the bounds meets the constraints"),
        ({"make_problem": lambda b, h: b * h}, "must return a problem"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rt.design(**{"make_problem": column, "beta": 2.5, **COLUMN, **changes})
