"""Every claim must be able to fail. The two papers on PINNs and DeepPDEM have such tests of their records too."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from paper_repro import gomes2024, li2023
from paper_repro.harness.claims import FigureClaim
from paper_repro.harness.discovery import papers
from paper_repro.harness.intervals import mean_of
from paper_repro.harness.paper import Plan
from paper_repro.harness.store import Store

FIGURES = Path(__file__).parents[2] / "figures"


def claims_of(paper, change=lambda run, values: values):
    """From the committed records of the default budget, with their values changed."""
    store = Store(FIGURES / paper.name, pytest.fail)

    def records(run):
        record = store.get(run)
        return record and replace(record, values=change(run, record.values))

    items = paper.items(Plan(paper.module, "standard", paper.budgets["standard"]))
    return [claim for item in items for claim in item.claims(records) if claim.comparable]


def supported(claims):
    return [claim.text for claim in claims if claim.agrees or claim.verdict in ("reproduced", "better")]


@pytest.mark.parametrize("paper", papers(), ids=lambda paper: paper.name)
def test_no_claim_is_supported_by_its_own_null_result(paper):
    claims = claims_of(paper)
    assert {headline for claim in claims for headline in claim.headlines} == set(paper.headlines)
    nulls = [
        replace(claim, ours=mean_of([null] * 3), budget="paper")
        for claim in claims
        for null in (claim.nulls if isinstance(claim, FigureClaim) else [0.0])
    ]
    assert all(math.isfinite(claim.ours.value) for claim in nulls)
    assert supported(nulls) == []


def scaled(values, factor):
    return {**values, **{name: factor * values[name] for name in ("pf", "pf_same_samples") if name in values}}


@pytest.mark.parametrize("factor", [0, 2])
def test_a_wrong_pf_from_the_latent_network_supports_no_claim_of_accuracy(factor):
    def change(run, values):
        return {"trials": [scaled(each, factor) for each in values["trials"]]} if "latent" in run.settings else values

    claims = [claim for claim in claims_of(gomes2024.PAPER, change) if "2%" in claim.text or "Pf with" in claim.text]
    assert len(claims) == 13
    assert {claim.verdict for claim in claims} == {"differs"}


@pytest.mark.parametrize("factor", [0, 2])
def test_two_identical_hybrids_with_a_wrong_pf_support_no_claim_of_accuracy_or_of_a_lead(factor):
    def change(run, values):
        if "NOH" not in values:
            return values
        variants = {name: scaled(values["NOH"][name], factor) for name in run.settings.get("variants", ())}
        return dict.fromkeys(values, scaled(values["NOH"], factor) | variants)

    claims = claims_of(li2023.PAPER, change)
    on_the_operator = [claim for claim in claims if "NOH" in claim.text and "twice the paper's calls" not in claim.text]
    assert len(on_the_operator) >= 10
    assert supported(on_the_operator) == []
