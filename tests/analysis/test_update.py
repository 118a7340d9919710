import importlib
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

PROBLEMS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "analysis_problems.py"))
U = stats.norm()
BAR, CARRIED, PROOF_PF = PROBLEMS["UPDATES"]["proof load"]


def test_the_proof_load():
    assert pytest.approx(0.031781, abs=1e-6) == PROOF_PF  # quadrature
    result = rt.update(BAR, **CARRIED, cov=0.01, rng=0)
    assert result.pf == pytest.approx(0.031781, rel=4 * 0.01)
    assert isinstance(result, rt.Result)
    assert result.interval_covers == "sampling"


@pytest.mark.parametrize(("values", "pf"), [([], 1.1459e-2), ([350], 9.462e-3), ([365, 347, 354, 362, 348], 4.084e-3)])
def test_tested_specimens(values, pf):
    problem, evidence, closed_form = PROBLEMS["specimens"](values)
    assert closed_form == pytest.approx(pf, rel=2e-4)
    assert rt.update(problem, **evidence, cov=0.01, rng=0).pf == pytest.approx(pf, rel=4 * 0.01)


@pytest.mark.parametrize("name", PROBLEMS["UPDATES"])
def test_known_problems(name):
    problem, evidence, pf = PROBLEMS["UPDATES"][name]
    result = rt.update(problem, **evidence, rng=0)
    assert result.pf == pytest.approx(pf, rel=4 * 0.05)
    assert result.interval[1] / result.interval[0] < 1.25
    assert result.calls < 50_000


def test_independent_runs_take_over_if_no_density_fits(monkeypatch):
    monkeypatch.setattr(importlib.import_module("reliability_tf.analysis.update"), "_FEWEST_EFFECTIVE", 1e9)
    result = rt.update(BAR, **CARRIED, rng=0)
    assert "independent runs" in result.message
    assert result.pf == pytest.approx(PROOF_PF, rel=4 * result.cov)


def test_a_constant_in_the_log_likelihood_changes_nothing():
    results = [rt.update(BAR, log_likelihood=lambda R, c=c: c - (R - 8) ** 2, rng=0) for c in (0, -1e4)]
    assert results[0].pf == pytest.approx(results[1].pf, rel=1e-6)


def test_a_measurement_with_a_bounded_error():
    result = rt.update(BAR, log_likelihood=lambda R: stats.uniform.logpdf(R, 6.99, 0.02), rng=0)
    assert result.pf == pytest.approx(U.sf(2), rel=4 * 0.05)


def test_several_events_and_a_system():
    problem = rt.Problem({"a": U, "b": U}, rt.series(a=lambda a: 1e6 * (2 - a), b=lambda b: 2.5 - b))
    result = rt.update(problem, observed=rt.parallel(a=lambda a: -a, b=lambda b: -1e6 * b), rng=0)
    pf = 1 - (1 - 2 * U.sf(2)) * (1 - 2 * U.sf(2.5))
    assert result.pf == pytest.approx(pf, rel=4 * 0.05)
    assert result.mode_shares["a"] == pytest.approx(2 * U.sf(2) / pf, abs=0.1)


def test_functions_of_one_sample():
    problem = rt.Problem(BAR.inputs, lambda R, S: float(R - S), vectorized=False)
    result = rt.update(problem, observed=lambda R: 6 - float(R), rng=0)
    assert result.pf == pytest.approx(PROOF_PF, rel=4 * 0.05)


def test_failed_calls_are_spanned():
    problem = rt.Problem(BAR.inputs, lambda R, S: np.where(S > 7.5, np.nan, R - S), on_error="bound")
    with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
        low, high = rt.update(problem, **CARRIED, rng=0).interval
    assert low < PROOF_PF < high
    assert high / low > 1.3


def test_evidence_that_rules_failure_out_gives_a_bound():
    with pytest.warns(rt.ReliabilityWarning, match="No failure was found"):
        result = rt.update(rt.Problem(BAR.inputs, lambda R: R - 5), **CARRIED, rng=0)
    assert result.pf == 0
    assert 0 < result.interval[1] < 1e-9


def test_few_calls_give_a_wide_interval():
    with pytest.warns(rt.ReliabilityWarning, match="max_calls ran out"):
        result = rt.update(BAR, **CARRIED, max_calls=1500, rng=0)
    assert result.calls <= 1500
    assert result.pf == pytest.approx(PROOF_PF, rel=4 * result.cov)


@pytest.mark.parametrize(
    ("evidence", "error", "message"),
    [
        ({}, TypeError, "needs evidence"),
        ({"observed": lambda r: r}, ValueError, "observed asks for 'r'"),
        ({"observed": lambda R: R > 6}, TypeError, "at most 0 if the event happened"),
        ({"observed": lambda R: 1 + R**2}, rt.ConvergenceError, "least value of observed was 1,"),
        ({"observed": lambda R: abs(R - 6.3)}, ValueError, "A measured value is no event"),
        ({"observed": lambda R: np.log(R - 7)}, rt.EvaluationError, "observed is NaN"),
        ({"log_likelihood": lambda R: U.logpdf(R).sum()}, ValueError, "Sum over the measurements alone"),
        ({"log_likelihood": lambda R: U.logpdf(R - 7000)}, ValueError, "put 'R' over 8 standard deviations"),
        ({"log_likelihood": lambda R: stats.uniform.logpdf(R, 90, 1)}, ValueError, "-inf at all"),
        ({"log_likelihood": lambda R: np.inf + R}, ValueError, "is \\+inf"),
    ],
)
def test_bad_evidence_is_refused(evidence, error, message):
    with pytest.raises(error, match=message):
        rt.update(BAR, **evidence, rng=0)
