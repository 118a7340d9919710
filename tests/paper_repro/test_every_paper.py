import dataclasses
import runpy
from pathlib import Path

import pytest

from paper_repro.__main__ import papers
from paper_repro.harness.cli import main_for

TOY = runpy.run_path(str(Path(__file__).with_name("toy_paper.py")))["PAPER"]
OTHER = dataclasses.replace(
    TOY,
    module="other_paper",
    budgets={"standard": {"second.x": 5}},
    items=lambda plan: TOY.items(dataclasses.replace(plan, settings={"first.x": plan.settings["second.x"]}))[:1],
)


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(Path(__file__).parent)


def both(*arguments):
    return main_for([TOY, OTHER], "paper_repro", "", arguments)


def test_the_papers_are_found():
    assert "paper_repro.chakraborty2020" in [paper.module for paper in papers()]


def test_a_setting_goes_to_the_paper_that_has_it_and_a_failure_stops_no_other():
    assert both("--only", "table1", "--set", "first.x=13") == 1
    assert Path("calls.txt").read_text().split() == ["13", "5"]
    assert Path("results/other_paper/table1.csv").read_text().split() == ["square", "25"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "secnd.x=1"], "Did you mean 'second.x'"),
        (["--only", "table3"], "does not know 'table3'"),
        (["--scheduler", ""], "--scheduler is empty"),
        (["--scheduler", "unused", "--jobs", "2"], "--jobs is for this machine"),
    ],
)
def test_bad_arguments_are_refused_before_any_paper_runs(arguments, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        both(*arguments)
    assert cause in capsys.readouterr().err
    assert not Path("results").exists()
