import math
import subprocess
import sys
from pathlib import Path

import pytest

from paper_repro.chakraborty2020 import PAPER
from paper_repro.chakraborty2020.estimates import Estimate
from paper_repro.chakraborty2020.plan import Runs
from paper_repro.harness.overrides import apply_overrides
from paper_repro.harness.paper import Plan
from paper_repro.harness.runs import Context, execute

COMMITTED = Path(__file__).parents[2] / "figures" / "chakraborty2020"
FILES = [f"table{n}.{kind}" for n in range(1, 11) for kind in ("csv", "md")] + [f"fig{n}.png" for n in (3, 4, 5)]


def runs(budget, *overrides):
    return Runs(Plan(PAPER.module, budget, apply_overrides(PAPER, budget, overrides), overrides=overrides))


def test_the_smoke_budget_makes_everything_quietly(rows, tmp_path):
    command = [sys.executable, "-m", "paper_repro.chakraborty2020", "--budget", "smoke"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not any(noise in (done.stdout + done.stderr).lower() for noise in ("\x1b", "tensorflow", "warning", "cuda"))
    out = tmp_path / "results" / "chakraborty2020"
    assert all((out / name).stat().st_size for name in FILES)
    assert {row["verdict"] for row in rows(out / "claims.csv")} == {"inconclusive"}
    assert not list(out.glob("checkpoints/*"))


def test_a_run_is_labelled_by_its_settings():
    assert runs("standard").networks("ode")[0].budget == "standard"
    assert runs("paper", "points=100").networks("ode")[0].budget == "custom"
    assert runs("paper", "lbfgs_iterations=50000").networks("ode")[0].budget == "paper"
    [raised, *_] = runs("standard", "batch_size=0", "rmsprop_iterations=10000", "lbfgs_iterations=15000").networks(
        "ode"
    )
    assert (raised.budget, raised.key) == ("paper", runs("paper").networks("ode")[0].key)


def test_a_custom_table_names_the_command_that_made_it():
    made, at_paper = runs("standard", "burgers.points=6000").plan.command_notes("table6")
    assert made.endswith("--budget standard --only table6 --set burgers.points=6000`")
    assert at_paper.endswith("--budget paper --only table6`")
    assert runs("paper").plan.command_notes("table6") == []


def test_a_diverged_run_stays_in_the_table_and_a_damaged_checkpoint_is_named(tmp_path):
    [run], notices = runs("smoke", "learning_rate=1e30").networks("ode"), []
    (tmp_path / "run.npz").write_text("damaged")
    record = execute(run, Context(tmp_path / "run.npz", lambda _: None, notices.append))
    assert "diverged" in Estimate.of([run], lambda _: record).text("0.1")
    assert math.isnan(Estimate.of([run], lambda _: record).claimable_pf)
    assert "run.npz" in notices[0]


@pytest.mark.parametrize(("table", "tolerance"), [("table1", 0.03), ("table4", 0.08), ("table8", 0.03)])
def test_the_committed_headline_networks_are_near_the_reference(rows, table, tolerance):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["method"] == "PI-DNN"]
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=tolerance)


@pytest.mark.parametrize("table", ["table1", "table4", "table8"])
def test_our_own_network_is_shown_as_ours_and_its_committed_pf_is_within_its_tolerance(rows, table):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["source"] == "ours"]
    assert (row["method"], row["published_pf"]) == ("rt.pinn", "")
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=0.01)
