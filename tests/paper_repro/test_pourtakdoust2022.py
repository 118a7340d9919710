from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from paper_repro.harness.cli import main
from paper_repro.harness.paper import Plan
from paper_repro.harness.runs import Record
from paper_repro.pourtakdoust2022 import PAPER
from paper_repro.pourtakdoust2022.cases import CASES
from paper_repro.pourtakdoust2022.surrogates import gaussian_process, shallow_network

COMMITTED = Path(__file__).parents[2] / "figures" / "pourtakdoust2022"
HEADLINE_ITEMS = ("agreement", "lstm", "sampling", "swish", "fig8")


def items(budget):
    return {item.name: item for item in PAPER.items(Plan(PAPER.module, budget, PAPER.budgets[budget]))}


def test_a_tiny_run_makes_a_figure_and_its_claim(rows, tmp_path):
    assert main(PAPER, ["--budget", "smoke", "--only", "fig7", "--jobs", "1", "--out", str(tmp_path)]) == 0
    folder = tmp_path / "pourtakdoust2022"
    assert len(list(folder.glob("records/*.json"))) == 2
    assert (folder / "fig7.png").stat().st_size
    assert {row["verdict"] for row in rows(folder / "claims.csv")} == {"inconclusive"}
    assert [row["claim"] for row in rows(folder / "headlines.csv")] == list(PAPER.headlines)


def test_the_paper_budget_has_the_papers_runs():
    found = items("paper")
    assert set(found) >= {"table1", "table2", "table3", *(f"fig{number}" for number in range(3, 19))}
    assert [len(found[name].runs) for name in ("table1", "fig6", "fig7", "fig8")] == [15 * 3 + 1, 50, 30, 25]
    assert {run.budget for name in ("fig6", "fig7", *HEADLINE_ITEMS) for run in found[name].runs} == {"paper"}


def test_readings_are_chosen_on_seeds_that_no_other_item_reports():
    tried, reported = (
        {run.seed for item in items("paper").values() if item.on_request == asked for run in item.runs}
        for asked in (True, False)
    )
    assert tried
    assert not tried & reported


def made_up(density, loss=lambda run: 1e-3, outcome=lambda run: "finished"):
    """Records in which every run has the frozen distribution `density(case, smoothing)`, and the surrogates tie."""

    @cache
    def judged(name, smoothing):
        case, found = CASES[name], density(CASES[name], smoothing)
        return {"pdf": found.pdf(case.grid()), "kolmogorov": case.kolmogorov(found.cdf), "mass": 1.0}

    def records(run):
        values = dict.fromkeys(("loss", "unscaled_loss", "seconds_per_iteration"), loss(run))
        values |= {"DeepPDEM": 0.2, "GPR": 0.2, "Shallow NN": 0.2, "exact": 1.0}
        values |= judged(run.settings["case"], run.settings["training"]["smoothing"])
        return Record(run.key, run.settings, run.seed, run.revision, {}, "2026-01-01T00:00:00", 1, outcome(run), values)

    return records


def perfect(case, smoothing):
    return SimpleNamespace(
        pdf=lambda x: case.smoothed_pdf(x, smoothing) + 1e-6, cdf=lambda x: case.smoothed_cdf(x, smoothing)
    )


def test_a_flat_density_from_identical_methods_supports_no_claim():
    records = made_up(lambda case, _: case.flat())
    claims = [claim for item in items("paper").values() for claim in item.claims(records)]
    assert {headline for claim in claims for headline in claim.headlines} == set(PAPER.headlines)
    assert [claim.text for claim in claims if claim.agrees or claim.verdict in ("reproduced", "better")] == []


def test_a_perfect_network_would_be_found_to_agree():
    assert [claim.verdict for claim in items("paper")["agreement"].claims(made_up(perfect))] == ["reproduced"] * 3


@pytest.mark.parametrize(
    ("winner", "ending", "verdict"),
    [
        ("MLP-Swish-LBFGS", "finished", "reproduced"),
        ("MLP-LBFGS", "finished", "differs"),
        ("MLP-Swish-LBFGS", "diverged", "differs"),
    ],
)
def test_the_verdict_on_swish_follows_the_records(winner, ending, verdict):
    records = made_up(
        lambda case, _: case.flat(),
        loss=lambda run: 1e-3 * (1 + 0.1 * run.seed) if run.settings["variant"] == winner else 0.1,
        outcome=lambda run: ending if run.settings["variant"] == winner else "finished",
    )
    assert items("paper")["swish"].claims(records)[0].verdict == verdict
    assert items("standard")["swish"].claims(records)[0].verdict == "inconclusive"


def test_the_own_error_is_the_area_between_the_densities():
    case = CASES["forced"]
    assert case.own_error(0.9 * case.smoothed_pdf(case.grid(), 0.01), 0.01) == pytest.approx(0.1, rel=1e-3)


def test_the_distance_of_a_shifted_distribution_is_the_mass_that_it_moves():
    case = CASES["oscillator"]
    exact = case.benchmark()
    # The density is highest at its ends, and x = 0.1 cos ω with ω uniform over a range of π/2.
    moved = (np.arccos(np.cos(np.pi / 4) - 0.05) - np.pi / 4) / (np.pi / 2)
    assert case.kolmogorov(lambda x: exact.cdf(x - 0.005, 1.0)) == pytest.approx(moved, abs=1e-3)


@pytest.mark.parametrize("fit", [gaussian_process, lambda *data: shallow_network(*data, 100, np.random.default_rng(0))])
def test_the_other_surrogates_learn_a_smooth_function(fit):
    points = np.random.default_rng(0).uniform([-0.1, 0.9], [0.1, 1.1], (250, 2))
    values = 5 + np.sin(30 * points[:, 0]) * points[:, 1]
    assert fit(points[:200], values[:200])(points[200:]) == pytest.approx(values[200:], abs=0.02)


@pytest.mark.parametrize("table", ["table1", "table2", "table3"])
def test_the_committed_densities_are_near_the_exact_one(rows, table):
    *variants, ours = rows(COMMITTED / f"{table}.csv")
    assert min(float(row["own_error"]) for row in variants if row["own_error"]) <= 0.05  # a flat one has over 0.1
    assert (ours["method"], ours["source"]) == ("rt.deep_pdem", "ours")
    assert float(ours["kolmogorov"]) <= 0.003
