import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.execution import processes
from reliability_tf.execution.templates import FileTemplate

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solvers are POSIX tools")

X = {"x": stats.norm()}


@pytest.fixture(autouse=True)
def in_a_folder_with_spaces(tmp_path, monkeypatch):
    (tmp_path / "my study").mkdir()
    monkeypatch.chdir(tmp_path / "my study")


def printed(folder):
    return float((folder / "stdout.txt").read_text())


def program(command, **options):
    return rt.external_program(command, **{"read": printed, "timeout": 60, "folder": "all calls", **options})


def shell(script, **options):
    return program(["sh", "-c", script, "solver", "{{x}}"], **options)


def folders():
    return list(Path("all calls").iterdir())


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@given(st.binary().filter(lambda data: not set(data) & set(b"{\0\xfe\xff")))
def test_any_bytes_around_a_placeholder_are_unchanged(data):
    assert FileTemplate(data + b"{{ x }}" + data, "").fill({"x": 1.5}) == data + b"1.5" + data


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "shift_jis", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_template_keeps_its_encoding_and_line_ends(encoding):
    word = "本" if encoding == "shift_jis" else "Träger 20 °C"  # the second byte of 本 is a brace
    Path("a deck.inp").write_bytes(f'** {word}{{{{x}}}}\r\n{{{{z[1]:8.2f}}}}|{{{{"{{{{"}}}}\r\n'.encode(encoding))
    program(["echo", "1"], templates="a deck.inp", keep=True)(x=0.1, z=[0, 2])
    assert (folders()[0] / "a deck.inp").read_bytes() == f"** {word}0.1\r\n    2.00|{{{{\r\n".encode(encoding)


def test_form_through_a_script_with_a_space_in_its_path():
    Path("load.txt").write_text("{{load}}")
    Path("my solver").write_text("#!/bin/sh\ncat\n")
    Path("my solver").chmod(0o755)
    solver = program(
        ["./my solver"], templates=["load.txt"], stdin="load.txt", read=lambda folder, limit: limit - printed(folder)
    )
    result = rt.form(rt.Problem({"load": rt.normal(mean=5, std=2), "limit": 11.0}, solver))
    assert result.beta == pytest.approx(3, abs=1e-6)
    assert folders() == []


def test_files_and_environment_travel_with_the_program():
    Path("run").write_text('#!/bin/sh\necho "$(cat mesh/part)$TAIL"  # {{not a placeholder\n')
    Path("run").chmod(0o755)
    Path("part").write_text("1")
    solver = program(["./run"], files={"run": "run", "mesh/part": "part"}, env={"TAIL": ".5"})
    Path("run").unlink()
    Path("part").unlink()
    assert solver() == 1.5


def test_the_way_of_windows_finds_a_program_in_the_folder_or_on_the_given_path(monkeypatch):
    monkeypatch.setattr(processes, "_POSIX", False)
    Path("run").write_text("#!/bin/sh\necho 2")
    Path("run").chmod(0o755)
    assert program(["./run"], files="run")() == program(["run"], env={"PATH": str(Path.cwd())})() == 2


def test_nothing_passes_through_a_shell():
    words = "$(touch a); `touch b` > c *"
    program(["printf", "%s", words], read=lambda folder: 0, keep=True)()
    assert (folders()[0] / "stdout.txt").read_text() == words
    assert {path.name for path in folders()[0].iterdir()} == {"stdout.txt", "stderr.txt"}


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo singular matrix >&2; exit 3", "exited with code 3.*singular matrix"),
        ("echo started; kill -SEGV $$", "signal 11.*started"),
        ("echo '*****'", r"could not be read.*\*\*\*\*\*"),
        ("echo NaN", "read returned nan"),
    ],
)
def test_a_failed_call_keeps_its_folder_and_shows_its_output(script, cause):
    with pytest.raises(rt.EvaluationError, match=re.compile(f"x=2.5.*{cause}", re.S)) as raised:
        rt.Problem(X, shell(script)).evaluate(x=2.5)
    [folder] = folders()
    assert str(folder) in str(raised.value)
    assert (folder / "stdout.txt").read_text() + (folder / "stderr.txt").read_text()


def test_a_hung_call_ends_with_all_its_children():
    # A plain child, one whose parent has gone, and one with a session of its own. None heeds a polite signal.
    own_session = "setsid" if shutil.which("setsid") else ""
    script = f"trap '' TERM; sleep 600 & echo $!; (sleep 600 & echo $!); {own_session} sleep 600 & echo $!; wait"
    with pytest.raises(rt.EvaluationError, match="timeout=1 s"):
        rt.Problem(X, shell(script, timeout=1)).evaluate(x=0)
    children = (folders()[0] / "stdout.txt").read_text().split()
    assert len(children) == 3
    wait_until(lambda: all(map(has_ended, children)))


def test_a_solver_does_not_outlive_a_killed_script():
    script = (
        "import reliability_tf as rt; "
        "rt.external_program(['sh', '-c', 'sleep 600 & sleep 0.2; echo $! > ../child; wait'], "
        "read=lambda folder: 0, timeout=600, folder='.')()"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        wait_until(lambda: Path("child").exists() and Path("child").read_text())
        assert not has_ended(Path("child").read_text())
        process.kill()
    wait_until(lambda: has_ended(Path("child").read_text()))


def test_no_policy_goes_on_past_a_missing_program():
    problem = rt.Problem(X, program(["no-such-solver", "{{x}}"]), retries=3, on_error="bound")
    with pytest.raises(rt.EvaluationError, match=r"'no-such-solver' could not be started.*Install it"):
        rt.monte_carlo(problem, rng=0)
    assert folders() == []


def test_output_on_a_full_disk_is_not_believed(monkeypatch):
    full = shutil.disk_usage(".")._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
    with pytest.raises(rt.EvaluationError, match="disk is full"):
        rt.Problem(X, shell("echo 1.2"), on_error="bound").evaluate(x=0)


def test_programs_and_functions_mix_in_a_system():
    modes = rt.series(solver=shell("echo $1"), formula=lambda x: np.full(len(x), 3) - x)
    assert rt.Problem(X, modes).evaluate(x=[1, 2.5]).tolist() == [1, 0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\r\n{{Laod}} {{z[0]}}", r"deck, line 2, asks for 'Laod'.*Did you mean 'load'"),
        ("{{z[0]}}\n\n{{load}", "line 3, has '{{load}'"),
        ("{load} {{z[0]}}", "Nothing passes 'load'"),
        ("{{load}} {{z}}", "one of the 2 values"),
        ("{{load}} {{z[2]}}", "one of the 2 values"),
        ("{{load[0]}} {{z[0]}}", "Drop the index"),
        ("{{load:F10.3}} {{z[0]}}", "no format for a number"),
    ],
)
def test_a_mistyped_placeholder_is_refused_before_any_call(text, message):
    Path("deck").write_bytes(text.encode())
    with pytest.raises(ValueError, match=message):
        rt.Problem({"load": stats.norm(), "z": rt.iid(stats.norm(), 2)}, program(["true"], templates="deck"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "ccx -i beam"}, r"\['ccx', '-i', 'beam'\]"),
        ({"command": ["ccx", 4]}, "list of strings"),
        ({"templates": "missing.inp"}, "'missing.inp' is no file"),
        ({"templates": {"../deck": __file__}}, "outside the call's folder"),
        ({"files": [__file__, __file__]}, "would both be"),
        ({"stdin": "deck"}, "stdin must name"),
        ({"timeout": 0}, "positive"),
        ({"env": {"THREADS": 1}}, "map names to text"),
        ({"read": lambda: 0}, "folder first"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        program(**{"command": ["true"], **options})


def test_files_past_the_size_limit_are_refused_unread():
    with open("mesh", "wb") as file:
        file.truncate(257 * 2**20)
    with pytest.raises(ValueError, match="limit is 256 MiB"):
        program(["true"], files="mesh")
