from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import reliability_tf as rt
from reliability_tf.estimators.surrogate_sampling import sample_surrogate

U = stats.norm()
SOBOL = partial(rt.monte_carlo, sampling="sobol")
RARE_EVENT_METHODS = [rt.estimate, rt.importance_sampling, rt.subset_simulation, rt.line_sampling, rt.cross_entropy]
METHODS = [*RARE_EVENT_METHODS, rt.monte_carlo, SOBOL, rt.directional_simulation]


def half_space(beta, size):
    return rt.Problem({"u": rt.iid(U, size)}, lambda u: beta - u.sum(axis=1) / np.sqrt(size))


CLOSED_FORMS = {
    "half space": (half_space(2.5, 4), U.sf(2.5)),
    "two regions": (rt.Problem({"u": U, "idle": U}, lambda u: 9 - u**2), 2 * U.sf(3)),
    "series": (rt.Problem({"a": U, "b": U}, lambda a, b: np.minimum(3 - a, 3.1 - b)), 1 - U.cdf(3) * U.cdf(3.1)),
    "median fails": (rt.Problem({"x": rt.uniform(0, 1)}, lambda x: x - 0.8), 0.8),
    "plateaus": (rt.Problem({"u": U}, lambda u: np.floor(4 - u)), U.sf(3)),
    "band": (rt.Problem({"u": U, "idle": U}, lambda u: np.abs(u - 2.75) - 0.75), U.sf(2) - U.sf(3.5)),
    "unused inputs": (rt.Problem({"a": U, "b": U, "c": 5}, lambda a: 3 - a), U.sf(3)),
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


@pytest.mark.parametrize("method", RARE_EVENT_METHODS)
def test_a_rare_event_in_many_variables(method):
    assert method(half_space(5, 30), rng=1).pf == pytest.approx(U.sf(5), rel=4 * 0.05)


@pytest.mark.parametrize("method", METHODS)
def test_the_interval_holds(method):
    intervals = np.array([method(half_space(2.8, 3), cov=0.15, rng=seed).interval for seed in range(200)])
    held = np.mean((intervals[:, 0] <= U.sf(2.8)) & (U.sf(2.8) <= intervals[:, 1]))
    assert held >= 0.88  # 95%, less 4.5 binomial standard errors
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
    assert result.calls <= 50_000


@pytest.mark.parametrize("method", METHODS)
def test_nan_never_counts_as_safe(method):
    with pytest.raises(rt.EvaluationError, match="x=-"):
        method(rt.Problem({"x": stats.norm(4, 1.5)}, lambda x: np.sqrt(x) - 1), rng=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_and_units_do_not_matter(method):
    results = [method(rt.Problem({"a": U, "b": U}, lambda a, b, k=k: k * (3 - a - b)), rng=5) for k in (1, 1e-9, 1e9)]
    assert [result.pf for result in results] == pytest.approx([results[0].pf] * 3, rel=1e-4)
    assert len({result.calls for result in results}) == 1


@pytest.mark.parametrize("options", [{"cov": 0}, {"cov": "a"}, {"max_calls": 0}, {"max_calls": 1.5}])
def test_bad_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        rt.monte_carlo(half_space(1, 1), **options)


@pytest.mark.parametrize(("problem", "exact"), [(half_space(5, 6), U.sf(5)), *CLOSED_FORMS.values()])
def test_sampling_a_surrogate_adds_little_error(problem, exact):
    estimate = sample_surrogate(problem, 0.003, np.random.default_rng(0))
    assert estimate.precise
    assert estimate.pf == pytest.approx(exact, rel=2 * 0.003)  # twice the 95% half-width


@pytest.mark.parametrize("method", RARE_EVENT_METHODS)
def test_the_far_tail_of_a_lognormal(method):
    problem = rt.Problem({"x": stats.lognorm(1)}, lambda x: np.exp(8) - x)
    assert method(problem, cov=0.1, max_calls=10**7, rng=0).pf == pytest.approx(6.221e-16, rel=4 * 0.1, abs=0)


def test_subset_simulation_ends_after_one_level_when_all_fails():
    result = rt.subset_simulation(CLOSED_FORMS["always fails"][0], rng=0)
    assert (result.pf, result.calls) == (1, 2000)


def test_the_monte_carlo_interval_is_the_exact_binomial_one():
    result = rt.monte_carlo(half_space(2, 1), cov=None, max_calls=5000, rng=0)
    exact = stats.binomtest(round(result.pf * 5000), 5000).proportion_ci(method="exact")
    assert result.interval == pytest.approx(tuple(exact))


def test_sobol_points_need_fewer_calls_in_two_variables():
    assert (
        SOBOL(half_space(1, 2), cov=0.003, rng=0).calls < rt.monte_carlo(half_space(1, 2), cov=0.003, rng=0).calls / 4
    )


def test_importance_sampling_with_heavy_weights_keeps_its_interval():
    """This limit state bends toward the origin, so a unit density at the design point has an infinite variance."""
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: 3.5 - a - 0.14 * b**2)
    exact = integrate.quad(lambda b: U.pdf(b) * U.sf(3.5 - 0.14 * b**2), -12, 12)[0]
    intervals = np.array([rt.importance_sampling(problem, cov=0.1, rng=seed).interval for seed in range(200)])
    assert np.mean((intervals[:, 0] <= exact) & (exact <= intervals[:, 1])) >= 0.88


def test_importance_sampling_warns_of_too_many_regions():
    with pytest.warns(rt.ReliabilityWarning, match="design points"):
        rt.importance_sampling(rt.Problem({"u": rt.iid(U, 80)}, lambda u: 4.5 - u.max(axis=1)), rng=0)


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_estimate_so_far(method):
    def press_ctrl_c(report):
        if report.cov < 0.1:
            raise KeyboardInterrupt

    problem = rt.Problem({"a": U, "b": U}, lambda a, b: 2 - a - b**2 / 10)
    with pytest.raises(KeyboardInterrupt) as caught:
        method(problem, cov=1e-4, progress=press_ctrl_c, rng=0)
    exact = integrate.quad(lambda b: U.pdf(b) * U.sf(2 - b**2 / 10), -12, 12)[0]
    assert caught.value.result.pf == pytest.approx(exact, rel=4 * 0.1)
    assert not caught.value.result.converged
