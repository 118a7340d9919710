import warnings

import numpy as np
import pytest
import tensorflow as tf
from matplotlib.figure import Figure
from scipy import stats

import reliability_tf as rt

OSCILLATOR = rt.catalog.oscillator().black_box
CONSTANT = rt.Problem({"a": stats.norm()}, lambda a: 1 + 0 * a)
SHORT = {"initial_calls": 200, "adam_iterations": 1500, "population": 20_000, "rng": 0}
TINY = {"max_calls": 25, "initial_calls": 20, "restarts": 1, "lbfgs_iterations": 10, "update_iterations": 5}


def monte_carlo(problem, population):
    return rt.monte_carlo(problem, cov=None, max_calls=population, rng=0).pf


def tiny(problem, **options):
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        return rt.latent_dnn(problem, **{**TINY, "population": 4000, "pool": 100, "rng": 0, **options})


@pytest.fixture(scope="module")
def latent():
    return rt.latent_dnn(OSCILLATOR, population=20_000, restarts=2, rng=0)


def test_the_latent_network_is_near_monte_carlo_on_its_population(latent):
    assert np.mean(OSCILLATOR.evaluate(**latent.population) <= 0) == monte_carlo(OSCILLATOR, 20_000)
    assert latent.pf == pytest.approx(monte_carlo(OSCILLATOR, 20_000), rel=0.06)  # three times the paper's bound
    assert latent.calls == len(np.unique(latent.known.samples["m"])) == 200
    assert isinstance(latent.model, tf.keras.Model)


def test_the_latent_result_claims_no_accuracy(latent):
    assert latent.converged
    assert "training ended, which is no evidence of accuracy" in str(latent)
    assert "rt.active_learning(problem)" in str(latent)


def test_a_latent_network_that_invents_a_failure_region_says_so():
    """This seed has given 32 times the true Pf. Another processor may round its way to a good network."""
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        result = rt.latent_dnn(rt.catalog.four_branches().black_box, latent=1, rng=1055)
    too_high = result.pf > 2 * 4.457e-3
    assert ("all the nearest calls were safe" in result.message) == too_high
    assert not (too_high and result.converged)


def test_ctrl_c_keeps_the_latent_networks_last_round():
    def stop(progress):
        raise KeyboardInterrupt

    with pytest.raises(rt.Interrupted) as interrupt:
        tiny(OSCILLATOR, latent=1, progress=stop)
    assert interrupt.value.result.calls == len(interrupt.value.known.values) == 20
    assert not interrupt.value.result.converged


def test_the_networks_count_failed_calls_both_ways():
    def holed(**samples):
        return np.where(samples["m"] > 1.05, np.nan, OSCILLATOR.evaluate(**samples))

    problem, hole = rt.Problem(OSCILLATOR.inputs, holed, on_error="bound"), stats.norm.sf(1)
    with pytest.warns(rt.ReliabilityWarning, match="gave no value"):
        corrected = rt.neural_hybrid(problem, **{**SHORT, "population": 4000})
    for result in (tiny(problem, latent=1), corrected):
        assert not result.converged
        assert result.interval[0] < 0.0286 < hole < result.interval[1]  # Pf is 0.0286 without the hole
        assert (result.known.samples["m"] <= 1.05).all()


def test_enrichment_goes_to_the_limit_state(latent):
    margins = np.abs(latent.known.values)
    assert np.median(margins[50:]) < np.median(margins[:50]) / 2


def test_the_latent_coordinates_hold_all_that_the_network_knows(latent):
    samples = OSCILLATOR.inputs.sample(10, rng=1)
    coordinates = latent.encode(**samples)
    assert coordinates.shape == (10, 2)
    assert latent.model.decode(coordinates).numpy() == pytest.approx(latent.surrogate.evaluate(**samples), rel=1e-10)


def test_a_program_compiled_for_an_earlier_run_gives_the_same_result(latent):
    assert rt.latent_dnn(OSCILLATOR, population=20_000, restarts=2, rng=0).loss == latent.loss


@pytest.mark.parametrize("size", [1, 3])
def test_the_latent_space_is_plotted_in_its_own_dimension(size):
    result = tiny(OSCILLATOR, latent=size)
    ax = rt.plot_latent_space(result, ax=Figure().add_subplot(projection="3d" if size == 3 else None))
    drawn = np.concatenate([line.get_xdata() for line in ax.lines if line.get_label().startswith("Design")])
    assert np.sort(drawn) == pytest.approx(np.sort(result.encode(**result.known.samples)[:, 0]))
    with pytest.raises(ValueError, match="needs axes"):
        rt.plot_latent_space(result, ax=Figure().add_subplot(projection=None if size == 3 else "3d"))


def test_a_population_with_no_failure_is_not_a_confident_zero():
    result = tiny(rt.Problem(OSCILLATOR.inputs, lambda m: m), latent=1)
    assert not result.converged
    assert "Raise population" in result.message


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (rt.neural_hybrid, {}),
        (rt.neural_operator_hybrid, {}),
        (rt.neural_operator_hybrid, {"stacked": True, "width": 8, "sensors": 10, "pairs": "own"}),
    ],
)
def test_a_neural_hybrid_is_near_monte_carlo_on_its_population(method, options):
    result = method(OSCILLATOR, **SHORT, **options)
    assert result.pf == pytest.approx(monte_carlo(OSCILLATOR, 20_000), rel=0.03)  # under one standard error of that
    assert result.calls == 200 + result.correcting_calls == len(np.unique(result.known.samples["m"])) < 3000
    assert isinstance(result.model, tf.keras.Model)


def test_the_two_hybrids_are_compared_fairly():
    options = {**SHORT, "adam_iterations": 1, "population": 2000, "patience": None, "batch_size": 2000}
    operator, plain = rt.neural_operator_hybrid(OSCILLATOR, **options), rt.neural_hybrid(OSCILLATOR, **options)
    assert np.array_equal(operator.known.values[:200], plain.known.values[:200])
    assert plain.model.count_params() == pytest.approx(operator.model.count_params(), rel=0.02)
    assert operator.pf == plain.pf == monte_carlo(OSCILLATOR, 2000)


def test_a_diverged_training_keeps_its_calls():
    with pytest.raises(rt.ConvergenceError, match="learning_rate") as stop:
        rt.neural_hybrid(OSCILLATOR, **SHORT, learning_rate=1e30)
    assert len(stop.value.known.values) == 200


@pytest.mark.parametrize("method", [rt.latent_dnn, rt.neural_hybrid, rt.neural_operator_hybrid])
def test_a_constant_limit_state_and_a_budget_below_the_first_design_are_refused(method):
    with pytest.raises(rt.ConvergenceError, match="same value"):
        method(CONSTANT, population=2000, rng=0)
    with pytest.raises(ValueError, match="first design"):
        method(OSCILLATOR, max_calls=20)
