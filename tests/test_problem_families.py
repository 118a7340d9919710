import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    families, case, check, members, numerics, reference = (
        importlib.import_module(f"families{part}")
        for part in ("", ".case", ".check", ".members", ".numerics", ".reference")
    )

NAMES = families.CALIBRATION + families.HELD_OUT


def test_the_stored_references_are_accurate_and_spread_over_four_decades():
    rows = members.stored()
    assert {name for name, _ in rows} == set(NAMES)
    assert max(row.error for row in rows.values()) <= 1e-3
    decades = np.log10([row.pf for row in rows.values()])
    assert stats.kstest(decades, stats.uniform(-6, 4).cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_reference_still_belongs_to_its_family(name):
    # Importance sampling, from a wide density that moves to the failures, shares nothing with the reference's lines.
    stored, demand = members.stored()[name, 0], reference.Demand(members.draw_case(name, 0))
    rng, centre = np.random.default_rng(0), np.zeros(demand.dimension)
    for spread in (2.5, 1.3, 1.1):
        u = rng.normal(centre, spread, (2048, demand.dimension))
        weights = (stats.norm.pdf(u) / stats.norm.pdf(u, centre, spread)).prod(axis=1)
        terms = weights * (demand(u) >= demand.sign * stored.threshold)
        centre = np.average(u, axis=0, weights=terms)
    assert stats.sem(terms) < 0.25 * stored.pf
    assert terms.mean() == pytest.approx(stored.pf, abs=4 * stats.sem(terms))  # four standard errors


@pytest.mark.parametrize("name", ["tank_wall", "lagged_pipe"])
def test_a_statement_agrees_with_its_response(name):
    assert check.mismatch(name, 0) < 3e-4  # three times the direct solver's tolerance


def _toy(response):
    statement = {
        "inputs": {name: rt.normal(mean=0, std=1) for name in "ab"},
        "domain": {"t": (0, 1)},
        "fields": ["x"],
        "residual": lambda p: p.diff("x", "t"),
        "conditions": [case.at(lambda p: p.x - p.a, t=0)],
    }
    return case.Case("", statement, lambda s, limit: limit - s.x(t=1), response)


def test_a_reference_counts_both_of_two_failure_regions():
    toy = _toy(lambda x, resolution: np.abs(0.6 * x.a + 0.8 * x.b + 0.1))
    threshold, pf, error = reference.reference(toy, 1e-5, np.random.default_rng(0))
    assert pf == pytest.approx(stats.norm.sf(threshold - 0.1) + stats.norm.sf(threshold + 0.1), rel=4 * error)
    assert error < 1e-3


def test_a_references_error_counts_its_discretisation():
    toy = _toy(lambda x, resolution: x.a + 0.1 / resolution**2)
    threshold, pf, error = reference.reference(toy, 1e-4, np.random.default_rng(0))
    assert abs(pf / stats.norm.sf(threshold) - 1) == pytest.approx(
        error, rel=0.3
    )  # the bias is 1.5e-3, and sampling adds up to 8e-4


def test_a_peak_between_rows_is_found():
    phases = np.linspace(0, 1, 50)
    values = np.cos(np.linspace(-1, 3 * math.pi, 80)[:, None] + phases)
    assert numerics.peak(values) == pytest.approx(1, abs=1e-5)  # a parabola misses by 3 step⁴ / 128


def test_a_seed_that_is_not_stored_is_computed_and_repeats():
    first, second = (families.generate("catalyst_slab", 100) for _ in range(2))
    assert (first.pf, first.description) == (second.pf, second.description)
    assert 3e-7 < first.pf < 3e-2
    assert isinstance(first.problem, rt.PhysicsProblem)


def test_a_wrong_name_or_seed_is_refused():
    with pytest.raises(ValueError, match=r"no family 'frame'.*shaken_frame"):
        families.generate("frame", 0)
    with pytest.raises(ValueError, match="seed must be a whole number"):
        families.generate("shaken_frame", -1)
