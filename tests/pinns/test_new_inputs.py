"""`reassess` with other distributions, on u' = -a k u, u(0) = b. Since log u(1) = log b - k, Pf has a closed form."""

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

INPUTS = {
    "k": rt.normal(mean=1, std=0.2),
    "b": stats.lognorm(0.1),
    "least": stats.lognorm(0.3, scale=0.13),  # which only the limit state reads, as it does `factor`
    "a": 1.0,
    "factor": 1.0,
}


def exact(mean=1.0, std=0.2, rho=0.0, least=0.13, scatter=0.3):
    """`rho` is the correlation of k with log b."""
    return stats.norm.cdf((np.log(least) + mean) / np.sqrt(std**2 + 0.1**2 - 0.2 * rho * std + scatter**2))


@pytest.fixture(scope="module")
def trained():
    problem = rt.PhysicsProblem(
        inputs=INPUTS,
        domain={"t": (0, 1)},
        fields={"u": lambda p, net: p.b + p.t * net},
        residual=lambda p: p.diff("u", "t") + p.a * p.k * p.u,
        limit_state=lambda s: s.u(t=1) - s.factor * s.least,
    )
    return rt.pinn(problem, tolerance=0.03, progress=False, rng=0)


@pytest.fixture(scope="module")
def shifted(trained):
    return trained.reassess(inputs={"k": rt.normal(mean=1.1, std=0.15)})


def holds(result, pf):
    return result.converged and result.interval[0] <= pf <= result.interval[1]


def test_a_new_distribution_needs_no_training(trained, shifted):
    assert holds(shifted, exact(1.1, 0.15))
    assert not holds(trained, exact(1.1, 0.15))
    assert shifted.history is trained.history
    assert np.array_equal(shifted.model.network.flat_weights(), trained.model.network.flat_weights())
    assert [each.surrogate.inputs["k"].mean() for each in (trained, shifted)] == [1, 1.1]


def test_a_new_correlation(trained):
    rho = -0.4 * np.sqrt(np.expm1(0.1**2)) / 0.1  # Pearson's is of k with b itself
    assert holds(trained.reassess(correlation={("k", "b"): -0.4}), exact(rho=rho))


def test_what_no_equation_reads_may_change_freely_and_changes_add_up(shifted):
    result = shifted.reassess(inputs={"least": stats.lognorm(0.05, scale=20), "factor": 0.01})
    assert holds(result, exact(1.1, 0.15, least=0.2, scatter=0.05))


def test_verify_solves_with_the_new_inputs(shifted):
    direct = shifted.verify(cov=0.02, progress=False)
    assert direct.pf == pytest.approx(exact(1.1, 0.15), rel=4 * 0.02)  # four standard errors; the old Pf is 25% off


def test_failure_outside_the_trained_range_gets_no_interval(trained):
    with pytest.warns(rt.ReliabilityWarning, match="outside the range that the network was trained on"):
        result = trained.reassess(inputs={"least": stats.lognorm(0.01, scale=0.1)})  # which needs k at 5 deviations
    assert (result.converged, result.interval) == (False, (0, 1))


def test_a_bounded_input_may_be_narrowed_but_not_widened(cooled):
    assert holds(cooled.reassess(inputs={"k": rt.uniform(1, 1.5)}), (1.5 + np.log(0.3)) / 0.5)
    with pytest.warns(rt.ReliabilityWarning, match="'k' has a probability of 0.005 outside the bounds"):
        assert cooled.reassess(inputs={"k": rt.uniform(0.495, 1.495)}).interval == (0, 1)
    with pytest.raises(ValueError, match="of the probability outside"):
        cooled.reassess(inputs={"k": rt.uniform(0.5, 1.6)})


def test_the_trained_range_reaches_a_rare_failure(cooling):
    rare = {"inputs": {"k": INPUTS["k"]}, "limit_state": lambda s: s.u(t=1) - np.exp(-2)}  # at 5 deviations
    result = rt.pinn(rt.PhysicsProblem(**cooling | rare), tolerance=0.05, progress=False, rng=0)
    assert holds(result.reassess(inputs={"k": rt.normal(mean=1.1, std=0.2)}), stats.norm.sf(4.5))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"k": rt.normal(mean=1.6, std=0.2)}, "outside the range .* along 'k'"),
        ({"a": 1.1}, "equations read the constant 'a'"),
        ({"a": rt.normal(mean=1, std=0.01)}, "equations read the constant 'a'"),
        ({"k": 1.0}, "narrow distribution"),
        ({"k": rt.iid(INPUTS["k"], 2)}, "of one size"),
        ({"K": INPUTS["k"]}, "'K'"),
    ],
)
def test_what_the_network_cannot_answer_is_refused(trained, inputs, message):
    with pytest.raises(ValueError, match=message):
        trained.reassess(inputs=inputs)


def test_the_file_of_such_a_result_is_that_of_its_training(trained, shifted, tmp_path):
    shifted.save(tmp_path / "model.npz")
    with pytest.raises(ValueError, match="trained on other distributions"):
        rt.load(tmp_path / "model.npz", shifted.model.problem)
