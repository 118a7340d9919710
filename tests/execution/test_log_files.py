"""What reading and writing a log does to the files on the disk."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.execution import database, log_file, snapshot

X = {"x": stats.norm()}
FORMAT_1 = (Path(__file__).parents[1] / "formats" / "log_format1.sql").read_text()
ADD_CALLS = (
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) "
    "INSERT INTO calls SELECT NULL, randomblob(16), 1, '', randomblob(8), i, 0, 0 FROM n"
)

STUDY = """
import glob, shutil, sys, time
import reliability_tf as rt

def margin(x):
    if x == 10:
        for name in glob.glob("log*"):
            shutil.copy(name, "copy of " + name)
    if x in (11, 50):
        print(flush=True)
        sys.stdin.readline()
    return x

rt.Problem({"x": rt.normal(mean=0, std=1)}, margin, vectorized=False, log="log").evaluate(x=range(99))
"""


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files(folder="."):
    """The folder's own time shows a file that came and went."""
    held = {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in Path(folder).glob("*")}
    return held, Path(folder).stat().st_mtime_ns


def count_by_reading(path):
    before = files(Path(path).parent)
    count = len(rt.read_log(path).values)
    assert files(Path(path).parent) == before
    return count


def release_study():
    """The first release's log, with 20 calls that are only in its write-ahead file."""
    connection = sqlite3.connect("live", isolation_level=None)
    connection.executescript(f"PRAGMA journal_mode = WAL; {FORMAT_1}; {ADD_CALLS.format(19)}")
    return closing(connection)


def as_a_kill_leaves_it(*suffixes):
    Path("killed").mkdir()
    for suffix in ("", *suffixes):
        shutil.copy(f"live{suffix}", f"killed/log{suffix}")
    return "killed/log"


def reopened(path):
    return rt.Problem(X, lambda x: np.where(x > 0, x, np.nan), log=path)


def test_a_study_that_is_copied_then_read_then_killed_keeps_all_its_calls():
    with subprocess.Popen([sys.executable, "-c", STUDY], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as study:
        study.stdout.readline()
        assert count_by_reading("log") == 11
        os.write(study.stdin.fileno(), b"\n")
        study.stdout.readline()
        study.kill()
    assert (count_by_reading("log"), count_by_reading("copy of log")) == (50, 10)
    assert sorted(os.listdir()) == ["copy of log", "log"]
    assert Path("log").read_bytes()[18:20] == b"\1\1"  # SQLite's mark of a rollback journal; 2 is write-ahead


@pytest.mark.parametrize("suffixes", [("-wal", "-shm"), ("-wal",)])
def test_a_killed_log_of_the_first_release_is_read_untouched_and_resumed_whole(suffixes):
    with release_study():
        log = as_a_kill_leaves_it(*suffixes)
    assert count_by_reading(log) == 20
    reopened(log).evaluate(x=2.5)
    assert (count_by_reading(log), os.listdir("killed")) == (21, ["log"])
    assert Path(log).read_bytes()[18:20] == b"\1\1"


def test_a_log_of_the_first_release_is_read_untouched_while_live_and_when_closed():
    with release_study():
        assert count_by_reading("live") == 20
    assert count_by_reading("live") == 20


def test_a_log_that_the_first_release_still_has_open_is_not_taken_from_it(monkeypatch):
    monkeypatch.setattr(database, "WAIT_SECONDS", 0)
    with release_study() as study:
        with pytest.raises(ValueError, match="Close any other program"):
            reopened("live")
        study.execute(ADD_CALLS.format(5))
    assert count_by_reading("live") == 25


def test_a_write_ahead_file_that_starts_again_during_the_copy_is_noticed(monkeypatch):
    copy_file, moves = shutil.copyfile, [f"PRAGMA wal_checkpoint(RESTART); {ADD_CALLS.format(5)}"]

    def copy_as_the_study_goes_on(source, target):
        copy_file(source, target)
        if moves:
            study.executescript(moves.pop())

    with release_study() as study:
        monkeypatch.setattr(snapshot.shutil, "copyfile", copy_as_the_study_goes_on)
        assert len(rt.read_log("live").values) == 25


def test_half_a_transaction_is_undone_in_a_copy():
    with closing(sqlite3.connect("live", isolation_level=None)) as connection:
        # With so small a cache, unfinished rows reach the file.
        connection.executescript(f"{FORMAT_1}; PRAGMA cache_size = 1; BEGIN; {ADD_CALLS.format(2000)}")
        log = as_a_kill_leaves_it("-journal")
    assert Path(log).stat().st_size > Path("live").stat().st_size
    assert count_by_reading(log) == 1
    reopened(log).evaluate(x=2.5)
    assert count_by_reading(log) == 2


def test_a_log_is_read_through_a_link_and_in_a_read_only_folder():
    with release_study():
        log = as_a_kill_leaves_it("-wal")
    Path("link").symlink_to(log)
    for path in (*Path("killed").iterdir(), Path("killed")):
        path.chmod(0o555)
    try:
        assert count_by_reading(log) == len(rt.read_log("link").values) == 20
    finally:
        Path("killed").chmod(0o755)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ? in its names")
@pytest.mark.parametrize("name", ["a?mode=ro", "a#b", "a%20b", "Träger 本", ":memory:", "file:a"])
def test_any_path_opens_even_one_that_starts_like_a_unc_path(name):
    path = f"/{Path.cwd()}/{name}"  # two slashes, where a URI would have a host
    reopened(path).evaluate(x=1)
    assert (count_by_reading(path), os.listdir()) == (1, [name])


def test_a_log_that_another_program_holds_is_named(monkeypatch):
    monkeypatch.setattr(log_file, "WAIT_SECONDS", 0)
    problem = reopened("log")
    with closing(sqlite3.connect("log", isolation_level=None)) as browser:
        browser.executescript("BEGIN; SELECT * FROM calls")
        with pytest.raises(rt.EvaluationError, match=r"Close any other program.*1 finished calls are still only in"):
            problem.evaluate(x=1)
    problem.evaluate(x=2)
    assert count_by_reading("log") == 2


def test_a_file_system_that_cannot_allocate_ahead_still_takes_a_log(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EOPNOTSUPP, "Operation not supported")

    monkeypatch.setattr(os, "posix_fallocate", unsupported, raising=False)
    assert reopened("log").evaluate(x=1) == 1


@pytest.mark.parametrize(("seconds", "flushed"), [(0, False), (1e4, True)])
def test_a_quick_call_is_flushed_if_the_log_holds_slow_ones(seconds, flushed):
    with closing(sqlite3.connect("log")) as connection:
        connection.executescript(f"{FORMAT_1}; UPDATE calls SET seconds = {seconds}; {ADD_CALLS.format(1000)}")
    recorder = reopened("log").evaluation.calling.log
    recorder.store(recorder.entries("", {"x": np.ones(1)}), np.ones(1), None, 1e-6)
    with recorder.database.reading() as connection:
        assert (connection.execute("PRAGMA synchronous").fetchone() != (0,)) == flushed
