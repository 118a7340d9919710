"""A real scheduler and its workers, each a process with a folder of its own, on the loopback interface."""

import csv
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from scipy import stats

import reliability_tf as rt

distributed = pytest.importorskip("distributed", reason="Dask is not installed: pip install '.[dask]'")

X = {"x": stats.norm(), "y": stats.norm()}
TOY = Path(__file__).parents[1] / "paper_repro/toy_paper.py"


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        file = folder / "scheduler.json"
        self.start("scheduler", "scheduler", "--port=0", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def start(self, name, *arguments):
        (self.folder / name).mkdir()
        self.processes[name] = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"],
            cwd=self.folder / name,
            env={**os.environ, "PYTHONPATH": str(TOY.parent)},
            stderr=subprocess.DEVNULL,
        )

    def with_two_workers(self):
        for _ in range(3 - sum(process.poll() is None for process in self.processes.values())):
            options = "--nthreads=1", "--no-nanny", "--local-directory=.", "--dashboard-address=127.0.0.1:0"
            self.start(f"worker {len(self.processes)}", "worker", self.address, *options)
        wait_until(lambda: len(self.client.nthreads()) == 2)
        return self

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def take_marker(self, name):
        """The worker in whose folder a run has written this file, and the file's text."""
        [path] = wait_until(lambda: [path for path in self.folder.glob(f"*/{name}") if path.read_text()])
        text = path.read_text()
        path.unlink()
        return path.parent.name, text


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.client.close()
    for name in cluster.processes:
        cluster.kill(name)


@pytest.fixture
def cluster(running, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return running.with_two_workers()


def toy(address, *arguments):
    command = [sys.executable, TOY, "--scheduler", address, *arguments]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def squares():
    with open("results/toy_paper/claims.csv") as file:
        return [row["ours"] for row in csv.DictReader(file)]


def test_a_retry_is_a_new_call_and_a_stop_keeps_the_others(cluster):
    tries = Path("tries").absolute()

    def margin(x):
        with tries.open("a") as file:
            print(x, file=file)
        if x == 0:
            raise RuntimeError("no mesh")
        time.sleep(0.2)
        return x

    problem = rt.Problem(X, margin, vectorized=False, log="log", executor=cluster.client.get_executor(), retries=1)
    with pytest.raises(rt.EvaluationError, match=r"in 2 attempts.*no mesh"):
        problem.evaluate(x=range(99), y=0)
    made = sorted(map(float, tries.read_text().split()))
    assert made == [0, 0, *sorted(rt.read_log("log").values)]
    assert 2 < len(made) < 99


def test_the_serial_answer_when_a_worker_is_killed(cluster):
    def run(executor, progress=False):
        problem = rt.Problem(X, lambda x, y: 0.5 - x * y, vectorized=False, executor=executor)
        result = rt.monte_carlo(problem, cov=None, max_calls=200, progress=progress, rng=0)
        return result.pf, result.interval, result.calls

    def kill_one(state):
        if state.done == 50:
            cluster.kill(list(cluster.processes)[-1])

    assert run(cluster.client) == run(cluster.client, kill_one) == run(None)
    assert len(cluster.client.nthreads()) == 1


def test_a_killed_workers_run_goes_on_elsewhere_from_its_checkpoint(cluster):
    with toy(cluster.address, "--set", "x=15") as process:
        worker, _ = cluster.take_marker("waiting")
        wait_until(lambda: list(Path("results/toy_paper/checkpoints").glob("*.npz")))
        cluster.kill(worker)
        process.communicate()
    assert (process.returncode, squares()) == (0, ["225", "9"])
    assert not Path("calls.txt").exists()  # nothing ran here
    assert "noise from a library" in Path("results/toy_paper/workers.log").read_text()


def test_a_killed_client_frees_the_workers_and_later_goes_on(running, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cluster = running if running.client.nthreads() else running.with_two_workers()
    with toy(cluster.address, "--set", "x=15", "--only", "table1") as process:
        _, pid = cluster.take_marker("waiting")
        wait_until(lambda: list(Path("results/toy_paper/checkpoints").glob("*.npz")))
        process.kill()
    wait_until(lambda: not psutil.pid_exists(int(pid)))
    with toy(cluster.address, "--set", "x=15", "--only", "table1") as process:
        process.communicate()
    assert (process.returncode, squares()[0]) == (0, "225")


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "1s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with toy(address) as process:
            errors = process.communicate()[1]
    assert process.returncode == 1
    assert errors.startswith(f"error: No Dask scheduler answers at {address}")
