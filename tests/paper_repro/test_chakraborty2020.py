import math
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import reliability_tf as rt
from paper_repro.chakraborty2020 import PAPER
from paper_repro.chakraborty2020.estimates import Estimate
from paper_repro.chakraborty2020.examples import EXAMPLES
from paper_repro.chakraborty2020.plan import Runs
from paper_repro.chakraborty2020.published import REFERENCE
from paper_repro.chakraborty2020.readings import as_read
from paper_repro.harness.overrides import apply_overrides
from paper_repro.harness.paper import Plan
from paper_repro.harness.runs import Context, Record, execute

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
    assert runs("paper", "start=zero").networks("cascade")[0].budget == "custom"
    [raised, *_] = runs("standard", "batch_size=0", "rmsprop_iterations=10000", "lbfgs_iterations=15000").networks(
        "ode"
    )
    assert (raised.budget, raised.key) == ("paper", runs("paper").networks("ode")[0].key)


def claims_on(factor, at_twice_the_cap=1.0, *overrides):
    """The claims about the network, if it gives `factor` times the true Pf everywhere and the solver is exact."""

    def records(run):
        example, training = run.settings["example"], run.settings.get("training")
        scale = factor * (1 + 1e-4 * run.seed) if training else 1
        if training and training["lbfgs_iterations"] == 30_000:
            if at_twice_the_cap is None:
                return None
            scale *= at_twice_the_cap
        pfs = [scale * pf for pf in REFERENCE[example].values()]
        values = {
            **dict.fromkeys(["pf", "pf_same_samples"], pfs[0]),
            "pf_by_threshold": pfs,
            "pf_against_threshold": [0.3 * scale] * len(EXAMPLES[example].swept_thresholds),
            "pf_against_time": [[0.3 * scale] * len(times) for times in EXAMPLES[example].swept_times.values()],
        }
        return Record(run.key, run.settings, run.seed, 1, {}, "", 0.0, "finished", values)

    claims = [claim for item in PAPER.items(runs("paper", *overrides).plan) for claim in item.claims(records)]
    return [claim for claim in claims if claim.headlines]


def test_a_true_network_bears_out_every_headline():
    claims = claims_on(1)
    assert {headline for claim in claims for headline in claim.headlines} == set(PAPER.headlines)
    assert {claim.verdict for claim in claims} <= {"reproduced", "better"}


@pytest.mark.parametrize("factor", [0, 2])
def test_a_null_result_refutes_every_claim_behind_a_headline(factor):
    assert {(claim.verdict, claim.agrees) for claim in claims_on(factor)} == {("differs", False)}


@pytest.mark.parametrize("factor", [0, 1])
def test_a_cap_that_is_unchecked_gives_no_verdict_either_way(factor):
    assert {(claim.verdict, claim.budget) for claim in claims_on(factor, None)} == {("inconclusive", "capped")}


def test_a_cap_counts_only_if_twice_as_much_leaves_the_figure_or_it_is_the_papers():
    assert {claim.budget for claim in claims_on(1, 1.1)} == {"capped"}
    assert {claim.budget for claim in claims_on(1, None, "lbfgs_iterations=50000")} == {"paper"}


def test_a_wider_range_keeps_the_scales_of_the_network():
    stated = rt.catalog.burgers().physics
    problem, options = as_read(stated, {"scaling": {"t": [0, 30]}}, {"box": "whole", "horizon": "longer"})
    assert problem.domain["t"] == (0, 12)
    assert problem.inputs["delta"].support() == pytest.approx(0.05 + np.array([-5, 5]) * 0.1 / np.sqrt(12))
    assert options["scaling"]["t"] == pytest.approx([0, 36])
    assert options["scaling"]["delta"] == pytest.approx(np.array([-10, 10]) / np.sqrt(12))  # the ratio of the widths


def test_without_scaling_each_range_is_mapped_onto_itself():
    _, options = as_read(rt.catalog.decay().physics, {"output_scale": 3}, {"scaled": "none"})
    assert options == {"scaling": {"t": [0, 1], "Z": pytest.approx([-4, 0])}, "output_scale": 1}


def test_the_middle_start_keeps_the_initial_values_and_ends_at_a_half():
    problem, _ = as_read(rt.catalog.cascade().physics, {}, {"start": "middle"})
    ends = [transform(SimpleNamespace(t=np.array([0, 5])), 0) for transform in problem.fields.values()]
    assert np.array(ends) == pytest.approx(np.array([[0, 0.5], [1, 0.5], [0, 0.5]]))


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
    assert math.isnan(Estimate.of([run], lambda _: record).claimable[0])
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
