import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.surrogates.kriging import Kriging
from reliability_tf.surrogates.trends import Trends

U = stats.norm()
PLANE = {"a": U, "b": U}


class Recorded:
    def __init__(self, function, fail_at=None, error=RuntimeError):
        self.function, self.batches, self.fail_at, self.error = function, [], fail_at, error

    def __call__(self, a, b):
        if len(self.batches) == self.fail_at:
            raise self.error
        self.batches.append(np.column_stack([a, b]))
        return self.function(a, b)


def saddle(a, b):
    return 4 - a * b


def assert_right(result, pf, most_calls):
    assert result.converged
    assert result.calls <= most_calls
    assert result.interval[0] <= pf <= result.interval[1]
    assert result.interval[1] - result.interval[0] <= 2 * 0.03 * result.pf  # the default tolerance
    assert result.interval_covers == "sampling and surrogate"


@pytest.mark.parametrize(
    ("benchmark", "pf", "most_calls"),
    [
        (rt.catalog.decay(), U.sf(2 + np.log(2)), 20),
        (rt.catalog.oscillator(), 2.8596e-2, 70),  # by numerical integration
        (rt.catalog.four_branches(), 4.457332e-3, 100),  # by quadrature
        (rt.catalog.linear_sum(alternating=True), U.sf(3.5), 78 + 2 * 50),
    ],
)
def test_it_answers_the_papers_problems_in_few_calls(benchmark, pf, most_calls):
    result = rt.active_learning(benchmark.black_box, rng=0)
    assert_right(result, pf, most_calls)
    assert result.pf == pytest.approx(pf, rel=0.02)


def test_it_reaches_a_rare_failure_of_correlated_lognormals():
    inputs = {name: rt.lognormal(mean=1, cov=0.3) for name in "ab"}
    problem = rt.Problem(inputs, lambda a, b: 15 - a * b, correlation={("a", "b"): 0.6})
    variance = np.log1p(0.3**2)
    pf = U.sf((np.log(15) + variance) / np.sqrt(2 * variance + 2 * np.log1p(0.6 * 0.3**2)))
    assert pf < 1e-7
    assert_right(rt.active_learning(problem, rng=0), pf, 60)


def test_it_reduces_many_variables_to_the_direction_that_matters():
    direction = np.random.default_rng(0).standard_normal(16)
    direction /= np.linalg.norm(direction)
    problem = rt.Problem({"u": rt.iid(U, 16)}, lambda u: np.exp(1.5) - np.exp(u @ direction / 2))
    assert_right(rt.active_learning(problem, rng=0), U.sf(3), 120)


def test_modes_in_different_units_are_learnt_apart():
    modes = rt.series(stress=lambda a: 1e8 * (3.5 - a), sag=lambda b: 1e-3 * (4 - b))
    result = rt.active_learning(rt.Problem(PLANE, modes), rng=0)
    pf = 1 - U.cdf(3.5) * U.cdf(4)
    assert_right(result, pf, 30)
    assert result.mode_shares["sag"] == pytest.approx(U.sf(4) / pf, rel=0.15)  # a few standard errors of the pool
    assert set(result.known.values) == {"stress", "sag"}


def test_probes_expose_a_mode_that_another_masks():
    """The second mode holds nine tenths of Pf, but is the least of the two only where it has all but failed."""
    problem = rt.Problem({"u": rt.iid(U, 8)}, lambda u: np.minimum(5 - u[:, 0], 50 * (4.5 - u[:, 1])))
    blind = rt.active_learning(problem, probes=0, rng=0)
    assert blind.pf == pytest.approx(U.sf(5), rel=0.04)
    assert "not looked for" in blind.message
    # The calls depend on rounding, and so on the processor. Most seeds take 110 to 190.
    assert_right(rt.active_learning(problem, rng=0), 1 - U.cdf(5) * U.cdf(4.5), 250)


def test_a_steep_piece_of_an_envelope_is_learnt_as_a_plane():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((56, 8))
    u[:16, 1] = 4.5 + 0.03 * u[:16, 1]
    gentle, steep = 5 - u[:, 0], 50 * (4.5 - u[:, 1])
    problem = rt.Problem({"u": rt.iid(U, 8)}, lambda u: 5 - u[:, 0])
    whole = Kriging.first(Trends(problem.inputs), u, np.minimum(gentle, steep))
    elsewhere = rng.standard_normal((20, 8))
    found = whole.piece((gentle < steep).astype(int)).limit_state(elsewhere)
    assert found == pytest.approx(50 * (4.5 - elsewhere[:, 1]), rel=1e-3)  # far from its calls


def test_calls_are_counted_batched_never_repeated_and_seeded():
    solvers = [Recorded(saddle), Recorded(saddle)]
    first, second = (rt.active_learning(rt.Problem(PLANE, solver), batch_size=4, probes=0, rng=3) for solver in solvers)
    points = np.concatenate(solvers[0].batches)
    assert first.calls == len(np.unique(points, axis=0)) == len(points)
    assert {len(batch) for batch in solvers[0].batches} == {16, 4}
    assert np.array_equal(points, np.concatenate(solvers[1].batches))
    assert first.pf == second.pf
    assert first.surrogate.evaluate(a=2.0, b=2.1) == pytest.approx(saddle(2.0, 2.1), abs=0.01)


def test_a_spent_budget_says_so_and_can_be_continued():
    problem = rt.catalog.four_branches().black_box
    with pytest.warns(rt.ReliabilityWarning, match="known=result.known"):
        short = rt.active_learning(problem, max_calls=25, rng=0)
    assert (short.calls, short.converged) == (25, False)
    result = rt.active_learning(problem, known=short.known, rng=0)
    assert_right(result, 4.457332e-3, 100 - 25)
    assert len(np.unique(np.column_stack(list(result.known.samples.values())), axis=0)) == 25 + result.calls


@pytest.mark.parametrize(("raised", "caught"), [(RuntimeError, RuntimeError), (KeyboardInterrupt, rt.Interrupted)])
def test_an_exception_keeps_the_calls(raised, caught):
    solver = Recorded(saddle, fail_at=3, error=raised)
    with pytest.raises(caught) as stop:
        rt.active_learning(rt.Problem(PLANE, solver), rng=0)
    assert np.array_equal(stop.value.known.values, saddle(*np.concatenate(solver.batches).T))


def test_nan_is_borne_far_out_and_refused_where_it_matters():
    remote = rt.active_learning(rt.Problem(PLANE, lambda a, b: 2 - a + 0 * np.sqrt(b + 4)), rng=0)
    assert_right(remote, U.sf(2), 30)
    assert "NaN" in remote.message
    with pytest.raises(rt.EvaluationError, match="NaN"):
        rt.active_learning(rt.Problem(PLANE, lambda a, b: 2 - a + np.sqrt(b)), rng=0)


@pytest.mark.parametrize(("sign", "words"), [(1, "points failed"), (-1, "points was safe")])
def test_one_outcome_alone_is_never_a_confident_answer(sign, words):
    problem = rt.Problem({"a": rt.uniform(0, 1), "b": U}, lambda a, b: sign * (1 + a + b**2))
    with pytest.warns(rt.ReliabilityWarning, match=words):
        result = rt.active_learning(problem, max_calls=40, rng=0)
    assert result.interval == (0, 1)


def test_a_solver_that_prints_few_digits_still_converges():
    result = rt.active_learning(rt.Problem(PLANE, lambda a, b: np.round(5 - a - b, 3)), rng=0)
    assert_right(result, U.sf(4.9995 / np.sqrt(2)), 40)


def test_a_constant_limit_state_is_refused():
    with pytest.raises(rt.ConvergenceError, match="same value"):
        rt.active_learning(rt.Problem(PLANE, lambda a: 1 + 0 * a), rng=0)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"max_calls": 5}, ValueError, "less than the first design"),
        ({"tolerance": 5}, ValueError, "give 0.05"),
        ({"batch_size": 0}, ValueError, "batch_size"),
        ({"known": [1, 2]}, TypeError, "pair"),
        ({"known": ({"a": [1.0]}, [1.0])}, ValueError, "missing for 'b'"),
        ({"known": ({"a": [1.0], "b": [1.0]}, [1.0, 2.0])}, ValueError, "one each"),
        ({"known": ({"a": [1.0], "b": [1.0]}, [np.nan])}, ValueError, "NaN"),
        ({"known": ({"a": np.arange(2600), "b": 0.0}, np.ones(2600))}, ValueError, "limit is 2,500"),
    ],
)
def test_bad_input_is_refused_before_any_call(options, error, words):
    solver = Recorded(saddle)
    with pytest.raises(error, match=words):
        rt.active_learning(rt.Problem(PLANE, solver), **options)
    assert not solver.batches


def test_it_and_the_hybrid_never_load_tensorflow():
    script = (
        "import sys, reliability_tf as rt; p = rt.catalog.decay().black_box; "
        "rt.hybrid(p, rt.active_learning(p, rng=0).surrogate, population=20_000, rng=0); "
        "sys.exit('tensorflow' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
