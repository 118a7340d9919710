import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.estimators.surrogate_sampling import sample_surrogate

U = stats.norm()
METHODS = [rt.monte_carlo, rt.importance_sampling, rt.directional_simulation, rt.subset_simulation]


def half_space(beta, size):
    return rt.Problem({"u": rt.iid(U, size)}, lambda u: beta - u.sum(axis=1) / np.sqrt(size))


CLOSED_FORMS = {
    "half space": (half_space(2.5, 4), U.sf(2.5)),
    "two regions": (rt.Problem({"u": U, "idle": U}, lambda u: 9 - u**2), 2 * U.sf(3)),
    "series": (rt.Problem({"a": U, "b": U}, lambda a, b: np.minimum(3 - a, 3.1 - b)), 1 - U.cdf(3) * U.cdf(3.1)),
    "median fails": (rt.Problem({"x": rt.uniform(0, 1)}, lambda x: x - 0.8), 0.8),
    "plateaus": (rt.Problem({"u": U}, lambda u: np.floor(4 - u)), U.sf(3)),
    "band": (rt.Problem({"u": U, "idle": U}, lambda u: np.abs(u - 2.75) - 0.75), U.sf(2) - U.sf(3.5)),
    "always fails": (rt.Problem({"u": U, "idle": U}, lambda u: -1 - u**2), 1.0),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_closed_forms(method, case):
    problem, exact = CLOSED_FORMS[case]
    result = method(problem, cov=0.03, rng=1)
    assert result.pf == pytest.approx(exact, rel=4 * 0.03)  # four standard errors
    assert result.converged
    assert result.interval[0] <= result.pf <= result.interval[1]


@pytest.mark.parametrize("method", [rt.importance_sampling, rt.subset_simulation])
def test_a_rare_event_in_many_variables(method):
    assert method(half_space(5, 30), rng=1).pf == pytest.approx(U.sf(5), rel=4 * 0.05)


@pytest.mark.parametrize("method", METHODS)
def test_the_interval_holds(method):
    intervals = np.array([method(half_space(2.8, 3), cov=0.15, rng=seed).interval for seed in range(150)])
    held = np.mean((intervals[:, 0] <= U.sf(2.8)) & (U.sf(2.8) <= intervals[:, 1]))
    assert held >= 0.89  # 95%, less 3.4 binomial standard errors
    assert np.median(intervals[:, 1] / intervals[:, 0]) < 2  # exp(2 × 1.96 × 0.15) is 1.8


@pytest.mark.parametrize("method", METHODS)
def test_calls_are_counted_and_capped(method):
    seen = []
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: seen.append(len(a)) or 2 - a - b**2 / 10)
    with pytest.warns(rt.ReliabilityWarning, match="max_calls") as warned:
        result = method(problem, cov=1e-3, max_calls=3000, rng=0)
    assert 2400 < result.calls == sum(seen) <= 3000
    assert not result.converged
    assert warned[0].filename == __file__


@pytest.mark.parametrize("method", METHODS)
def test_a_problem_that_cannot_fail_gets_a_bound(method):
    problem = rt.Problem({"R": rt.uniform(4, 5), "S": rt.uniform(1, 2)}, lambda R, S: R - S)
    with pytest.warns(rt.ReliabilityWarning, match="No failure"):
        result = method(problem, max_calls=50_000, rng=0)
    assert (result.pf, result.converged) == (0, False)
    assert 0 < result.interval[1] < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_nan_never_counts_as_safe(method):
    with pytest.raises(rt.EvaluationError, match="x=-"):
        method(rt.Problem({"x": stats.norm(4, 1.5)}, lambda x: np.sqrt(x) - 1), rng=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_and_units_do_not_matter(method):
    results = [method(rt.Problem({"a": U, "b": U}, lambda a, b, k=k: k * (3 - a - b)), rng=5) for k in (1, 1e-9, 1e9)]
    assert [result.pf for result in results] == pytest.approx([results[0].pf] * 3, rel=1e-4)


@pytest.mark.parametrize("options", [{"cov": 0}, {"cov": "a"}, {"max_calls": 0}, {"max_calls": 1.5}])
def test_bad_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        rt.monte_carlo(half_space(1, 1), **options)


@pytest.mark.parametrize(("problem", "exact"), [(half_space(5, 6), U.sf(5)), *CLOSED_FORMS.values()])
def test_sampling_a_surrogate_adds_little_error(problem, exact):
    estimate = sample_surrogate(problem, 0.003, np.random.default_rng(0))
    assert estimate.precise
    assert estimate.pf == pytest.approx(exact, rel=2 * 0.003)  # twice the 95% half-width
