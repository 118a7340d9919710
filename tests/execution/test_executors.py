import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from scipy import stats

import reliability_tf as rt

X = {"x": stats.norm(), "y": stats.norm()}


class Immediate(Executor):
    """The least that an executor can be."""

    def submit(self, function, /, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("kind", ["threads", "processes", "own"])
def test_any_executor_gives_the_serial_answer(kind, vectorized, processes):
    def answers(executor):
        problem = rt.Problem(X, lambda x, y: 2.5 - x - 0.1 * y * y, vectorized=vectorized, executor=executor)
        results = rt.sorm(problem), rt.importance_sampling(problem, cov=0.2, max_calls=1000, rng=0)
        return [(result.pf, result.interval, result.calls) for result in results]

    with ThreadPoolExecutor(3) as threads:
        assert answers({"threads": threads, "processes": processes, "own": Immediate()}[kind]) == answers(None)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_batch_is_spread_over_all_the_workers(vectorized):
    everyone = threading.Barrier(8, timeout=60)

    def margin(x):
        everyone.wait()
        return x

    with ThreadPoolExecutor(8) as executor:
        problem = rt.Problem(X, margin, vectorized=vectorized, executor=executor)
        assert problem.evaluate(x=range(16), y=0).tolist() == list(range(16))


@pytest.mark.parametrize(("stop", "seen"), [(RuntimeError, rt.EvaluationError), (KeyboardInterrupt, KeyboardInterrupt)])
def test_a_stop_keeps_the_calls_under_way_and_starts_no_more(tmp_path, stop, seen):
    everyone, release = threading.Barrier(3, timeout=60), threading.Event()

    def margin(x):
        everyone.wait()
        if x == 0:
            threading.Timer(0.5, release.set).start()
            raise stop
        release.wait()
        return x

    with ThreadPoolExecutor(3) as executor, pytest.raises(seen):
        rt.Problem(X, margin, vectorized=False, log=tmp_path / "log", executor=executor).evaluate(x=range(99), y=0)
    assert sorted(rt.read_log(tmp_path / "log").values) == [1, 2]


def test_progress_is_shown_within_a_slow_batch():
    done = []
    with ThreadPoolExecutor(2) as executor:
        problem = rt.Problem(X, lambda x: x, vectorized=False, executor=executor)
        rt.monte_carlo(problem, cov=None, max_calls=100, progress=lambda state: done.append(state.done), rng=0)
    assert set(done) >= set(range(1, 101))


def test_a_limit_state_that_cannot_travel_is_refused(processes):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        rt.Problem(X, lambda x: x + lock.locked(), executor=processes).evaluate(x=0, y=0)


def test_a_wrong_kind_of_value_is_not_a_failed_call(processes):
    with pytest.raises(TypeError, match="booleans"):
        rt.Problem(X, lambda x: x > 0, executor=processes, on_error="bound").evaluate(x=0, y=0)


def test_a_dead_pool_is_named():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        problem = rt.Problem(X, lambda x: os._exit(1), executor=pool, on_error="bound")
        with pytest.raises(rt.EvaluationError, match="A worker of the executor died"):
            rt.form(problem)


def test_an_executor_that_is_closed_or_is_none_is_named():
    with ThreadPoolExecutor(1) as executor:
        problem = rt.Problem(X, lambda x: x, executor=executor)
    with pytest.raises(rt.EvaluationError, match="before the executor is shut down"):
        rt.form(problem)
    with pytest.raises(TypeError, match=r"such as ThreadPoolExecutor\(4\)"):
        rt.Problem(X, lambda x: x, executor=4)


def test_a_call_that_the_interrupt_ended_is_not_stored_as_failed(tmp_path):
    both, interrupted = threading.Barrier(2, timeout=60), threading.Event()

    def margin(x):
        both.wait()
        if x == 0:
            raise KeyboardInterrupt
        interrupted.wait(60)
        raise RuntimeError("the solver got SIGINT")

    with ThreadPoolExecutor(2) as executor:
        problem = rt.Problem(X, margin, vectorized=False, log=tmp_path / "log", executor=executor, on_error="bound")
        with pytest.raises(KeyboardInterrupt):
            problem.evaluate(x=[0, 1], y=0)
        interrupted.set()
    assert rt.read_log(tmp_path / "log").failures == ()


SCRIPT = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

def margin(x):
    return 3 - x

def main(own_task=None):
    import reliability_tf as rt

    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        print(rt.Problem({"x": rt.normal(mean=0, std=1)}, margin, executor=pool).evaluate(x=1))
        if own_task:
            print(pool.submit(own_task, 2).result())
"""


@pytest.mark.parametrize(
    ("ending", "printed"), [("main()", "[2.]\n"), ("if __name__ == '__main__':\n    main(margin)", "[2.]\n1\n")]
)
def test_spawned_workers_serve_a_script_with_or_without_a_main_guard(tmp_path, ending, printed):
    (tmp_path / "study.py").write_text(SCRIPT + ending)
    ran = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True, timeout=300)
    assert (ran.stdout, ran.stderr) == (printed, "")
