"""Training the paper's variants. Most of the time is compilation, so each is trained once and kept."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import reliability_tf as rt

OSCILLATOR = rt.catalog.uncertain_oscillator()
# X = a + b t, which is normal.
DRIFT = rt.DensityProblem(
    inputs={"a": rt.normal(mean=100, std=2), "b": rt.normal(mean=3, std=1), "unit": 1.0},
    velocity=lambda p: p.unit * p.b,
    initial=lambda p: p.a,
    time=(0, 2),
)
TINY = {"depth": 1, "width": 8, "points": 200, "condition_points": 100, "progress": False, "rng": 0}


def briefly(variant, **settings):
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        return rt.deep_pdem(OSCILLATOR.problem, variant=variant, **{**TINY, **settings})


@pytest.fixture(scope="module")
def mlp():
    return rt.deep_pdem(DRIFT, variant="MLP-Adam", depth=3, iterations=600, learning_rate=0.005, progress=False, rng=0)


@pytest.fixture(scope="module")
def lstm():
    return rt.deep_pdem(OSCILLATOR.problem, variant="LSTM-Adam", depth=2, iterations=800, progress=False, rng=0)


@pytest.mark.parametrize("t", [0, 0.7, 2])
def test_an_mlp_matches_a_normal_density_of_two_unbounded_inputs(mlp, t):
    x, exact = np.linspace(85, 125, 400), stats.norm(100 + 3 * t, np.hypot(2, t))
    # The smoothing alone causes a distance of 0.015, and mass may be off by 5% before there is a warning.
    assert np.abs(mlp.cdf(x, t) - exact.cdf(x)).max() < 0.05
    assert np.trapezoid(np.abs(mlp.pdf(x, t) - exact.pdf(x)), x) < 0.12


def test_an_lstm_matches_the_oscillator_and_knows_its_own_error(lstm):
    x, times = np.linspace(-0.12, 0.12, 2000), np.linspace(0.9, 1.1, 5)[:, None]
    distance = np.abs(lstm.cdf(x, times) - OSCILLATOR.cdf(x, times)).max()
    assert distance < 0.05  # the smoothing alone causes 0.02
    assert lstm.error == pytest.approx(distance, abs=0.003)
    assert lstm.mass(times) == pytest.approx(1, abs=0.01)
    assert [type(layer) for layer in lstm.model.network.recurrent] == [tf.keras.layers.LSTM] * 2


@pytest.mark.parametrize("variant", ["MLP-LBFGS", "MLP-Swish-LBFGS", "LSTM-LBFGS"])
def test_lbfgs_lowers_the_loss_at_unseen_points_across_redraws(variant):
    density = briefly(variant, iterations=60, points=600, smoothing=0.012)
    assert density.history.stops[-1][:3] == ("L-BFGS", 60, "limit")
    assert density.loss < 0.6  # from 2


def test_the_printed_result_names_the_method_and_takes_no_credit_for_ending(lstm):
    assert all(words in repr(lstm) for words in ("residual of its", "no evidence of accuracy", "density.error"))


def test_an_lstm_stored_with_a_spline_through_the_density_keeps_it(tmp_path):
    """Both files are from the first release, which had no other spline. The figures are those that it gave."""
    here, settings = Path(__file__).parent, {"width": 3, "iterations": 30, "mesh": (12, 6, 4), "smoothing": 0.02}
    checkpoint = shutil.copy(here / "lstm_checkpoint_format1.npz", tmp_path)
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        loaded = rt.load(here / "saved_lstm_format1.npz", OSCILLATOR.problem)
    for density in (loaded, briefly("LSTM-Adam", **settings, checkpoint=checkpoint)):
        assert density.cdf(0.05, 1) == pytest.approx(0.634138, abs=1e-5)
    with pytest.raises(ValueError, match="spline was 'density' there"):
        briefly("LSTM-Adam", **settings, checkpoint=checkpoint, spline="logarithm")


def test_the_density_is_the_model_integrated_over_the_input(lstm):
    omega = np.pi / 4 + np.pi / 2 * (np.arange(500) + 0.5) / 500
    assert np.mean(lstm.model(0.02, 1.03, {"omega": omega})) == pytest.approx(lstm.pdf(0.02, 1.03), rel=1e-3)
    assert lstm.model(x=0.02, t=1.03, inputs={"omega": 1.5}) == lstm.model(0.02, 1.03, {"omega": 1.5})
    with pytest.raises(ValueError, match="outside the window"):
        lstm.model(0.02, 1.2, {"omega": omega})


def test_points_drawn_by_the_gradient_lie_on_the_ridge(lstm):
    def share_near(points):
        return np.mean(np.abs(points.x - OSCILLATOR.response(points.inputs["omega"], points.t)) < 3 * lstm.smoothing)

    drawn, even = lstm.collocation["importance"], lstm.collocation["hypercube"]
    assert (len(drawn.x), len(even.x)) == (833, 1667)
    assert share_near(drawn) > 0.8
    assert share_near(even) == pytest.approx(6 * 0.03 / 1.21, abs=0.035)  # its share of the box; four standard errors


def test_a_probability_below_the_error_comes_with_a_warning(lstm):
    with pytest.warns(rt.ReliabilityWarning, match="only to within"):
        lstm.exceedance(0.09, 1.0)


@pytest.mark.parametrize("name", ["mlp", "lstm"])
def test_a_saved_density_gives_the_same_answers(name, request, tmp_path):
    density = request.getfixturevalue(name)
    density.save(tmp_path / "density.npz")
    loaded, x = rt.load(tmp_path / "density.npz", density.problem), density.quantile([0.1, 0.5, 0.9], 1.0)
    assert list(loaded.pdf(x, 1.0)) == list(density.pdf(x, 1.0))
    with pytest.raises(ValueError, match="trained on other inputs"):
        rt.load(tmp_path / "density.npz", rt.catalog.uncertain_oscillator(time=(0.8, 1.1)).problem)


def test_an_interrupted_training_resumes_exactly_and_an_unfinished_one_warns(tmp_path):
    settings = {**TINY, "iterations": 130, "redraw_every": 30}  # the pause falls between two draws
    with pytest.warns(rt.ReliabilityWarning) as warned:
        whole = rt.deep_pdem(OSCILLATOR.problem, variant="MLP-Adam", **settings)
    assert not whole.converged
    assert any("mass of" in str(warning.message) for warning in warned)

    def interrupt(_):
        raise KeyboardInterrupt

    settings |= {"checkpoint": tmp_path / "checkpoint.npz"}
    with pytest.raises(KeyboardInterrupt):
        briefly("MLP-Adam", **{**settings, "progress": interrupt})
    seen = []
    resumed = briefly("MLP-Adam", **{**settings, "progress": lambda state: seen.append(state.done), "rng": None})
    assert seen[0] == 130
    assert resumed.loss == whole.loss
    with pytest.raises(ValueError, match=r"fraction was 0\.5"):
        briefly("MLP-Adam", **settings, fraction=0.2)
