from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from paper_repro.harness.cli import main
from paper_repro.harness.overrides import apply_overrides
from paper_repro.harness.paper import Plan
from paper_repro.harness.runs import Record
from paper_repro.harness.store import Store
from paper_repro.zhang2022 import PAPER
from paper_repro.zhang2022.course import Course
from paper_repro.zhang2022.gathering import Spread
from paper_repro.zhang2022.headlines import ACCURATE, CONVERGES_FASTER, FEWER_EPOCHS, LESS_ERROR, ROBUST
from paper_repro.zhang2022.plan import METHODS, Runs
from paper_repro.zhang2022.published import REFERENCE
from paper_repro.zhang2022.trials import Trials

COMMITTED = Path(__file__).parents[2] / "figures" / "zhang2022"


def plan(budget, *overrides):
    return Plan(PAPER.module, budget, apply_overrides(PAPER, budget, overrides), overrides=overrides)


def items(budget):
    return {item.name: item for item in PAPER.items(plan(budget)) if not item.on_request}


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


def record_of(run, outcome="finished", **values):
    return Record(run.key, run.settings, run.seed, 1, {}, "", 0.0, outcome, values)


def is_adaptive(run):
    return run.settings.get("training", {}).get("adaptive", False)


@pytest.mark.parametrize(
    ("saved", "diverged_seed", "verdict"),
    [(500, None, "reproduced"), (-500, None, "differs"), (0, None, "differs"), (500, 7, "inconclusive")],
)
def test_the_verdict_on_epochs_follows_the_pairs(saved, diverged_seed, verdict):
    """The seeds differ by far more than the methods, so only a paired comparison can tell."""

    def records(run):
        epochs = 1000 * (1 + run.seed) - is_adaptive(run) * (saved + (-1) ** run.seed * 100)
        outcome = "diverged" if is_adaptive(run) and run.seed == diverged_seed else "finished"
        return record_of(run, outcome, epochs=epochs, pf=3.5e-3)

    assert items("paper")["table1"].claims(records)[0].verdict == verdict


def verdicts_on(baseline, adaptive):
    """By headline, if each method's Pf goes through these multiples of the true one, at epochs 0, 100, 200 and on."""

    def records(run):
        true = REFERENCE[run.settings["example"]]
        if "training" not in run.settings:
            return record_of(run, pf=true)
        course = [[100 * at, true * each] for at, each in enumerate(adaptive if is_adaptive(run) else baseline)]
        epochs, pf = course[-1]
        return record_of(run, pf=pf, pf_same_samples=pf, epochs=epochs, updates=30 * epochs, course=course)

    claims = [claim for item in items("paper").values() for claim in item.claims(records)]
    return {
        headline: [claim.verdict for claim in claims if headline in claim.headlines] for headline in PAPER.headlines
    }


def test_a_method_that_is_faster_and_nearer_bears_out_the_comparisons():
    found = verdicts_on([2, 1.5, 1.2, 1.04, 1.04], [2, 1.015])
    for headline in (LESS_ERROR, CONVERGES_FASTER, FEWER_EPOCHS, ACCURATE, ROBUST):
        assert set(found[headline]) <= {"reproduced", "better"}, headline


def test_two_identical_methods_bear_out_none():
    found = verdicts_on([2, 1.015], [2, 1.015])
    assert {*found[LESS_ERROR], *found[CONVERGES_FASTER], *found[FEWER_EPOCHS]} == {"differs"}
    assert found[ROBUST].count("differs") == 3  # one for each study


def test_a_baseline_that_merely_stops_later_is_not_slower():
    assert verdicts_on([2, 1.01, 1.01, 1.01], [2, 1.01])[FEWER_EPOCHS] == ["reproduced", "differs"] * 4


@pytest.mark.parametrize("factor", [0, 2])
def test_a_null_pf_is_not_accurate(factor):
    assert verdicts_on([1, 1.04], [1, factor])[ACCURATE] == ["differs"] * 4


@pytest.mark.parametrize(("weights", "share"), [([0.1] * 10, 0.1), (np.eye(10)[7], 1.5 - np.log(2))])
def test_the_share_near_the_limit_state_follows_the_weights(weights, share):
    """The groups are the unit intervals of Z, and the band runs from log 2 - 1/2 to log 2 + 1/2."""
    run = Runs(plan("paper")).networks("ode", METHODS[1])[0]
    record = record_of(run, anchors={"Z": np.arange(-6.5, 3)}, last_weights=weights)
    assert Spread.of(record).share_near == pytest.approx(share, abs=1e-3)


def test_the_course_is_an_integral_in_one_input_and_outlasts_a_resumption(tmp_path):
    case = rt.catalog.decay().black_box
    Course(tmp_path / "course.json", case, 100, 0).note(1, case)
    [(epoch, pf)] = Course(tmp_path / "course.json", case, 100, 0).ending_at(1, 0.5, 0.5)
    assert (epoch, pf) == (1, pytest.approx(stats.norm.sf(2 + np.log(2)), rel=1e-3))


def test_the_course_in_several_inputs_is_freed_of_its_populations_error(tmp_path):
    case = rt.catalog.elastic_plate().black_box
    course = Course(tmp_path / "course.json", case, 2000, 0)
    for epoch in (10, 12):
        course.note(epoch, case)
    share = np.mean(case.evaluate(**case.inputs.sample(2000, rng=0)) <= 0)
    assert course.ending_at(15, 0.0042, share) == [(10, pytest.approx(0.0042)), (15, 0.0042)]


@pytest.mark.parametrize("table", ["table1", "table2", "table3", "table4"])
def test_our_committed_row_is_within_its_tolerance(rows, table):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["source"] == "ours"]
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=0.01)


@pytest.mark.parametrize(("table", "tolerance"), [("table1", 0.04), ("table3", 0.08), ("table4", 0.04)])
def test_the_committed_mean_of_at_pinn_ra_is_near_the_reference(rows, table, tolerance):
    [row] = [row for row in rows(COMMITTED / f"{table}.csv") if row["method"] == "AT-PINN-RA"]
    assert float(row["pf"]) == pytest.approx(float(row["reference_pf"]), rel=tolerance)


def committed_cascade(budget, method):
    return Trials.of(
        Runs(plan(budget, "start=zero")).networks("cascade", method), Store(COMMITTED, notify=pytest.fail).get
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_cascade_is_near_the_reference_with_its_denominators_kept(method):
    pf = committed_cascade("standard", method).values("pf")
    assert len(pf) == 3
    assert fmean(pf.values()) == pytest.approx(REFERENCE["cascade"], rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_with_them_cleared_the_trials_that_warn_are_the_false_minima_and_stay_in_the_mean(method):
    trials = committed_cascade("paper", method)
    quiet = trials.without_misfits()
    assert set(quiet.records) == {seed for seed, error in trials.values("error").items() if error < 0.5}
    assert fmean(quiet.values("pf").values()) == pytest.approx(REFERENCE["cascade"], rel=0.04)
    [item] = [item for item in PAPER.items(plan("paper", "start=zero")) if item.name == "table4"]
    table = item.draw(Store(COMMITTED, notify=pytest.fail).get)
    [row] = [row for row in table.rows if row["method"] == method]
    assert (row["runs"], row["pf"]) == (20, pytest.approx(fmean(trials.values("pf").values())))
    assert f"The other {len(quiet.records)} of {method}:" in " ".join(table.notes)
