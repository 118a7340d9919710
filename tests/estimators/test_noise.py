"""Limit states with few digits or iteration noise: right, or not converged with the cause."""

from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.estimators.calls import CountedLimitState
from reliability_tf.estimators.noise import measure_noise

from .solvers import jittered, printed, single_precision

U = stats.norm()
SUM = {"a": stats.norm(300, 8), "b": stats.norm(0, 4)}
SUM_PF = U.sf(30 / np.sqrt(80))  # 3.981e-4


def sum_through(solver):
    return rt.Problem(SUM, lambda a, b: 330 - solver(a + b))


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
@pytest.mark.parametrize("solver", [*map(printed, (5, 6, 7, 8)), single_precision, jittered(1e-6), jittered(1e-5)])
def test_a_response_with_few_digits(method, solver):
    # Half of the fifth digit is 0.005 / √80 in beta, and 0.2% in Pf; SORM's second differences double that.
    assert method(sum_through(solver)).pf == pytest.approx(SUM_PF, rel=0.004)


def test_four_digits_are_enough_and_the_message_says_what_they_cost():
    result = rt.form(sum_through(printed(4)))
    assert result.pf == pytest.approx(SUM_PF, rel=0.02)  # half a digit
    assert "few digits" in result.message


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
@pytest.mark.parametrize("step", [1e-5, 0.3])
def test_three_digits_are_not(method, step):
    with pytest.warns(rt.ReliabilityWarning, match="too few digits"):
        result = method(sum_through(printed(3)), step=step)
    assert result.pf == pytest.approx(SUM_PF, rel=0.22)  # half a digit


def test_two_digits_are_not_taken_for_a_problem_that_cannot_fail():
    with pytest.raises(rt.ConvergenceError, match="more digits"):
        rt.form(sum_through(printed(2)))


@pytest.mark.parametrize("digits", [4, 6])
def test_a_rounded_response_hides_behind_an_exact_capacity(digits):
    """Within a step of the response, g is perfectly smooth and depends on R alone."""
    inputs = {
        "R": stats.lognorm(0.1, scale=400),
        "F": stats.lognorm(0.1, scale=80),
        "A": stats.lognorm(0.05, scale=0.3),
    }
    result = rt.form(rt.Problem(inputs, lambda R, F, A: R - printed(digits)(F / A)))
    assert result.beta == pytest.approx(np.log(1.5) / 0.15, abs=1e-3)  # half of the fourth digit
    assert result.importance == pytest.approx({"R": 4 / 9, "F": 4 / 9, "A": 1 / 9}, abs=0.01)


def test_a_rounded_part_is_found_although_no_difference_is_zero():
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: 17 - a - b - printed(5)(10 + b))
    assert rt.form(problem).beta == pytest.approx(7 / np.sqrt(5), abs=3e-4)  # half a digit


def test_inputs_of_small_effect_are_not_rounded_away():
    problem = rt.Problem({"a": U, "z": rt.iid(U, 30)}, lambda a, z: 140 - printed(7)(100 + 10 * a + z.sum(axis=1)))
    assert rt.form(problem).beta == pytest.approx(40 / np.sqrt(130), abs=1e-4)  # without z it would be 4


def test_a_response_that_is_zero_at_the_start_shows_its_noise_only_later():
    problem = rt.Problem({"a": U, "idle": U}, lambda a: 3 - jittered(1e-4)(a))
    assert rt.form(problem).beta == pytest.approx(3, abs=3e-4)


@pytest.mark.parametrize("solver", [printed(5), printed(7), single_precision, jittered(1e-5)])
def test_curvatures_through_noise(solver):
    """The response is stationary at the design point, so no gradient shows that it is rounded."""
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: 13 - a - solver(10 + 0.1 * b**2))
    assert rt.sorm(problem).curvatures == pytest.approx([-0.2], abs=0.002)  # two fifth digits, at a step of 1


def test_sorm_doubts_curvatures_that_need_a_shorter_step_than_the_noise_allows():
    with pytest.warns(rt.ReliabilityWarning, match="too few digits"):
        rt.sorm(rt.Problem({"a": U, "b": U}, lambda a, b: 13 - printed(4)(10 + a - b**4)))


@pytest.mark.parametrize("collapsed", [np.nan, -np.inf, -1e9])
def test_a_long_step_does_not_fall_off_a_cliff(collapsed):
    problem = rt.Problem(SUM, lambda a, b: np.where(a + b > 331, collapsed, 330 - jittered(3e-5)(a + b)))
    assert rt.form(problem).pf == pytest.approx(SUM_PF, rel=0.005)  # the noise's bound is 0.4%


@pytest.mark.parametrize("solver", [printed(5), jittered(1e-4)])
def test_each_region_and_each_mode_has_its_own_noise(solver):
    inputs, exact = {**SUM, "c": U}, SUM_PF + U.sf(3.3)
    joined = rt.Problem(inputs, lambda a, b, c: np.minimum(2 * (3.3 - c), 330 - solver(a + b)))
    assert rt.form(joined, design_points=3).pf == pytest.approx(exact, rel=0.01)  # the noise's bound is 0.6%
    series = rt.Problem(inputs, rt.series(solver=lambda a, b: 330 - solver(a + b), formula=lambda c: 3.3 - c))
    assert rt.form(series).pf == pytest.approx(exact, rel=0.01)


def test_a_kink_beside_the_design_point_is_not_noise():
    result = rt.sorm(rt.Problem({"a": U, "b": U}, lambda a, b: 3 - a + np.maximum(b - 0.2, 0)))
    assert (result.beta, *result.curvatures) == pytest.approx((3, 0), abs=1e-4)


def test_the_far_edge_of_a_region_is_no_design_point():
    problem = rt.Problem(
        {"a": U, "b": U}, lambda a, b: 10 - a**2 - b**2 + 5 * np.cos(2 * np.pi * np.array([a, b])).sum(0)
    )
    assert rt.form(problem).beta > 0  # the origin is safe


@pytest.mark.parametrize("method", [rt.importance_sampling, rt.line_sampling, rt.estimate])
def test_a_sampler_spans_the_rounded_and_the_exact_answer(method):
    result = method(sum_through(printed(3)), cov=0.02, rng=0)
    as_rounded = U.sf(29.5 / np.sqrt(80))
    assert result.pf == pytest.approx(as_rounded, rel=4 * 0.02)
    assert result.interval[0] < SUM_PF < as_rounded < result.interval[1]
    assert "few digits" in result.message


def test_one_line_through_noise_is_not_exact():
    problem = rt.Problem({"x": stats.norm(100, 1)}, lambda x: 103 - jittered(5e-5)(x))
    low, high = rt.directional_simulation(problem, rng=0).interval
    assert low < U.sf(3) < high < 1.1 * low
    with pytest.warns(rt.ReliabilityWarning, match="Noise"):
        rt.directional_simulation(rt.Problem(problem.inputs, lambda x: 103 - jittered(1e-3)(x)), rng=0)


@pytest.mark.parametrize("quantum", [1e-7, 1e-3, 0.3])
def test_the_noise_measured_is_that_of_the_rounding(quantum):
    g = CountedLimitState(rt.Problem({"x": U}, lambda x: np.sin(x) + quantum * np.round(x / quantum)), 10**4)
    places = np.random.default_rng(0).normal(size=(30, 1))
    noises = [measure_noise(g, u, g(u[None])[0], np.array([0.8])).noise for u in places]
    # 30 tables have 240 degrees of freedom, so a standard error of 5%; a polynomial absorbs some of a few wide steps.
    assert np.sqrt(np.mean(np.square(noises))) == pytest.approx(quantum / np.sqrt(12), rel=0.25)


@pytest.mark.parametrize(
    ("limit_state", "unchecked"),
    [
        (lambda a, b, c: 3 - a - b - c, 9),  # two values, two gradients and the test for a saddle
        (lambda a, b, c: 3 - a, 9),
        (lambda a, b, c: 3 - a * b, 26),  # flat at the start
    ],
)
def test_the_checks_cost_a_smooth_limit_state_at_most_eight_calls(limit_state, unchecked):
    assert rt.form(rt.Problem({"a": U, "b": U, "c": U}, limit_state)).calls <= unchecked + 8


def test_a_log_replays_a_search_through_noise(tmp_path):
    batches = []

    def margin(a, b):
        batches.append(len(a))
        return 330 - np.round(a + b, 2)

    first = rt.sorm(rt.Problem(SUM, margin, log=tmp_path / "log"))
    made = len(batches)
    assert rt.sorm(rt.Problem(SUM, margin, log=tmp_path / "log")).pf == first.pf
    assert len(batches) == made


@pytest.mark.filterwarnings("ignore::reliability_tf.ReliabilityWarning")
@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_a_response_rounded_to_about_its_scatter_is_right_or_refused(method):
    """A short line can lie on one plateau, and a matrix product leaves round-off where a difference is zero."""
    rng = np.random.default_rng(0)
    for _ in range(30):
        weights, beta, phase = rng.uniform(0.3, 1, 4), rng.uniform(2, 4.5), rng.uniform()
        weights, rounded = weights / np.linalg.norm(weights), np.arange(4) <= rng.integers(3)
        last_digit = rng.uniform(0.3, 2.5) * np.linalg.norm(weights[rounded])

        def margin(x, weights=weights, rounded=rounded, beta=beta, phase=phase, last_digit=last_digit):
            response = last_digit * (np.round(x @ (weights * rounded) / last_digit + phase) - phase)
            return beta - response - x @ (weights * ~rounded)

        with suppress(rt.ConvergenceError):
            result = method(rt.Problem({"x": rt.iid(stats.norm(), 4)}, margin))
            assert not result.converged or result.pf == pytest.approx(stats.norm.sf(beta), rel=0.05)  # as promised
