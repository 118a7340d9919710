from concurrent.futures import ThreadPoolExecutor

import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt

U = stats.norm()


def program(expression):
    """It prints six digits."""
    return rt.external_program(
        ["awk", f"BEGIN {{ print {expression} }}"],
        read=lambda folder: float((folder / "stdout.txt").read_text()),
        timeout=60,
    )


def test_sensitivities_of_a_program_go_through_its_log_and_executor(tmp_path):
    def run():
        with ThreadPoolExecutor(2) as pool:
            solver = program("({{c:.3f}}) - ({{x}})")
            return rt.sensitivities(rt.Problem({"x": U, "c": 3.0}, solver, log=tmp_path / "log", executor=pool))

    first, stored = run(), len(rt.read_log(tmp_path / "log").values)
    assert first.beta["c"]["value"] == pytest.approx(1, rel=0.01)
    assert min(rt.read_log(tmp_path / "log").samples["c"]) < 3
    assert run().beta == first.beta
    assert len(rt.read_log(tmp_path / "log").values) == stored


def test_a_design_with_a_program_and_a_log_for_each(tmp_path):
    def bar(a, log=None):
        return rt.Problem({"x": U, "a": a}, program("({{a:.4f}}) - ({{x}})"), log=log or tmp_path / f"{a}.sqlite")

    task = {"variables": {"a": (0, 5)}, "cost": lambda a: a, "beta": 3, "check": False}
    assert rt.design(bar, **task).values["a"] == pytest.approx(3, abs=2e-3)
    with pytest.raises(ValueError, match="Each design needs its own log"):
        rt.design(lambda a: bar(a, tmp_path / "one.sqlite"), **task)


def test_an_update_replays_the_logs_of_the_problem_and_the_evidence(tmp_path):
    def run():
        problem = rt.Problem({"a": U, "b": U}, lambda a, b: 1 - a - b, log=tmp_path / "limit state")
        observed = rt.Problem({"a": U}, lambda a: -a, log=tmp_path / "evidence")
        return rt.update(problem, observed=observed, cov=0.1).pf

    first, stored = run(), [len(rt.read_log(tmp_path / name).values) for name in ("limit state", "evidence")]
    assert run() == first
    assert [len(rt.read_log(tmp_path / name).values) for name in ("limit state", "evidence")] == stored


def test_a_constant_that_places_a_jump_in_the_equations():
    wall = rt.PhysicsProblem(
        inputs={"q": rt.normal(mean=1, std=0.1), "a": 0.4},
        domain={"x": (0, 1)},
        fields=["T"],
        residual=lambda p: p.diff("T", "x", "x") + tf.where(p.x < p.a, p.q, 0 * p.q),
        conditions=[rt.Condition({"x": 0}, lambda p: p.diff("T", "x")), rt.Condition({"x": 1}, lambda p: p.T)],
        limit_state=lambda s: 0.4 - s.T(x=0),
    )
    # T(0) = q (a - a²/2), so beta = 4 / (a - a²/2) - 10.
    assert rt.sensitivities(wall).beta["a"]["value"] == pytest.approx(-4 * 0.6 / 0.32**2, rel=0.01)
