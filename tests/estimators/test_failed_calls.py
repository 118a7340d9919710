import warnings
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

X = {"x": stats.norm(), "y": stats.norm()}
SAMPLERS = {
    "monte_carlo": rt.monte_carlo,
    "sobol": lambda problem, **options: rt.monte_carlo(problem, sampling="sobol", **options),
    "importance_sampling": rt.importance_sampling,
    "cross_entropy": rt.cross_entropy,
    "subset_simulation": rt.subset_simulation,
    "estimate": rt.estimate,
    "line_sampling": rt.line_sampling,
    "directional_simulation": rt.directional_simulation,
}


def with_a_hole(x, y):
    """Fails for x > 2, and has no value for y > 2."""
    return np.where(y > 2, np.nan, 2 - x)


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_interval_spans_both_outcomes(name):
    tail = stats.norm.sf(2)
    all_safe, all_failed = tail * (1 - tail), 1 - (1 - tail) ** 2
    on_lines = name in ("line_sampling", "directional_simulation")
    with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
        result = SAMPLERS[name](
            rt.Problem(X, with_a_hole, on_error="bound"), cov=0.04, rng=0, **({"spacing": 0.05} if on_lines else {})
        )
    assert not result.converged
    # Four standard errors; a line also gives up a whole cell at the hole's edge, which is about 6% of Pf.
    slack = 4 * 0.04 + 0.06 * on_lines
    assert result.pf == pytest.approx(all_failed, rel=slack)
    assert all_safe * (1 - 2 * slack) < result.interval[0] < all_safe * (1 + 2 * 0.04)
    assert result.interval[1] > all_failed * (1 - 2 * 0.04)


@pytest.mark.filterwarnings("ignore::reliability_tf.ReliabilityWarning")
@pytest.mark.parametrize("method", [rt.importance_sampling, rt.line_sampling])
def test_a_hole_away_from_the_design_point_is_sought_out(method):
    problem = rt.Problem(X, lambda x, y: np.where(y > 3, np.nan, 3 - x), on_error="bound")
    all_failed = 1 - stats.norm.cdf(3) ** 2
    covered = sum(method(problem, cov=0.1, rng=seed).interval[1] >= all_failed for seed in range(20))
    assert covered >= 17  # at 97.5% each, fewer has a chance of 0.1%


def test_monte_carlo_spans_exactly_the_two_plain_intervals():
    def run(hole):
        problem = rt.Problem(X, lambda x, y: np.where(y > 2, hole, 2 - x), on_error="bound")
        with warnings.catch_warnings(action="ignore"):
            return rt.monte_carlo(problem, cov=None, max_calls=5000, rng=0)

    assert run(np.nan).interval == (run(1).interval[0], run(-1).interval[1])


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_policy_changes_nothing_while_no_call_fails(name):
    plain, bound = (
        SAMPLERS[name](rt.Problem(X, lambda x, y: 2.5 - x + 0.1 * y**2, on_error=policy), cov=0.1, rng=0)
        for policy in ("stop", "bound")
    )
    assert (bound.pf, bound.interval, bound.message) == (plain.pf, plain.interval, plain.message)


def test_a_few_failed_calls_are_named_but_are_no_doubt():
    problem = rt.Problem(X, lambda x, y: np.where(y > 3, np.nan, 1 - x), on_error="bound")
    result = rt.monte_carlo(problem, cov=0.03, rng=0)
    assert result.converged
    assert "the interval spans both" in result.message


def test_another_mode_can_decide_a_sample_whose_call_failed():
    modes = rt.series(solver=lambda x: np.where(x > 2, np.nan, 1), formula=lambda x: 1 - x)
    result = rt.monte_carlo(rt.Problem(X, modes, on_error="bound"), rng=0)
    assert result.interval == rt.monte_carlo(rt.Problem(X, lambda x: 1 - x), rng=0).interval


class Flaky:
    """Each sample with x > 1 crashes at its first two attempts."""

    def __init__(self):
        self.attempts = Counter()

    def __call__(self, x):
        self.attempts[x] += 1
        if x > 1 and self.attempts[x] <= 2:
            raise RuntimeError("no licence")
        return 1.5 - x


def test_a_failed_call_stops_the_method_unless_a_retry_mends_it():
    def run(limit_state, **options):
        return rt.monte_carlo(rt.Problem(X, limit_state, vectorized=False, **options), cov=0.2, rng=0)

    with pytest.raises(rt.EvaluationError, match=r"in 2 attempts.*no licence"):
        run(Flaky(), retries=1)
    mended, plain = run(Flaky(), retries=2), run(lambda x: 1.5 - x)
    assert (mended.pf, mended.calls) == (plain.pf, plain.calls)


def test_failed_calls_are_replayed_until_more_retries_are_allowed(tmp_path):
    solver = Flaky()

    def run(retries):
        problem = rt.Problem(X, solver, vectorized=False, log=tmp_path / "log", on_error="bound", retries=retries)
        return problem.evaluate(x=[0, 2], y=0), solver.attempts[2]

    for retries, values, attempts in [(1, [1.5, np.nan], 2), (1, [1.5, np.nan], 2), (2, [1.5, -0.5], 3)]:
        np.testing.assert_equal(run(retries), (values, attempts))
    assert rt.read_log(tmp_path / "log").failures == ()


def test_one_bad_sample_does_not_spoil_an_array():
    def margin(x):
        if (x == 5).any():
            raise RuntimeError("singular")
        return x

    values = rt.Problem(X, margin, on_error="bound").evaluate(x=range(9), y=0)
    np.testing.assert_equal(values, [0, 1, 2, 3, 4, np.nan, 6, 7, 8])


def test_form_steps_back_from_a_failed_call_but_needs_its_start():
    def crashing_beyond(limit):
        return rt.Problem(X, lambda x: np.where(x > limit, np.nan, np.exp(2) - np.exp(x)), on_error="bound")

    result = rt.form(crashing_beyond(2.5))
    assert result.beta == pytest.approx(2, abs=1e-4)
    assert "failed calls" in result.message
    with pytest.raises(rt.EvaluationError, match="needs a value there"):
        rt.form(crashing_beyond(-1))


def test_a_solver_that_never_works_is_not_bounded_for_ever():
    with pytest.raises(rt.EvaluationError, match="All 100 calls so far have failed"):
        rt.monte_carlo(rt.Problem(X, lambda x: x * np.nan, on_error="bound"), rng=0)


@pytest.mark.parametrize("options", [{"retries": -1}, {"retries": 101}, {"on_error": "skip"}, {"log": True}])
def test_bad_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        rt.Problem(X, with_a_hole, **options)


def test_active_learning_learns_where_calls_fail():
    tail = stats.norm.sf(2)
    all_safe, all_failed = tail * (1 - tail), 1 - (1 - tail) ** 2
    with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
        result = rt.active_learning(rt.Problem(X, with_a_hole, on_error="bound"), tolerance=0.1, rng=0)
    assert result.pf == pytest.approx(all_failed, rel=0.1)  # the tolerance
    assert 0.7 * all_safe < result.interval[0] < all_safe < all_failed < result.interval[1]


def test_active_learning_counts_scattered_crashes_as_monte_carlo_would():
    def crashing(x, y):
        if int(1e6 * (x + 10)) % 10 == 3:
            raise RuntimeError("no licence")
        return 2 - x

    with pytest.warns(rt.ReliabilityWarning, match="retries="):
        result = rt.active_learning(rt.Problem(X, crashing, vectorized=False, on_error="bound"), tolerance=0.1, rng=0)
    tail = stats.norm.sf(2)
    assert result.interval[0] < 0.9 * tail < 0.1 + 0.9 * tail < result.interval[1]


def test_the_hybrid_spans_both_outcomes_and_run_to_its_end_is_monte_carlo():
    problem, rough = rt.Problem(X, with_a_hole, on_error="bound"), rt.Problem(X, lambda x: 1.9 - x)
    with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
        plain = rt.monte_carlo(problem, cov=None, max_calls=20_000, rng=0)
    for options in ({"patience": None, "batch_size": 5000}, {}):
        with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
            result = rt.hybrid(problem, rough, population=20_000, **options, rng=0)
        assert result.interval[0] <= plain.interval[0] < plain.pf < result.interval[1]
        assert (result.interval == plain.interval) == bool(options)


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
@pytest.mark.parametrize("name", ["active_learning", "hybrid", "latent_dnn", "neural_hybrid", "neural_operator_hybrid"])
def test_a_surrogate_method_keeps_the_calls_that_finished_within_a_batch(name, error):
    finished = []

    def solver(x, y):
        if len(finished) == 7:
            raise error
        finished.append(2 - x)
        return 2 - x

    arguments = [rt.Problem(X, lambda x: 1.9 - x)] * (name == "hybrid")
    options = {} if name == "active_learning" else {"population": 2000}
    with pytest.raises((KeyboardInterrupt, rt.EvaluationError)) as stop:
        getattr(rt, name)(rt.Problem(X, solver, vectorized=False), *arguments, **options, rng=0)
    assert stop.value.known.values.tolist() == finished
