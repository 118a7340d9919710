"""Active learning on a margin that has a pole, as at a buckling load."""

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.surrogates.compression import Arcsinh, Reciprocal, for_pole

COLUMN = {
    "P": rt.gumbel(mean=400e3, cov=0.15),
    "E": rt.normal(mean=210e3, cov=0.03),
    "e": rt.lognormal(mean=20, cov=0.3),
    "fy": rt.lognormal(mean=390, cov=0.06),
}


def secant_margin(P, E, e, fy):
    """An eccentrically loaded column, in N and mm. It stays failed beyond Euler's load."""
    euler = np.pi**2 * E * 2e7 / 6000**2
    return fy - P / 5400 - P * e / 2e5 / np.cos(np.pi / 2 * np.sqrt((P / euler).clip(max=1 - 1e-6)))


def test_it_converges_on_a_column_near_buckling():
    problem = rt.Problem(COLUMN, secant_margin)
    result = rt.active_learning(problem, max_calls=200, rng=1)
    # Given the other inputs, the failing load is found by bisection, and its probability is exact. The error is 0.2%.
    others, low, high = problem.inputs.sample(200_000, rng=0), 0.0, 2e6
    for _ in range(22):
        load = (low + high) / 2
        failed = secant_margin(**{**others, "P": load}) <= 0
        low, high = np.where(failed, low, load), np.where(failed, load, high)
    assert result.known.values.min() < -10 * result.known.values.max()
    assert result.converged
    assert result.interval[0] <= COLUMN["P"].sf(load).mean() <= result.interval[1]


def test_a_run_that_stops_short_names_huge_values_only_if_it_met_them():
    def message(limit_state):
        problem = rt.Problem({"a": stats.norm(), "b": stats.norm()}, limit_state)
        with pytest.warns(rt.ReliabilityWarning, match="calls ran out with the interval"):
            return rt.active_learning(problem, max_calls=14, tolerance=0.3, rng=0).message

    assert "strength / stress - 1" in message(lambda a, b: 3 - b - 1 / (1 - a / 3).clip(1e-6))
    assert "buckling" not in message(lambda a, b: 3 - b - a)


@pytest.mark.parametrize("compression", [Arcsinh(), Arcsinh(0.1), Reciprocal(0.7)])
def test_a_compression_keeps_the_sign_and_knows_its_inverse_and_slope(compression):
    values, huge = np.linspace(-1.3, 2.7, 41), np.array([-1e150, -1e-30, 0, 1e-30, 1e150])
    assert np.array_equal(np.sign(compression(huge)), np.sign(huge))
    assert compression.inverse(compression(values)) == pytest.approx(values, abs=1e-12)  # rounding
    slopes = (compression(values + 1e-6) - compression(values - 1e-6)) / 2e-6
    assert compression.stretch(values) * slopes == pytest.approx(1, rel=1e-6)  # central differences


def test_the_reciprocal_scale_is_tried_only_for_outliers_and_takes_them_as_bounds():
    plane = np.linspace(-4, 6, 40)
    assert for_pole(plane) is None
    values = np.append(plane, -1e6)
    low, high = for_pole(values).bounds(values, values)
    assert np.array_equal(low[:-1], high[:-1])
    assert low[-1] == -np.inf < high[-1] < low[0]
