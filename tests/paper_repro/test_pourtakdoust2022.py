from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from paper_repro.harness.cli import main
from paper_repro.harness.paper import Plan
from paper_repro.pourtakdoust2022 import PAPER
from paper_repro.pourtakdoust2022.cases import CASES
from paper_repro.pourtakdoust2022.surrogates import gaussian_process, shallow_network

COMMITTED = Path(__file__).parents[2] / "figures" / "pourtakdoust2022"


def items(budget):
    return {item.name: item for item in PAPER.items(Plan(PAPER.module, budget, PAPER.budgets[budget]))}


def test_a_tiny_run_makes_a_figure_and_its_claim(rows, tmp_path):
    assert main(PAPER, ["--budget", "smoke", "--only", "fig7", "--jobs", "1", "--out", str(tmp_path)]) == 0
    folder = tmp_path / "pourtakdoust2022"
    assert len(list(folder.glob("records/*.json"))) == 2
    assert (folder / "fig7.png").stat().st_size
    assert {row["verdict"] for row in rows(folder / "claims.csv")} == {"inconclusive"}


def test_the_paper_budget_has_the_papers_runs():
    found = items("paper")
    assert set(found) == {"table1", "table2", "table3", *(f"fig{number}" for number in range(3, 19))}
    assert [len(found[name].runs) for name in ("table1", "fig6", "fig7", "fig8")] == [15 * 3 + 1, 50, 30, 25]
    assert {run.budget for name in ("fig6", "fig7", "fig8") for run in found[name].runs} == {"paper"}


@pytest.mark.parametrize(
    ("winner", "outcome", "verdict"),
    [
        ("MLP-Swish-LBFGS", "finished", "reproduced"),
        ("MLP-Adam", "finished", "differs"),
        ("MLP-Swish-LBFGS", "diverged", "inconclusive"),
    ],
)
def test_the_verdict_on_the_best_variant_follows_the_records(winner, outcome, verdict):
    def records(run):
        won = run.settings.get("variant") == winner
        loss = 1e-3 * (1 + 0.1 * run.seed) if won else 1e-1
        return SimpleNamespace(outcome=outcome if won else "finished", number=lambda _: loss)

    [claim] = [claim for claim in items("paper")["table1"].claims(records) if "least loss" in claim.claim]
    assert claim.verdict == verdict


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


@pytest.mark.parametrize(("table", "tolerance"), [("table1", 0.03), ("table2", 0.1), ("table3", 0.1)])
def test_the_committed_densities_are_near_the_exact_one(rows, table, tolerance):
    *variants, ours = rows(COMMITTED / f"{table}.csv")
    best = min(variants, key=lambda row: float(row["kolmogorov"]))
    assert float(best["kolmogorov"]) <= tolerance
    assert float(best["mass"]) == pytest.approx(1, abs=0.05)
    assert (ours["method"], ours["source"]) == ("rt.deep_pdem", "ours")
    assert float(ours["kolmogorov"]) <= 0.003
