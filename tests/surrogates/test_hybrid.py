import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt

INPUTS = {"a": stats.norm(), "scale": 2.0, "z": rt.iid(rt.gumbel(mean=1, cov=0.2), 3)}
TRUE = rt.Problem(INPUTS, lambda a, scale, z: 4.5 - a - z.sum(axis=1) * scale / 2)
SURROGATES = [
    lambda a, z: 4.4 - a - z.sum(axis=1),
    lambda a: a - 1,
    lambda a: 1 + 0 * a,
    lambda a: -np.inf + a,
    lambda a: np.sqrt(a),
    lambda z: np.sin(1e3 * z[:, 0]),
]


def monte_carlo(problem, population, seed):
    return rt.monte_carlo(problem, cov=None, max_calls=population, rng=seed)


@given(
    surrogate=st.sampled_from(SURROGATES),
    population=st.integers(800, 3000),
    batch_size=st.integers(20, 4000),
    seed=st.integers(0, 1000),
)
def test_run_to_its_end_it_is_monte_carlo_whatever_the_surrogate(surrogate, population, batch_size, seed):
    cheap = rt.Problem(INPUTS, surrogate)
    result = rt.hybrid(TRUE, cheap, population=population, batch_size=batch_size, patience=None, rng=seed)
    plain = monte_carlo(TRUE, population, seed)
    assert (result.pf, result.interval, result.calls) == (plain.pf, plain.interval, population)
    assert "no evidence" not in str(result)


def test_a_population_too_large_to_hold_at_once_is_still_monte_carlos():
    true = rt.catalog.linear_sum(size=400, beta=1).black_box
    result = rt.hybrid(true, rt.Problem(true.inputs, lambda Z: Z[:, 0]), population=25_000, patience=None, rng=0)
    assert result.pf == monte_carlo(true, 25_000, 0).pf


def test_a_near_surrogate_is_corrected_in_few_calls_and_none_twice():
    seen = []
    true = rt.Problem(INPUTS, lambda a, z: seen.extend(a) or 4.5 - a - z.sum(axis=1))
    result = rt.hybrid(true, rt.Problem(INPUTS, SURROGATES[0]), population=20_000, rng=0)
    assert result.pf == monte_carlo(TRUE, 20_000, 0).pf != result.surrogate_pf
    assert result.calls == len(seen) == len(set(seen)) < 1000
    assert "surrogate's own error is not counted" in str(result)
    assert result.converged
    assert "correction ended, which is no evidence of accuracy" in str(result)
    assert "rt.active_learning(problem)" in str(result)
    assert "converged" not in str(result)


def test_samples_where_the_surrogate_is_nan_are_all_checked():
    holed = rt.Problem(INPUTS, lambda a, z: np.where(abs(a) > 2, np.nan, 4.5 - a - z.sum(axis=1)))
    assert rt.hybrid(TRUE, holed, population=20_000, patience=1, rng=0).pf == monte_carlo(TRUE, 20_000, 0).pf


def test_it_corrects_a_trained_pinn(train, cooling):
    network = train(rt.PhysicsProblem(**cooling), lbfgs_iterations=20)
    true = rt.Problem(cooling["inputs"], lambda k: np.exp(-k) - 0.3)
    result = rt.hybrid(true, network.surrogate, population=20_000, rng=0)
    assert result.pf == monte_carlo(true, 20_000, 0).pf
    assert result.calls < 2000


@pytest.mark.parametrize(
    ("limit_state", "surrogate", "options", "words"),
    [
        (lambda a: 2 - a, lambda a: 9 + a, {}, "truly failed"),
        (lambda a: 9 - a, lambda a: 9 - a, {}, "truly failed"),
        (lambda a: 1 + 0 * a, lambda a: a, {"patience": None}, "None of the 2,000 samples is counted"),
        (lambda a: 2.7 - a, lambda a: 2.7 - a, {}, "only"),
        (lambda a: 1 - a, lambda a: 0.5 - a, {"max_calls": 60}, "max_calls ran out"),
    ],
)
def test_too_little_evidence_is_never_converged(limit_state, surrogate, options, words):
    true, cheap = (rt.Problem({"a": stats.norm()}, function) for function in (limit_state, surrogate))
    with pytest.warns(rt.ReliabilityWarning, match=words):
        result = rt.hybrid(true, cheap, population=2000, **options, rng=0)
    assert not result.converged
    assert result.interval[1] > 0


def test_the_audit_exposes_failures_that_the_stopping_rule_never_reaches():
    """The true limit state fails in a band, and the surrogate from that band on."""
    true = rt.Problem({"a": stats.norm()}, lambda a: (a - 1) * (a - 1.5))
    cheap = rt.Problem(true.inputs, lambda a: 1 - a)
    unaudited = rt.hybrid(true, cheap, population=20_000, audit_calls=0, rng=0)
    assert (unaudited.calls, unaudited.pf) == (5 * 25, unaudited.surrogate_pf)
    with pytest.warns(rt.ReliabilityWarning, match="Pf is too high"):
        assert rt.hybrid(true, cheap, population=20_000, rng=0).calls == 6 * 25


def test_ctrl_c_keeps_the_estimate_and_the_calls():
    def stop(progress):
        if progress.stage == "Hybrid" and progress.done >= 50:
            raise KeyboardInterrupt

    with pytest.raises(rt.Interrupted) as interrupt, warnings.catch_warnings(action="error"):
        rt.hybrid(TRUE, rt.Problem(INPUTS, SURROGATES[0]), population=20_000, progress=stop, rng=0)
    assert interrupt.value.result.calls == len(interrupt.value.known.values) == 50


@pytest.mark.parametrize(
    ("surrogate", "options", "error", "words"),
    [
        (lambda a: a, {}, TypeError, "not a function"),
        (rt.Problem({"A": stats.norm()}, lambda A: A), {}, ValueError, "Did you mean 'a'"),
        (rt.Problem({"z": stats.norm()}, lambda z: z), {}, ValueError, "another size"),
        (TRUE, {"population": 1e9}, ValueError, "limit is 100,000,000"),
        (TRUE, {"change": -1}, ValueError, "change"),
    ],
)
def test_bad_input_is_refused(surrogate, options, error, words):
    with pytest.raises(error, match=words):
        rt.hybrid(TRUE, surrogate, **options)
