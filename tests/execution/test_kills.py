import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from scipy import stats

import reliability_tf as rt

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and kill -9")


def observed(folder, argument):
    script = Path(__file__).with_name("killed_study.py")
    return json.loads(subprocess.run([sys.executable, script, argument], cwd=folder, stdout=subprocess.PIPE).stdout)


def unbroken(seed):
    problem = rt.Problem({"x": stats.norm(), "y": stats.norm()}, lambda x, y: 1 - x * y, vectorized=False)
    result = rt.monte_carlo(problem, cov=None, max_calls=1500, rng=seed)
    return [result.pf, *result.interval, result.calls]


@pytest.mark.parametrize("workers", [1, 4])
def test_twenty_kills_repeat_only_the_calls_in_flight(tmp_path, workers):
    seen = observed(tmp_path, str(workers))
    assert seen["codes"] == [-9] * 20
    assert max(seen["in_flight"]) <= workers
    assert seen["repeated"] == sum(seen["in_flight"])
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        [(seed,)] = connection.execute("SELECT seed FROM seeds")
    assert seen["answer"] == unbroken(int(seed))


def test_two_processes_share_a_new_log(tmp_path):
    assert observed(tmp_path, "shared")["answers"] == [unbroken(1), unbroken(2)]
    assert len(rt.read_log(tmp_path / "study.sqlite").values) == 3000
