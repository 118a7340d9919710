import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt

KNOWN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "known_problems.py"))["PROBLEMS"]
U = stats.norm()


@pytest.mark.parametrize("name", KNOWN)
def test_known_problems_within_their_calls(name):
    result = rt.estimate(KNOWN[name].problem, rng=0)
    assert result.pf == pytest.approx(KNOWN[name].pf, rel=4 * 0.05, abs=0)  # four standard errors
    assert result.calls <= (20_000 if KNOWN[name].easy else 1_000_000)
    assert f"{result.method} was chosen because" in result.message


def test_it_finds_the_region_that_subset_simulation_is_led_away_from():
    problem, exact, _ = KNOWN["hidden second region"]
    assert rt.estimate(problem, rng=0).interval[0] > exact / 2 > U.sf(5)


def test_a_pass_or_fail_solver():
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: np.where(a + b > 7, -1.0, 1.0))
    assert rt.estimate(problem, rng=0).pf == pytest.approx(U.sf(7 / np.sqrt(2)), rel=4 * 0.05)


def test_probes_where_the_solver_is_undefined_do_no_harm():
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: 5 - a + 0 * np.sqrt(7 + b))
    assert rt.estimate(problem, rng=0).pf == pytest.approx(U.sf(5), rel=4 * 0.05)


@given(st.permutations(["R", "S", "idle"]), st.sampled_from([1e-6, 1, 1e6]))
def test_neither_order_nor_units_of_inputs_change_the_answer(order, unit):
    declared = {"R": stats.lognorm(0.3, scale=8 * unit), "S": stats.lognorm(0.4, scale=unit), "idle": U}
    result = rt.estimate(rt.Problem({name: declared[name] for name in order}, lambda R, S: R - S), rng=0)
    assert result.pf == pytest.approx(U.sf(np.log(8) / 0.5), rel=4 * 0.05)


@pytest.mark.parametrize("max_calls", [1, 10, 100, 400, 1500])
def test_a_small_budget_is_kept_and_flagged(max_calls):
    with pytest.warns(rt.ReliabilityWarning):
        result = rt.estimate(KNOWN["Weibull strength, Gumbel load"].problem, max_calls=max_calls, rng=0)
    assert result.calls <= max_calls
