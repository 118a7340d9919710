import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from paper_repro.harness.outputs import code_span

TOY = [sys.executable, str(Path(__file__).with_name("toy_paper.py"))]
OUT = Path("results/toy_paper")


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def toy(*arguments):
    return subprocess.run([*TOY, *arguments], capture_output=True, text=True, env={**os.environ, "FORCE_COLOR": "1"})


def calls():
    return sorted(Path("calls.txt").read_text().split())


def claims(column):
    with (OUT / "claims.csv").open() as file:
        return [row[column] for row in csv.DictReader(file)]


def wait_for(name):
    deadline = time.monotonic() + 120
    while not Path(name).exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_second_invocation_runs_nothing_and_the_screen_is_clean():
    first, second = toy(), toy()
    assert (first.returncode, second.returncode, calls()) == (0, 0, ["2", "3"])
    assert "[b]x" in second.stdout
    assert not any(unwanted in first.stdout + first.stderr for unwanted in ("\x1b", "\r", "noise"))
    assert claims("verdict") == ["reproduced", "differs"]


def test_budget_labels_and_only():
    toy("--budget", "smoke", "--only", "table1")
    assert (claims("budget"), claims("verdict")) == (["paper", "not run"], ["inconclusive"] * 2)
    toy("--only", "table2")
    toy("--only", "table1", "--set", "x=5")
    assert (claims("budget"), claims("verdict")) == (["custom", "paper"], ["inconclusive", "differs"])


def test_a_long_run_keeps_the_claims_that_another_command_made_meanwhile():
    Path("hold").touch()
    with subprocess.Popen([*TOY, "--only", "table2"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        try:
            wait_for("holding")
            toy("--only", "table1", "--set", "x=5")
        finally:
            Path("hold").unlink()
    assert claims("ours") == ["25", "9"]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: text.replace('"square": 4', '"square": 5'), lambda _: "[]"]
)
def test_a_damaged_record_is_named_and_made_again(damage):
    toy("--only", "table1")
    [record] = (OUT / "records").iterdir()
    record.write_text(damage(record.read_text()))
    assert record.name in toy("--only", "table1").stderr
    assert (calls(), claims("ours")[0]) == (["2", "2"], "4")


def test_a_record_from_a_later_release_is_left_alone():
    toy("--only", "table1")
    [record] = (OUT / "records").iterdir()
    record.write_text(newer := json.dumps({"format": 2}))
    assert "Upgrade" in toy().stderr
    assert record.read_text() == newer


@pytest.mark.parametrize(("x", "cause"), [(13, "unlucky"), (14, "ended with code 9")])
def test_a_failed_run_does_not_stop_the_others(x, cause):
    done = toy("--set", f"x={x}", "--jobs", "1")
    assert done.returncode == 1
    assert cause in done.stderr
    assert claims("ours") == ["", "9"]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interruption_loses_no_finished_run(how):
    Path("hold").touch()
    restore_interrupt = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  (a background shell ignores it)
    with subprocess.Popen([*TOY, "--jobs", "1"], stdout=subprocess.DEVNULL, preexec_fn=restore_interrupt) as process:
        wait_for("holding")
        process.send_signal(how)
    assert process.returncode == {signal.SIGINT: 130, signal.SIGKILL: -9}[how]
    wait_for("checkpointed")
    Path("hold").unlink()
    assert toy().returncode == 0
    assert calls() == ["2", "3", "3"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--only", "tabel1"], "Did you mean 'table1'"),
        (["--budget", "huge"], "invalid choice"),
        (["--set", "y=1"], "does not know 'y'"),
        (["--set", "x=1.5"], "whole number from 1 to 99"),
        (["--set", "x"], "name=value"),
        (["--jobs", "0"], "--jobs"),
        (["--redraw"], "no record"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(arguments, cause):
    done = toy(*arguments)
    assert (done.returncode, os.listdir()) == (2, [])
    assert cause in done.stderr


def test_the_headlines_come_last_and_show_the_least_favourable_claim(rows):
    screen = toy().stdout
    [headline] = rows(OUT / "headlines.csv")
    assert list(headline)[:9] == ["claim", "items", "seeds", "budget", "published", "ours", "low", "high", "verdict"]
    assert (headline["items"], headline["ours"], headline["verdict"]) == ("table1 table2", "9", "differs")
    assert "differs: 1 of 2 figures agree" in screen.rpartition("Headlines")[2]


def test_verdicts_under_an_earlier_rule_are_judged_again():
    toy()
    columns = "item,claim,published,reference,ours,spread,tolerance,budget,verdict"
    (OUT / "claims.csv").write_text(f"{columns}\ntable2,square,4,4,9,,0.1,standard,reproduced\n")
    toy("--only", "table1")
    assert claims("verdict") == ["reproduced", "differs"]


def test_a_worker_reads_its_runs_from_elsewhere_than_standard_input():
    """A read that is pending there blocks the loading of NumPy on Windows."""
    toy("--only", "table1", "--set", "x=16")
    assert claims("ours")[0] == "1"


def test_a_folder_name_stays_text_in_markdown():
    assert code_span("--out 'a`b'") == "`` --out 'a`b' ``"


def test_a_redraw_never_replaces_a_table_with_an_emptier_one():
    toy()
    assert "table1 is left as it is" in toy("--redraw", "--set", "x=7").stderr
    assert (claims("ours"), calls()) == (["4", "9"], ["2", "3"])
