"""`rt.black_box` and `rt.solve`, on schemes whose error is known."""

import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt

FAKE = runpy.run_path(str(Path(__file__).with_name("fake_hierarchy.py")))
decay, install, margin, PF, CRITICAL = map(FAKE.get, ["decay", "install", "margin", "PF", "CRITICAL"])
QUIET = {"progress": False, "rng": 0}


def second_order(level, k):
    return -0.5 / 4**level


def beyond(limit, levels=99):
    return lambda level, k: (k > limit) & (level < levels)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-5])
def test_a_black_box_meets_its_tolerance_without_waste(monkeypatch, tolerance):
    install(monkeypatch, second_order)
    error = rt.black_box(decay(), tolerance=tolerance).evaluate(k=CRITICAL, other=0).item() / (0.1 * np.exp(-1))
    assert tolerance / 16 < error < tolerance  # at most one level finer than it had to be


def test_a_tolerance_out_of_reach_is_a_warning(monkeypatch):
    install(monkeypatch, second_order, levels=3)
    for function in (rt.black_box, rt.solve):
        with pytest.warns(rt.ReliabilityWarning, match="cannot meet tolerance=1e-05"):
            function(decay(), tolerance=1e-5)


def test_one_solve_serves_all_the_modes_of_a_system(monkeypatch):
    record = install(monkeypatch, second_order)
    box = rt.black_box(decay(rt.series(late=margin, early=lambda s: s.u(t=0.5) - 0.1)))
    before, result = record.solves, rt.estimate(box, **QUIET)
    assert result.calls == record.solves - before
    assert result.mode_shares == {"late": pytest.approx(1), "early": 0}


@pytest.mark.parametrize("options", [{}, {"retries": 1}, {"executor": ThreadPoolExecutor(2)}])
def test_a_failed_solve_is_an_error_even_if_the_limit_state_hides_it(monkeypatch, options):
    install(monkeypatch, second_order, fails=beyond(1.45))
    box = rt.black_box(decay(lambda s: np.where(margin(s) < 0, -1.0, 1.0)), **options)
    with pytest.raises(rt.EvaluationError, match=r"(?s)k=1\.5.*blows up"):
        box.evaluate(k=[1.0, 1.5, 1.1], other=0)


@pytest.mark.parametrize("method", [rt.monte_carlo, rt.importance_sampling, rt.estimate])
def test_a_method_that_meets_failed_solves_names_their_cause(monkeypatch, method):
    install(monkeypatch, second_order, fails=beyond(1.33))
    with pytest.raises(rt.EvaluationError, match="blows up"):
        method(decay(), **QUIET)


def test_with_bound_the_interval_spans_the_failed_solves_and_the_log_keeps_their_cause(monkeypatch, tmp_path):
    install(monkeypatch, second_order, fails=lambda level, k: k < 0.75)
    box = rt.black_box(decay(), on_error="bound", log=tmp_path / "log")
    assert np.isnan(box.evaluate(k=[1.0, 0.7], other=0)).tolist() == [False, True]
    assert b"blows up" in (tmp_path / "log").read_bytes()
    with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
        result = rt.monte_carlo(rt.black_box(decay(), on_error="bound"), **QUIET)
    assert result.interval[0] < PF < 4 * PF < result.interval[1]  # the failed solves have 4.6 times Pf


def test_a_failed_sample_is_tried_at_a_finer_level(monkeypatch):
    install(monkeypatch, lambda level, k: 0, fails=beyond(2, levels=1))
    assert rt.black_box(decay()).evaluate(k=[1, 3], other=0) == pytest.approx(np.exp([-1, -3]) - np.exp(-CRITICAL))


def test_equations_that_always_fail_are_refused_soon(monkeypatch):
    record = install(monkeypatch, second_order, fails=beyond(0))
    for function in (rt.solve, rt.black_box, rt.estimate):
        with pytest.raises(rt.EvaluationError, match=r"(?s)k=1\..*blows up"):
            function(decay())
    assert record.finest <= 4


def test_a_rerun_replays_the_log(monkeypatch, tmp_path):
    record = install(monkeypatch, second_order)
    first = rt.importance_sampling(rt.black_box(decay(), log=tmp_path / "log"), progress=False)
    before = record.solves
    again = rt.importance_sampling(rt.black_box(decay(), log=tmp_path / "log"), progress=False)
    assert (again.pf, again.interval) == (first.pf, first.interval)
    assert record.solves - before < 200 < first.calls  # the pilot and the check of the error


def loaded(table, scale=1.0):
    load, scale = rt.tabulated(np.linspace(0, 1, 1001), table), tf.constant(scale, tf.float64)
    return {"residual": lambda p: p.diff("u", "t") + tf.cast(scale, p.u.dtype) * p.k * p.u + load(p.t)}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"residual": lambda p: p.diff("u", "t") + 2 * p.k * p.u}, "residual"),
        (loaded(np.arange(1001) == 500), "the data"),
        (loaded(np.zeros(1001), scale=1.001), "the values of residual"),
        ({"conditions": [rt.Condition(at={"t": 0}, residual=lambda p: p.u - 2)]}, r"conditions\[0\]"),
        ({"conditions": [rt.Condition(at={"t": 1}, residual=lambda p: p.u - 1)]}, "the place"),
        ({"fields": {"u": lambda p, net: 1 + p.t * net}}, "transform"),
        ({"limit_state": lambda s: s.u(t=0.5) - 0.5}, "limit_state"),
        ({"domain": {"t": (0, 1.0001)}}, "domain"),
        ({"breaks": {"t": [0.5]}}, "breaks"),
        ({"periodic": ["t"]}, "periodic"),
        ({"tolerance": 0.1}, "tolerance"),
    ],
)
def test_a_log_refuses_changed_equations(monkeypatch, tmp_path, changes, named):
    install(monkeypatch, second_order)
    rt.black_box(decay(**loaded(np.zeros(1001))), log=tmp_path / "log").evaluate(k=1, other=0)
    changed = loaded(np.zeros(1001)) | changes
    tolerance = changed.pop("tolerance", 5e-4)
    with pytest.raises(ValueError, match=f"different problem.*{named}"):
        rt.black_box(decay(**changed), log=tmp_path / "log", tolerance=tolerance)


def test_solve_takes_medians_and_meets_its_tolerance(monkeypatch):
    install(monkeypatch, second_order)
    assert rt.solve(decay()).u(t=1) == pytest.approx([np.exp(-1)], rel=2e-4)  # the end has twice the mean error
    s = rt.solve(decay(), {"k": [1, 2], "other": 3}, tolerance=1e-6)
    assert s.u(t=1) == pytest.approx(np.exp([-1, -2]), rel=3e-6)
    assert s.other.tolist() == [3, 3]


def test_solve_joins_many_batches_and_the_samples_that_needed_a_finer_level(monkeypatch):
    install(monkeypatch, lambda level, k: 0, batch=10, fails=lambda level, k: (k == 1.5) & (level == 0))
    k, t = np.arange(100, 203) / 100, np.linspace(0, 1, 103)
    s = rt.solve(decay(), {"k": k})
    assert s.u(t=t) == pytest.approx(np.exp(-k * t))
    assert abs(s.u.diff("t")).max("t") == pytest.approx(k)
    assert s.u.min("t", (0, 0.5)) == pytest.approx(np.exp(-k / 2))
    assert s.u.integral("t") == pytest.approx((1 - np.exp(-k)) / k)
    assert np.isnan(s.u.root("t")).all()
    with pytest.raises(ValueError, match="one for each sample"):
        s.u(t=[0, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rt.solve(decay(), {"K": 1}), "Did you mean 'k'"),
        (lambda: rt.solve(decay(), [1, 2]), "must map names"),
        (lambda: rt.solve(decay(), {"k": [1, np.nan]}), "nan for 'k'"),
        (lambda: rt.solve(decay(), {"k": []}), "no sample"),
        (lambda: rt.solve(decay(), tolerance=1), "too large"),
        (lambda: rt.solve(rt.catalog.decay()), r"\.physics"),
        (lambda: rt.black_box(decay(), logs="a"), "Did you mean 'log'"),
        (lambda: rt.black_box(decay(), on_error="skip"), "on_error"),
    ],
)
def test_bad_input_is_refused_before_any_solve(monkeypatch, call, message):
    record = install(monkeypatch, second_order)
    with pytest.raises((ValueError, TypeError), match=message):
        call()
    assert record.solves == 0
