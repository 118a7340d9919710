"""Another way to state a problem gives the same answer: other units, another order, an unused input, fewer digits."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt

PF = stats.norm.sf(15 / np.hypot(8, 4))
POPULATION = 20_000
RESTATEMENTS = st.fixed_dictionaries(
    {
        "unit": st.sampled_from([1e9, 1.0, 1e-9]),
        "margin_unit": st.sampled_from([1e-9, 1.0, 1e9]),
        "digits": st.sampled_from([3, 4, 6, 8, 17]),
        "order": st.permutations(["unused", "b", "a"]),
        "unused": st.sampled_from([stats.uniform(), 5.0]),
    }
)


def examples(count):
    return settings(max_examples=count, phases=[Phase.generate])


def restated(unit, margin_unit, digits, order, unused):
    """It fails if a + b exceeds 315.5. That is the edge of a step, so rounding leaves Pf as it is."""
    step = 10.0 ** (3 - digits)

    def margin(a, b, unused):
        return -margin_unit * step * (np.floor(((a + b) / unit - 315.5) / step) + 0.5)

    inputs = {"a": stats.norm(300.5 * unit, 8 * unit), "b": stats.norm(0, 4 * unit), "unused": unused}
    return rt.Problem({name: inputs[name] for name in order}, margin)


def assert_agrees_or_refuses(result, problem, seed, rel):
    """With Monte Carlo on the same population, which leaves only the surrogate's error."""
    plain = rt.monte_carlo(problem, cov=None, max_calls=POPULATION, rng=seed)
    assert plain.pf == pytest.approx(PF, rel=4 * plain.cov)
    assert not result.converged or result.pf == pytest.approx(plain.pf, rel=rel)


@examples(5)
@given(restatement=RESTATEMENTS, seed=st.integers(0, 100))
def test_active_learning(restatement, seed):
    result = rt.active_learning(restated(**restatement), tolerance=0.1, rng=seed)
    assert result.converged
    assert result.interval[0] <= PF <= result.interval[1]


@examples(15)
@given(restatement=RESTATEMENTS, seed=st.integers(0, 100))
def test_hybrid(restatement, seed):
    problem, unit = restated(**restatement), restatement["unit"]
    rough = rt.Problem(problem.inputs, lambda a, b: 315.3 * unit - a - b)
    result = rt.hybrid(problem, rough, population=POPULATION, rng=seed)
    assert result.converged
    assert_agrees_or_refuses(result, problem, seed, rel=0)


@pytest.mark.filterwarnings("ignore::reliability_tf.ReliabilityWarning")
@pytest.mark.parametrize(
    ("method", "options", "rel"),
    [
        # A network that is fitted to steps of 1 can misplace the boundary by half of one, which is 12% of Pf.
        (rt.latent_dnn, {"max_calls": 60, "initial_calls": 30, "restarts": 2, "lbfgs_iterations": 300}, 0.12),
        (rt.neural_hybrid, {"initial_calls": 200, "adam_iterations": 1500}, 0.03),  # one standard error of sampling
        (rt.neural_operator_hybrid, {"initial_calls": 200, "adam_iterations": 1500, "sensors": 10}, 0.03),
    ],
    ids=["latent_dnn", "neural_hybrid", "neural_operator_hybrid"],
)
@examples(1)  # each compiles a network, and Hypothesis starts with the restatement that changes the most
@given(restatement=RESTATEMENTS, seed=st.integers(0, 100))
def test_networks(method, options, rel, restatement, seed):
    problem = restated(**restatement)
    assert_agrees_or_refuses(method(problem, population=POPULATION, rng=seed, **options), problem, seed, rel)
