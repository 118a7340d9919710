"""The library in a real Jupyter kernel, which cannot import ipywidgets."""

import ast
import os
import re
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import reliability_tf as rt

pytest.importorskip("ipykernel")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")

SET_UP = """
import sys
sys.modules["ipywidgets"] = None

import multiprocessing, os, time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
import reliability_tf as rt

X = {"x": rt.normal(mean=0, std=1)}

def gated(x):
    '''The calls after the fifth wait until there is a file named go.'''
    with open("started", "a") as started:
        started.write(f"{float(x)!r}\\n")
    while len(Path("started").read_text().split()) > 5 and not os.path.exists("go"):
        Path(f"waiting {os.getpid()}").touch()
        time.sleep(0.01)
    return 1 - x

def study(**options):
    problem = rt.Problem(X, gated, vectorized=False, log="study.sqlite", **options)
    return rt.monte_carlo(problem, cov=None, max_calls=200)
"""


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Notebook:
    def __init__(self, manager):
        self.manager, self.client = manager, manager.client()
        self.client.start_channels()
        self.client.wait_for_ready(300)

    def start(self, cell):
        self._request = self.client.execute(cell, stop_on_error=False)

    def finish(self):
        seen = SimpleNamespace(stdout="", stderr="", value=None, error="")
        while True:
            message = self.client.get_iopub_msg(timeout=300)
            kind, content = message["msg_type"], message["content"]
            if message["parent_header"].get("msg_id") != self._request:
                continue
            if kind == "stream":
                vars(seen)[content["name"]] += content["text"]
            elif kind == "execute_result":
                seen.value = content["data"]
            elif kind == "error":
                seen.error = f"{content['ename']}: {content['evalue']}"
            elif kind == "status" and content["execution_state"] == "idle":
                return seen

    def run(self, cell):
        self.start(cell)
        return self.finish()

    def value(self, cell):
        seen = self.run(cell)
        assert not seen.error
        return seen.value and ast.literal_eval(seen.value["text/plain"])

    def interrupt(self, cell, when):
        self.start(cell)
        wait_until(when)
        self.manager.interrupt_kernel()
        return self.finish()


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpecManager

    home = tmp_path_factory.mktemp("jupyter")
    # With no folders of kernels, it starts this interpreter's own.
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), ip="127.0.0.1")
    manager.start_kernel(env={**os.environ, "IPYTHONDIR": str(home), "PYTHONPATH": str(Path(rt.__file__).parents[1])})
    try:
        notebook = Notebook(manager)
        notebook.value(SET_UP)
        yield notebook
        notebook.client.stop_channels()
    finally:
        manager.shutdown_kernel(now=True)


@pytest.fixture
def notebook(kernel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kernel.value(f"os.chdir({str(tmp_path)!r})")
    return kernel


def waiting():
    return len(list(Path().glob("waiting *")))


def started():
    return [float(x) for x in Path("started").read_text().split()]


def test_an_estimator_shows_its_progress_within_a_slow_batch(notebook):
    seen = notebook.run(
        "slow = rt.Problem(X, lambda x: time.sleep(0.03) or -x, vectorized=False)\n"
        "rt.monte_carlo(slow, cov=None, max_calls=100, rng=0)"
    )
    assert (seen.error, seen.stderr) == ("", "")
    assert min(map(int, re.findall(r"\rMonte Carlo (\d+)/100", seen.stdout))) < 100
    assert re.search(r"\r +\r$", seen.stdout)  # the line is wiped
    assert "<table>" in seen.value["text/html"]


def test_an_interrupt_keeps_the_calls_and_the_seed(notebook):
    assert notebook.interrupt("study()", waiting).error.startswith("Interrupted")
    assert rt.read_log("study.sqlite").samples["x"].tolist() == started()[:5]
    Path("go").touch()
    assert notebook.value("study().calls") == 200
    assert len(started()) == 201  # only the call that was interrupted is made twice


def test_an_interrupt_keeps_the_estimate_so_far(notebook):
    notebook.value("def note(progress): progress.pf > 0 and Path('on').touch()")
    cell = "rt.monte_carlo(rt.Problem(X, lambda x: 1 - x), cov=None, max_calls=10**12, progress=note)"
    assert "The estimate so far" in notebook.interrupt(cell, Path("on").exists).error
    pf, calls = notebook.value("float(sys.last_value.result.pf), sys.last_value.result.calls")
    assert pf == pytest.approx(0.158655, abs=5 * 0.366 / calls**0.5)  # five standard errors


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_process_pool_outlives_an_interrupt_and_its_calls_are_stored(notebook, start):
    notebook.value(f"pool = ProcessPoolExecutor(2, mp_context=multiprocessing.get_context({start!r}))")
    seen = notebook.interrupt("study(executor=pool)", lambda: waiting() == 2)
    assert seen.error.startswith("Interrupted")
    assert "Calls still running: 2" in seen.stderr
    assert "Traceback" not in seen.stderr
    Path("go").touch()
    wait_until(lambda: len(rt.read_log("study.sqlite").values) == len(started()))
    assert notebook.value("with pool: calls = study(executor=pool).calls\ncalls") == len(started()) == 200


def test_a_pool_that_an_interrupt_broke_names_the_interrupt(notebook):
    # Its workers start before the library sees it, and the interrupt ends the one that is idle.
    notebook.value("pool = ProcessPoolExecutor(2, mp_context=multiprocessing.get_context('fork'))")
    notebook.value("pool.submit(abs, 1).result()")
    Path("started").write_text("0\n" * 5)
    cell = "rt.Problem(X, gated, vectorized=False, executor=pool).evaluate(x=0)"
    assert notebook.interrupt(cell, waiting).error.startswith("KeyboardInterrupt")
    Path("go").touch()
    wait_until(lambda: notebook.value("bool(pool._broken)"))
    assert notebook.run(cell).error.startswith("SetupError: The earlier interrupt also ended")


def test_a_log_knows_a_cell_that_was_laid_out_anew_from_one_that_was_changed(notebook):
    use = "\nrt.Problem(X, g, log='cells.sqlite').evaluate(x=1).tolist()"
    assert notebook.value("def g(x):\n    return sum([x * k for k in (1, 2)])" + use) == [3]
    assert notebook.value("# Tidied.\ndef g(x):\n    return sum(\n  [x * k\n for k in (1, 2)]\n)" + use) == [3]
    assert "different problem" in notebook.run("def g(x):\n    return sum([x * k for k in (1, 3)])" + use).error


def test_a_training_shows_its_progress_and_an_interrupt_keeps_it(notebook):
    notebook.value("""
decay = rt.PhysicsProblem(
    inputs={"k": rt.uniform(0.5, 1.5)},
    domain={"t": (0, 1)},
    fields={"u": lambda p, net: 1 + p.t * net},
    residual=lambda p: p.diff("u", "t") + p.k * p.u,
    limit_state=lambda s: s.u(t=1) - 0.3,
)""")
    notebook.start("rt.pinn_ra(decay, width=4, points=50, rmsprop_iterations=10**7, checkpoint='run.npz', rng=0)")
    stderr = ""
    while True:
        content = notebook.client.get_iopub_msg(timeout=300)["content"]
        assert "ename" not in content
        stderr += content["text"] if content.get("name") == "stderr" else ""
        if re.search(r"\rRMSprop [\d,]+/10,000,000  loss", content.get("text", "")):
            break
    notebook.manager.interrupt_kernel()
    seen = notebook.finish()
    assert "Warning" not in stderr + seen.stderr
    assert "Interrupt" in seen.error
    assert Path("run.npz").exists()
