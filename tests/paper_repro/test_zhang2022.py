import math
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from paper_repro.harness.cli import main
from paper_repro.harness.paper import Plan
from paper_repro.harness.store import Store
from paper_repro.zhang2022 import PAPER
from paper_repro.zhang2022.plan import METHODS, Runs
from paper_repro.zhang2022.published import REFERENCE
from paper_repro.zhang2022.trials import Trials

COMMITTED = Path(__file__).parents[2] / "figures" / "zhang2022"


def plan(budget):
    return Plan(PAPER.module, budget, PAPER.budgets[budget])


def items(budget):
    return {item.name: item for item in PAPER.items(plan(budget))}


def test_a_tiny_run_makes_a_table_and_its_figures(rows, tmp_path):
    chosen = ["--only", "table1", "fig3", "fig5"]
    assert main(PAPER, ["--budget", "smoke", *chosen, "--jobs", "1", "--out", str(tmp_path)]) == 0
    table = rows(tmp_path / "zhang2022" / "table1.csv")
    assert [row["method"] for row in table] == ["MCS", "PINN-RA", "AT-PINN-RA", "rt.pinn"]
    assert [row["source"] for row in table] == ["paper", "paper", "paper", "ours"]
    assert all((tmp_path / "zhang2022" / f"fig{number}.png").stat().st_size for number in (3, 5))


def test_the_paper_budget_has_twenty_paired_trials():
    found = items("paper")
    assert set(found) == {*(f"table{number}" for number in range(1, 5)), *(f"fig{number}" for number in range(2, 17))}
    runs = found["fig4"].runs
    assert [(run.seed, run.settings["training"]["adaptive"]) for run in runs] == [
        (seed, adaptive) for seed in range(20) for adaptive in (False, True)
    ]
    assert {run.budget for run in runs} == {"paper"}


@pytest.mark.parametrize(
    ("saved", "diverged_seed", "verdict"),
    [(500, None, "reproduced"), (-500, None, "differs"), (0, None, "inconclusive"), (500, 7, "inconclusive")],
)
def test_the_verdict_on_epochs_follows_the_pairs(saved, diverged_seed, verdict):
    """The seeds differ by far more than the methods, so only a paired comparison can tell."""

    def records(run):
        adaptive = run.settings.get("training", {}).get("adaptive", False)
        values = {"epochs": 1000 * (1 + run.seed) - adaptive * (saved + (-1) ** run.seed * 100), "pf": 3.5e-3}
        return SimpleNamespace(
            outcome="diverged" if adaptive and run.seed == diverged_seed else "finished",
            settings=run.settings,
            number=lambda name: values.get(name, math.nan),
        )

    [claim] = [claim for claim in items("paper")["table1"].claims(records) if "fewer epochs" in claim.claim]
    assert claim.verdict == verdict


@pytest.mark.parametrize("table", ["table1", "table2", "table3", "table4"])
def test_our_committed_row_is_within_its_tolerance(rows, table):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["source"] == "ours"]
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=0.01)


@pytest.mark.parametrize(("table", "tolerance"), [("table1", 0.04), ("table3", 0.08)])
def test_the_committed_mean_of_at_pinn_ra_is_near_the_reference(rows, table, tolerance):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["method"] == "AT-PINN-RA"]
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=tolerance)


def committed_cascade(budget, method):
    return Trials.of(Runs(plan(budget)).networks("cascade", method), Store(COMMITTED, notify=pytest.fail).get)


@pytest.mark.parametrize("method", METHODS)
def test_the_cascade_is_near_the_reference_with_its_denominators_kept(method):
    pf = committed_cascade("standard", method).values("pf")
    assert len(pf) == 3
    assert fmean(pf.values()) == pytest.approx(REFERENCE["cascade"], rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_with_them_cleared_the_trials_that_warn_are_the_false_minima_and_stay_in_the_mean(rows, method):
    trials = committed_cascade("paper", method)
    quiet = trials.without_misfits()
    assert set(quiet.records) == {seed for seed, error in trials.values("error").items() if error < 0.5}
    assert fmean(quiet.values("pf").values()) == pytest.approx(REFERENCE["cascade"], rel=0.04)
    [row] = [row for row in rows(COMMITTED / "table4.csv") if row["method"] == method]
    assert (row["runs"], float(row["pf"])) == ("20", pytest.approx(fmean(trials.values("pf").values())))
    assert f"The other {len(quiet.records)} of {method}:" in (COMMITTED / "table4.md").read_text(encoding="utf-8")
