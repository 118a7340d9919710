import csv
import dataclasses
import errno
import functools
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt
from reliability_tf.base.errors import CallFailed

X = {"x": stats.norm(), "y": stats.norm()}
LOG = "my 100% study?.sqlite"


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Solver:
    """A plane at beta = 2 that counts its samples, and breaks down after `lifetime` of them."""

    def __init__(self, lifetime=np.inf):
        self.made, self.left = 0, lifetime

    def __call__(self, x, y):
        self.left -= np.size(x)
        if self.left < 0:
            raise RuntimeError("no licence")
        self.made += np.size(x)
        return 2 - 0.6 * x - 0.8 * y


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("method", [rt.monte_carlo, rt.importance_sampling, rt.subset_simulation, rt.estimate])
def test_a_broken_run_goes_on_to_the_unbroken_answer(method, vectorized):
    def run(solver, **options):
        return method(rt.Problem(X, solver, vectorized=vectorized, **options), cov=0.3, max_calls=5000, rng=1)

    unbroken = run(Solver())
    first, second, third = Solver(unbroken.calls // 2), Solver(), Solver()
    with pytest.raises(rt.EvaluationError, match="no licence"):
        run(first, log=LOG)
    for result in run(second, log=LOG), run(third, log=LOG):
        assert (result.pf, result.interval, result.calls) == (unbroken.pf, unbroken.interval, unbroken.calls)
    assert first.made + second.made == len(rt.read_log(LOG).values) <= unbroken.calls
    assert third.made == 0


@pytest.mark.parametrize("method", [rt.form, functools.partial(rt.monte_carlo, cov=0.3, rng=0), rt.sensitivities])
def test_the_printed_result_counts_replayed_and_new_calls(method):
    def run(solver):
        return method(rt.Problem(X, solver, vectorized=False, log=LOG))

    with pytest.raises(rt.EvaluationError):
        run(Solver(4))
    for solver in Solver(), Solver():
        result = run(solver)
        counts = f"Calls replayed from the log: {result.calls - solver.made:,}. New calls added to it: {solver.made:,}."
        assert counts in str(result)
        assert str(result).count("replayed") == 1
    assert solver.made == 0


def test_each_method_counts_its_own_replays():
    problem = rt.Problem(X, Solver(), log=LOG)
    first, second = (rt.monte_carlo(problem, cov=0.3, rng=0) for _ in range(2))
    assert "replayed" not in first.message
    assert second.message == f"{first.message} Calls replayed from the log: {first.calls:,}. New calls added to it: 0."


def test_drawn_seeds_are_kept_and_differ_from_each_other():
    def script(solver, log=LOG):
        problem = rt.Problem(X, solver, log=log)
        return [rt.importance_sampling(problem, cov=0.2).pf for _ in range(2)]

    first, again = script(Solver()), script(solver := Solver())
    assert (again, solver.made) == (first, 0)
    assert len({*first, *script(Solver(), "other.sqlite")}) == 4


def test_calling_a_stopped_method_again_keeps_its_seed():
    problem = rt.Problem(X, solver := Solver(50), vectorized=False, log=LOG)
    with pytest.raises(rt.EvaluationError):
        rt.monte_carlo(problem)
    solver.left = np.inf
    assert rt.monte_carlo(problem, cov=0.3).calls == solver.made


def test_form_on_a_system_replays_each_mode():
    def run(a, b):
        return rt.form(rt.Problem(X, rt.series(a=a, b=lambda x, y: b(-x, y)), log=LOG)).pf

    solvers = [Solver() for _ in range(4)]
    assert run(*solvers[:2]) == run(*solvers[2:])
    assert [solver.made > 0 for solver in solvers] == [True, True, False, False]


def test_equal_samples_are_one_call():
    problem = rt.Problem(X, solver := Solver(), log=LOG)
    assert problem.evaluate(x=[0, 1, 0], y=0).tolist() == [2, 1.4, 2]
    assert solver.made == 2


def defined(source, **variables):
    exec(source, variables)
    return variables["g"]


@dataclasses.dataclass
class Beam:
    limit: float

    def margin(self, x):
        return self.allowed() - x

    def allowed(self):
        return self.limit


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda n: ({"x": stats.norm(n)}, lambda x: x), "distribution of 'x'"),
        (lambda n: ({**X, "c": n}, lambda x: x), "value of 'c'"),
        (lambda n: ({"x": rt.iid(stats.norm(), n)}, lambda x: x[:, 0]), r"inputs x\[2\]"),
        (lambda n: (rt.Problem(X, lambda x: x, correlation={("x", "y"): n / 10}).inputs, lambda x: x), "correlation"),
        (lambda n: (X, rt.series({f"mode {n}": lambda x: x})), "mode 2"),
        (lambda n: (X, lambda x: n - x), "limit_state: n"),
        (lambda n: (X, lambda x, limit=n: limit - x), "limit"),
        (lambda n: (X, functools.partial(lambda x, limit: limit - x, limit=n)), "limit"),
        (lambda n: (X, Beam(n).margin), "limit"),
        (lambda n: (X, defined(f"g = lambda x: {n} - x")), "the code"),
        (lambda n: (X, defined(f"g = lambda x: x {'  +-'[n]} 1")), "the code"),
        (lambda n: (X, defined("h = lambda: limit\ng = lambda x: h() - x", limit=n)), "h: limit"),
        (lambda n: (X, defined("g = lambda x: given['limit'] - x", given={"limit": n})), "given"),
        (lambda n: (X, defined("g = lambda x: given.limit - x", given=SimpleNamespace(limit=n))), "given.limit"),
        (lambda n: (X, defined("h = lambda b: b.limit\ng = lambda x: h(beam) - x", beam=Beam(n))), "beam.limit"),
        (lambda n: (X, defined("g = lambda x: table.sum() - x", table=np.full(3, n))), "table"),
    ],
)
def test_a_log_from_a_different_problem_is_refused(make, named):
    problem = rt.Problem(*make(2), log=LOG)
    problem.evaluate(**problem.inputs.sample(3, rng=0))
    rt.Problem(*make(2), log=LOG)
    with pytest.raises(ValueError, match=f"different problem.*{named}"):
        rt.Problem(*make(3), log=LOG)
    assert len(rt.read_log(LOG).samples["x"]) == 3


def test_a_changed_template_is_refused():
    def problem(deck):
        Path("deck").write_text(deck)
        solver = rt.external_program(["cat", "deck"], templates="deck", read=lambda folder: 1, timeout=60)
        return rt.Problem({"x": stats.norm()}, solver, log=LOG)

    problem("{{x}} coarse").evaluate(x=0)
    with pytest.raises(ValueError, match="the file deck"):
        problem("{{x}} fine")


def test_a_variable_that_changes_between_methods_is_noticed():
    limit = 2
    problem = rt.Problem(X, lambda x: limit - x, log=LOG)
    rt.form(problem)
    limit = 3
    with pytest.raises(ValueError, match="limit"):
        rt.form(problem)


def test_comments_counters_and_the_order_of_inputs_are_no_change():
    seen = []
    plain = defined("def g(x, y):\n seen.append(x)\n return x - 2 * y", seen=seen)
    noted = defined("def g(x, y):\n 'Doc.'\n seen.append(x)  # count\n\n return (x\n - 2 * y)", seen=seen)
    rt.Problem(X, plain, log=LOG).evaluate(x=1, y=2)
    assert rt.Problem(dict(reversed(X.items())), noted, log=LOG).evaluate(x=1, y=2) == -3
    assert len(seen) == 1


def test_a_mended_limit_state_can_be_trusted_with_the_old_calls():
    with pytest.raises(rt.EvaluationError, match="NaN"):
        rt.Problem(X, lambda x: np.sqrt(x), log=LOG).evaluate(x=[4, -9], y=0)
    asked = []

    def mended(x):
        asked.extend(x)
        return np.sqrt(abs(x))

    with pytest.raises(ValueError, match="trust_log=True"):
        rt.Problem(X, mended, log=LOG)
    rt.Problem(X, mended, log=LOG, trust_log=True)
    assert rt.Problem(X, mended, log=LOG).evaluate(x=[4, -9], y=0).tolist() == [2, 3]
    assert asked == [-9]


def test_a_log_without_a_value_belongs_to_nobody():
    with pytest.raises(rt.EvaluationError):
        rt.Problem(X, Solver(0), log=LOG).evaluate(x=0, y=0)
    assert rt.Problem({"z": stats.norm()}, lambda z: z, log=LOG).evaluate(z=1) == 1


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


FORMAT_1 = (Path(__file__).parents[1] / "formats" / "log_format1.sql").read_text()


def cut_short(path):
    execute(path, FORMAT_1)
    os.truncate(path, 5000)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: Path(path).write_text("x,y\n1,2\n"), "not an evaluation log"),
        (lambda path: execute(path, "CREATE TABLE mine (a)"), "not an evaluation log"),
        (lambda path: execute(path, FORMAT_1 + "PRAGMA user_version = 3;"), "Upgrade"),
        (cut_short, "damaged"),
    ],
)
def test_any_other_file_is_refused_and_left_alone(write, message):
    write(LOG)
    before = Path(LOG).read_bytes()
    for use in (rt.read_log, lambda path: rt.Problem(X, Solver(), log=path)):
        with pytest.raises(ValueError, match=message):
            use(LOG)
    assert Path(LOG).read_bytes() == before


def test_no_call_is_made_without_room_to_store_it(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    problem = rt.Problem(X, solver := Solver(), log=LOG, on_error="bound")
    monkeypatch.setattr(os, "posix_fallocate", full, raising=False)
    with pytest.raises(rt.EvaluationError, match="No space left"):
        rt.form(problem)
    assert solver.made == 0


def test_a_call_that_meets_a_full_log_is_stored_once_there_is_room():
    problem = rt.Problem(X, solver := Solver(), vectorized=False, log=LOG)
    samples = problem.inputs.sample(300, rng=0)

    def limit_pages(count):
        with problem.evaluation.calling.log.database.reading() as connection:
            connection.execute(f"PRAGMA max_page_count = {count}")

    limit_pages(1)
    with pytest.raises(rt.EvaluationError, match=r"disk is full.*1 finished calls are still only in memory"):
        problem.evaluate(**samples)
    limit_pages(10**6)
    problem.evaluate(**samples)
    assert solver.made == len(rt.read_log(LOG).values) == 300


def test_stored_calls_seed_a_surrogate():
    problem = rt.Problem(X, Solver(), log=LOG)
    problem.evaluate(**{name: 2 * values for name, values in problem.inputs.sample(30, rng=0).items()})
    afresh = rt.active_learning(rt.Problem(X, Solver()), rng=0)
    seeded = rt.active_learning(problem, known=rt.read_log(LOG), rng=0)
    assert seeded.calls < afresh.calls
    assert seeded.pf == pytest.approx(stats.norm.sf(2), rel=0.04)  # the method's own tolerance


def exported(log):
    rt.read_log(log).to_csv("calls.csv")
    with open("calls.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_csv_file_holds_every_number_exactly():
    problem = rt.Problem({"z": rt.iid(stats.norm(), 2)}, lambda z: z[:, 0], log=LOG)

    @given(st.floats(allow_nan=False), st.floats(allow_nan=False))
    def check(first, second):
        problem.evaluate(z=[[first, second]])
        rows = [[float(row[column]) for column in ("z[0]", "z[1]", "limit state")] for row in exported(LOG)]
        assert [first, second, first] in rows

    check()


def test_a_system_and_its_failed_calls_are_exported_as_text():
    def fragile(x):
        if x < 0:
            raise CallFailed('=cmd|"x",\nnext')
        return x

    modes = rt.series({"=a": fragile, "both": rt.parallel(b=lambda y: y, c=lambda: 0.5)})
    rt.Problem(X, modes, vectorized=False, log=LOG, on_error="bound").evaluate(x=[1, -1], y=0.25)
    good, bad = exported(LOG)
    assert (good["limit state"], good["mode =a"], good["error message"]) == ("0.5", "1.0", "")
    assert (bad["limit state"], bad["mode b"], bad["error message"]) == ("", "0.25", '\'=cmd|"x",\nnext')
    stored = rt.read_log(LOG)
    assert {name: values.tolist() for name, values in stored.values.items()} == {"=a": [1], "b": [0.25], "c": [0.5]}
    assert stored.failures[0].sample == {"x": -1, "y": 0.25}
    with pytest.raises(ValueError, match="the log itself"):
        stored.to_csv(LOG)
