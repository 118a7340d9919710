"""Evaluation logs as each release wrote them. The limit states here are theirs: change only their layout."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

X = {"x": stats.norm()}


@pytest.fixture
def restore(tmp_path, monkeypatch):
    """Each stored value becomes 7, so that a replay can be told from a new call."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        with closing(sqlite3.connect("log")) as connection:
            connection.executescript(Path(__file__).with_name(name).read_text())
            stored = rt.read_log("log")
            connection.executescript("UPDATE calls SET value = 7")
        return stored

    return run


def stored_format():
    with closing(sqlite3.connect("log")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_log_of_format_1_is_migrated_by_its_own_problem_alone(restore):
    stored = restore("log_format1.sql")
    assert (stored.samples["x"].tolist(), stored.values.tolist(), len(stored.failures)) == ([1.5], [1.5], 1)
    with pytest.raises(ValueError, match="the code"):
        rt.Problem(X, lambda x: np.where(x > 1, x, np.nan), log="log")
    assert stored_format() == 1
    for _ in range(2):
        problem = rt.Problem(X, lambda x: np.where(x > 0, x, np.nan), log="log")
        assert (problem.evaluate(x=1.5), stored_format()) == (7, 2)
    assert problem.evaluation.calling.log.seed() == 260793598518646430846486487883440841272
    assert len(rt.read_log("log").failures) == 1


def stress_margin(folder):
    deck = (folder / "stdout.txt").read_text()
    return 350 - float(deck[:8]) / float(deck[8:16].replace(" ", ""))  # as Fortran reads


def bar():
    Path("deck").write_text("{{F:8.2f}}{{A:8.2f}}")
    solver = rt.external_program(["cat", "deck"], templates="deck", read=stress_margin, timeout=60)
    return rt.Problem({"F": stats.norm(80e3, 8e3), "A": 300}, solver, log="log")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is cat")
def test_format_1_replays_a_program_by_the_values_drawn(restore):
    assert restore("log_format1_program.sql").samples["F"].tolist() == [81234.5678, 101234.5678]
    assert bar().evaluate(F=[81234.5678, 60000.001]).tolist() == [7, 150]
    with pytest.warns(rt.ReliabilityWarning, match="more than 8 characters"):  # this one ran into the next field
        assert bar().evaluate(F=101234.5678) == 7
    assert rt.read_log("log").samples["F"].tolist() == [81234.5678, 101234.5678, 60000]


def in_a_script(x, scale=2.0):
    """Its bytecode differs in each of Python 3.11, 3.12 and 3.13."""
    with np.errstate(all="ignore"):
        return sum([float(f"{scale * x**power:.{6}f}") for power in (1, 2)])


AT_THE_PROMPT = """
def g(x):
    total = 0
    for power in range(3):
        total += round(x, ndigits=4) ** power if x > 0 and power else 1
    return total or -1
"""


def two_modes():
    exec(AT_THE_PROMPT, variables := {})
    return rt.Problem(X, rt.series(script=in_a_script, prompt=variables["g"]), vectorized=False, log="log")


def test_a_log_of_format_2_from_python_313_replays_under_any_python(restore):
    values = restore("log_format2.sql").values
    assert (values["script"].tolist(), values["prompt"].tolist()) == ([7.5], [4.75])
    assert two_modes().evaluate(x=1.5) == 7
