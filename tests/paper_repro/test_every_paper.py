import dataclasses
import html
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from paper_repro.harness import reproduce
from paper_repro.harness.claims import VERDICTS
from paper_repro.harness.cli import main, main_for
from paper_repro.harness.discovery import papers

ROOT = Path(__file__).parents[2]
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


def run_script(name, option, monkeypatch):
    """The script prints its commands, and they run in this process, which has done the imports already."""
    command = ["sh", ROOT / "figures" / name, option]
    printed = subprocess.check_output(command, env={**os.environ, "PYTHON": "echo"}, text=True)
    for flag, module, *arguments in map(str.split, printed.splitlines()):
        monkeypatch.setattr(sys, "argv", [module, *arguments])
        with pytest.raises(SystemExit) as end:
            runpy.run_module(module, run_name="__main__")
        assert (flag, end.value.code) == ("-m", 0), sys.argv


def write_thumbnail(folder, name, figure):
    """Every figure must draw, but none is compared, so its layout and resolution are not worth their time."""
    figure.set_layout_engine("none")
    figure.savefig(folder / f"{name}.png", dpi=30)


def test_the_papers_are_found():
    assert "paper_repro.chakraborty2020" in [paper.module for paper in papers()]


def test_the_committed_tables_are_those_of_the_committed_records(monkeypatch, capsys):
    for records in ROOT.glob("figures/*/records"):
        shutil.copytree(records, records.relative_to(ROOT))
    monkeypatch.setattr(reproduce, "write_figure", write_thumbnail)
    run_script("make.sh", "--redraw", monkeypatch)
    assert "left as it is" not in "".join(capsys.readouterr())
    tables = [*ROOT.glob("figures/*/*.csv"), *ROOT.glob("figures/*/*.md")]
    assert {table.parent.name for table in tables} == {paper.name for paper in papers()}
    for table in tables:
        assert table.relative_to(ROOT).read_bytes() == table.read_bytes(), table


def test_one_paper_renews_a_report_that_exists_and_starts_none():
    [gomes] = [paper for paper in papers() if paper.name == "gomes2024"]
    shutil.copytree(ROOT / "figures" / gomes.name / "records", Path("results") / gomes.name / "records")
    report = Path("results/report.html")
    assert main(gomes, ["--redraw", "--only", "table1"]) == 0
    assert not report.exists()
    report.write_text("outdated")
    assert main(gomes, ["--redraw", "--only", "table3"]) == 0
    assert all(html.escape(paper.title) in report.read_text(encoding="utf-8") for paper in papers())


@pytest.mark.parametrize("paper", papers(), ids=lambda paper: paper.module)
def test_the_readme_the_papers_page_and_the_package_give_the_committed_headlines(paper, rows):
    committed = ROOT / "figures" / paper.name / "headlines.csv"
    assert (ROOT / "paper_repro" / "committed" / f"{paper.name}.csv").read_bytes() == committed.read_bytes()
    assert [row["claim"] for row in rows(committed)] == list(paper.headlines)
    for page in (ROOT / "README.md", ROOT / "docs" / f"{paper.name}.md"):
        text = page.read_text(encoding="utf-8")
        assert [row["claim"] for row in rows(committed) if f"| {row['claim']} | `{row['verdict']}` |" not in text] == []


@pytest.mark.parametrize("paper", papers(), ids=lambda paper: paper.module)
def test_no_committed_verdict_on_a_method_lacks_the_papers_settings_or_three_seeds(paper, rows):
    claims = rows(ROOT / "figures" / paper.name / "claims.csv")
    judged = [row for row in claims if row["kind"] == "method" and row["verdict"] in VERDICTS[:3]]
    assert [row["claim"] for row in judged if row["budget"] != "paper" or int(row["seeds"]) < 3] == []


def test_the_long_runs_are_commands_that_the_papers_take(monkeypatch, capsys):
    run_script("long_runs.sh", "--list", monkeypatch)
    assert "to make, roughly" in capsys.readouterr().out


def test_a_setting_goes_to_the_paper_that_has_it_and_a_failure_stops_no_other():
    assert both("--only", "table1", "--set", "first.x=13") == 1
    assert Path("calls.txt").read_text().split() == ["13", "5"]
    assert Path("results/other_paper/table1.csv").read_text().split() == ["square", "25"]


def test_the_report_shows_every_claim_and_keeps_text_as_text(rows):
    marked = dataclasses.replace(OTHER, title="<script>alert(1)</script> & co")
    assert main_for([TOY, marked], "paper_repro", "", ["--only", "table1"]) == 0
    page = Path("results/report.html").read_text(encoding="utf-8")
    claims = [row for path in Path("results").glob("*/claims.csv") for row in rows(path)]
    assert page.index(html.escape(TOY.headlines[0])) < page.index("<h2")
    assert all(html.escape(row["claim"]) in page for row in claims)
    assert "<td>25</td>" in page
    assert "&lt;script&gt;" in page
    assert "<script" not in page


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
