"""Active learning where the limit state jumps, bends or is flat. A loose tolerance keeps the sampling short."""

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

U = stats.norm()
PLANE = {"a": U, "b": U}
MEMBER = {"R": stats.norm(10, 1), "G": stats.norm(4, 1), "A": stats.norm(5, 1), "c": stats.uniform()}
ACCIDENT = rt.Problem(MEMBER, lambda R, G, A, c: R - G - np.where(c < 0.001, A, 0))


def assert_right(problem, pf, most_calls, seed=0):
    result = rt.active_learning(problem, tolerance=0.1, max_calls=most_calls, rng=seed)
    assert result.converged
    assert result.interval[0] <= pf <= result.interval[1]
    return result


@pytest.mark.parametrize("seed", [1, 3, 6])  # no call of their first designs meets the load
def test_a_load_that_acts_once_in_1000_is_found(seed):
    assert_right(ACCIDENT, 0.001 * U.sf(1 / np.sqrt(3)) + 0.999 * U.sf(6 / np.sqrt(2)), 150, seed)


def test_a_rare_switch_on_a_correlated_input_is_found_though_its_load_has_mean_zero():
    problem = rt.Problem(
        {"w": U, "c": U, **PLANE}, lambda a, b, c: 4.5 - a - 5 * b * (c > 4), correlation={("w", "c"): 0.7}
    )
    assert_right(problem, U.sf(4) * U.sf(4.5 / np.sqrt(26)) + U.cdf(4) * U.sf(4.5), 150)


def test_the_tails_of_a_smooth_limit_state_cost_two_calls_each_and_are_within_max_calls():
    problem = rt.Problem(PLANE, lambda a, b: 5 - a - b)
    unchecked, checked = (rt.active_learning(problem, tolerance=0.1, probes=probes, rng=0) for probes in (0, 4))
    assert checked.calls == unchecked.calls + 4 + 2 * 2
    for values in checked.known.samples.values():
        assert min(values.max(), -values.min()) > U.isf(0.02 * checked.pf)
    with pytest.warns(rt.ReliabilityWarning, match="before the tails"):
        assert rt.active_learning(problem, tolerance=0.1, max_calls=unchecked.calls + 3, rng=0).calls < checked.calls


@pytest.mark.parametrize(
    ("limit_state", "pf"),
    [
        (lambda a, b: np.maximum(2 - a, 2 - b), U.sf(2) ** 2),
        (lambda a, b: 5 - np.abs(a) - np.abs(b), 1 - (1 - 2 * U.sf(5 / np.sqrt(2))) ** 2),
        (lambda a, b: np.floor(6 - a - b), U.sf(5 / np.sqrt(2))),
        (lambda a, b: np.maximum(5 - a - b, 0), U.sf(5 / np.sqrt(2))),
        (lambda a, b: np.where(a + b < 5, 1.0, 0.0), U.sf(5 / np.sqrt(2))),
    ],
    ids=["max", "abs", "floor", "clipped", "flag"],
)
def test_it_converges_on_kinks_and_plateaus(limit_state, pf):
    assert_right(rt.Problem(PLANE, limit_state), pf, 70)


def test_noise_too_fine_to_learn_is_measured_by_random_calls():
    """The noise is uniform on ±0.1, which a process can only take for doubt of ±35% in Pf."""
    problem = rt.Problem(PLANE, lambda a, b: 3 - a + 0.2 * ((1e5 * (a + b)) % 1 - 0.5))
    result = assert_right(problem, U.sf(3 + np.linspace(-0.1, 0.1, 2001)).mean(), 500)
    assert "measured" in result.message


def test_a_tail_with_no_value_is_not_taken_for_safe():
    problem = rt.Problem({"a": U, "b": U, "c": U, "e": U}, lambda a, b, c, e: 4 - a + 0 * np.sqrt(b + 3.8))
    with pytest.warns(rt.ReliabilityWarning, match="tail in which it is NaN"):
        result = rt.active_learning(problem, tolerance=0.1, rng=0)
    assert result.interval[0] < U.sf(4) < U.sf(4) + U.sf(3.8) < result.interval[1]
