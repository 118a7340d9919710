import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paper_repro.harness.claims import FigureClaim, joint_budget, ordering_claim, pf_claim
from paper_repro.harness.claims_file import claim_row
from paper_repro.harness.headlines import headline_rows
from paper_repro.harness.intervals import mean_of, median_of, share_of, single


def around(value, scatter=0.1):
    return [value - scatter, value, value + scatter]


def figure(values, budget="paper", **fields):
    fields = {"published": 10, "reference": 13, "tolerance": 1, **fields}
    return pf_claim("Pf", ours=mean_of(values), budget=budget, **fields)


@pytest.mark.parametrize(
    ("values", "budget", "verdict", "agrees"),
    [
        (around(10.9), "paper", "reproduced", True),
        (around(14), "paper", "better", True),
        (around(17), "paper", "differs", False),
        (around(10.9), "standard", "inconclusive", True),
        (around(14), "standard", "inconclusive", True),
        (around(17), "standard", "inconclusive", False),
        ([10, 10], "paper", "inconclusive", True),
        ([17, 17], "paper", "inconclusive", False),
        (around(14, scatter=2), "paper", "inconclusive", True),
        (around(10, scatter=5), "paper", "inconclusive", True),  # its interval holds Pf = 0
        ([10, 10, 10, math.nan], "paper", "inconclusive", False),
        ([10, math.nan, math.nan], "paper", "differs", False),
        ([], "not run", "inconclusive", None),
    ],
)
def test_verdicts_on_a_figure(values, budget, verdict, agrees):
    claim = figure(values, budget)
    assert (claim.verdict, claim.agrees) == (verdict, agrees)


def test_a_baseline_needs_one_run_only():
    fields = {"published": 10, "reference": 10, "tolerance": 1, "budget": "paper", "kind": "baseline"}
    assert pf_claim("", ours=single(10.5), **fields).verdict == "reproduced"
    assert pf_claim("", ours=single(12, 10.5, 13.5), **fields).verdict == "inconclusive"
    assert pf_claim("", ours=single(12), **fields).verdict == "differs"


def test_a_method_that_does_not_fail_as_published_is_not_better():
    claim = FigureClaim(text="", published=0, tolerance=1, nulls=[13], ours=mean_of(around(13)), budget="paper")
    assert claim.verdict == "differs"


@given(published=st.floats(0.01, 100), tolerance=st.floats(0, 1000), null=st.sampled_from([0, 2 * math.pi]))
def test_no_tolerance_lets_a_null_result_pass(published, tolerance, null):
    claim = figure([null] * 3, published=published, reference=math.pi, tolerance=tolerance)
    assert claim.agrees is False
    assert claim.verdict in ("differs", "inconclusive")


def test_a_claim_that_cannot_fail_is_refused():
    with pytest.raises(ValueError, match="cannot fail"):
        figure([0], published=0.0)


@pytest.mark.parametrize(
    ("differences", "budget", "published", "verdict"),
    [
        (around(1), "paper", math.nan, "reproduced"),
        (around(1), "standard", math.nan, "inconclusive"),
        (around(-1), "paper", math.nan, "differs"),
        (around(-1), "standard", math.nan, "inconclusive"),
        (around(0.1), "paper", math.nan, "inconclusive"),
        (around(0.1), "paper", 1, "differs"),
        ([0, 0, 0], "paper", math.nan, "differs"),  # two identical methods
        ([5, 5.1], "paper", math.nan, "inconclusive"),
    ],
)
def test_verdicts_on_an_ordering(differences, budget, published, verdict):
    assert ordering_claim("", differences, budget, published=published).verdict == verdict


@pytest.mark.parametrize(
    ("measure", "seeds"),
    [(mean_of, 3), (median_of, 3), (median_of, 6), (median_of, 20)],
    ids=lambda value: str(value)[:16],
)
def test_an_interval_holds_the_centre_in_95_percent_of_studies(measure, seeds):
    studies = map(measure, np.random.default_rng(0).normal(size=(500, seeds)))
    held = np.mean([study.low <= 0 <= study.high for study in studies])
    assert 0.91 <= held <= 0.995  # four standard errors below; the sign test's level is up to 97%


def test_a_share_has_the_exact_interval():
    assert share_of([True] * 20).low == pytest.approx(0.025 ** (1 / 20))


def test_one_reduced_run_makes_a_figure_reduced():
    assert joint_budget(["paper", "standard"]) == "standard"


@pytest.mark.parametrize(
    ("claims", "ours", "verdict", "support"),
    [
        ([(10.1, "paper"), (10.8, "paper"), (13, "paper")], "10.8", "reproduced", "3 of 3 figures agree"),
        (
            [(10, "paper"), (10.2, "standard"), (0, "not run")],
            "10.2",
            "inconclusive",
            "2 of 2 figures agree, 1 not run",
        ),
        ([(10, "standard"), (17, "standard")], "17", "inconclusive", "1 of 2 figures agree"),
        ([(20, "standard"), (17, "paper")], "17", "differs", "0 of 2 figures agree"),
        ([], "", "inconclusive", "not run"),
    ],
)
def test_a_headline_is_as_good_as_its_least_favourable_claim(claims, ours, verdict, support):
    rows = [claim_row("table1", figure(around(value), budget, headlines=["H"]), ["H"]) for value, budget in claims]
    [row] = headline_rows(["H"], [*rows, claim_row("table2", figure(around(30)), ["H"])])
    assert (row["ours"], row["verdict"], row["support"]) == (ours, verdict, support)
