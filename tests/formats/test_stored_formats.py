"""A file of each format, as the release that introduced it wrote it. Never write these again.

The evaluation logs are replayed in `test_stored_logs.py`.
"""

import shutil
from pathlib import Path

import keras
import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt
from paper_repro.harness.runs import Run
from paper_repro.harness.store import Store

HERE = Path(__file__).parent
EXACT = 1.5 + np.log(0.3)


@pytest.fixture(scope="module")
def problem(cooling):
    return rt.PhysicsProblem(**cooling)


def test_a_saved_model_of_format_1(problem):
    loaded = rt.load(HERE / "saved_model_format1.npz", problem)
    assert (loaded.method, loaded.settings["width"], loaded.history.stops[-1].stage) == ("PINN-RA", 8, "L-BFGS")
    assert loaded.pf == pytest.approx(EXACT, rel=0.01)


def test_a_saved_model_of_format_2(problem):
    loaded = rt.load(HERE / "saved_model_format2.npz", problem)
    assert (loaded.method, loaded.converged, loaded.history.stops[-1].iterations) == ("PINN", True, 43)
    assert loaded.interval[0] <= EXACT <= loaded.interval[1]


def test_a_saved_model_of_format_3(problem):
    with pytest.warns(rt.ReliabilityWarning, match="limit of 2,400"):
        loaded = rt.load(HERE / "saved_model_format3.npz", problem)
    assert (loaded.method, loaded.epochs, loaded.focus.weights.shape) == ("AT-PINN-RA", 300, (66, 10))
    assert loaded.pf == pytest.approx(0.301, abs=0.001)


def test_a_saved_model_of_format_4_with_layers():
    """A step at the face of a thick slab. It fails where k is 2.5 standard deviations high."""
    slab = rt.PhysicsProblem(
        inputs={"k": stats.lognorm(0.3, scale=3e-8)},
        domain={"x": (0, 5), "t": (0, 3e8)},
        fields=["u"],
        residual=lambda p: p.diff("u", "t") - p.k * p.diff("u", "x", "x"),
        conditions=[
            rt.Condition(at={"t": 0}, residual=lambda p: p.u - 293),
            rt.Condition(at={"x": 0}, residual=lambda p: p.u - 294),
            rt.Condition(at={"x": 5}, residual=lambda p: p.diff("u", "x")),
        ],
        limit_state=lambda s: 293 + special.erfc(0.5) - s.u(x=np.sqrt(0.9 * np.exp(0.75)), t=3e7),
    )
    loaded = rt.load(HERE / "saved_model_format4_layers.npz", slab)
    assert loaded.pf == pytest.approx(stats.norm.sf(2.5), rel=0.01)


def test_a_separable_saved_model_of_format_4(problem):
    loaded = rt.load(HERE / "saved_model_format4_separable.npz", problem)
    assert loaded.converged
    assert loaded.interval[0] <= EXACT <= loaded.interval[1]


def test_a_checkpoint_of_format_1_is_continued(problem, train, tmp_path):
    checkpoint = shutil.copy(HERE / "checkpoint_format1.npz", tmp_path)
    settings = {"width": 6, "points": 100, "condition_points": 1000, "rmsprop_iterations": 100, "corrections": 10}
    result = train(problem, **settings, precision="float64", lbfgs_iterations=60, checkpoint=checkpoint)
    stored = result.history.steps[1]
    assert (stored.iteration, stored.seconds) == (10, pytest.approx(5.688992))
    assert result.history.loss[-1] < stored.loss / 10


@pytest.mark.parametrize(("name", "level"), [("saved_density", 0.833334), ("saved_collocated_density", 0.836436)])
def test_a_saved_density_of_format_1(name, level):
    loaded = rt.load(HERE / f"{name}_format1.npz", rt.catalog.uncertain_oscillator().problem)
    assert loaded.converged
    assert loaded.cdf(0.05, 1) == pytest.approx(level, abs=1e-5)


def test_a_run_record_of_format_1():
    run = Run("any:baseline", 1, {"example": "burgers", "method": "SS", "calls": 1000}, 0, "", "paper", 1)
    record = Store(HERE, pytest.fail).get(run)
    assert (record.outcome, record.number("pf"), record.versions["numpy"]) == ("finished", 0.098, "2.4.6")


@pytest.mark.parametrize(("name", "value"), [("plain", 2.999613), ("deeponet", 3.099404), ("latent", 3.0)])
def test_a_keras_surrogate_of_format_1(name, value):
    """Each was fitted to a - b, and gave this value before it was saved."""
    model = keras.models.load_model(HERE / f"keras_{name}_format1.keras")
    assert model.predict([[5, 2]]) == pytest.approx([value], abs=1e-6)


@pytest.mark.parametrize("version", [1, 2])
def test_a_keras_pinn(cooling, version):
    """The second is a separable network."""
    model = keras.models.load_model(HERE / f"keras_pinn_format{version}.keras", custom_objects=cooling["fields"])
    assert model.predict({"t": 1, "k": 1})["u"] == pytest.approx([np.exp(-1)], rel=1e-5)  # the network's own error


@pytest.mark.parametrize(
    ("name", "source", "x"),
    [
        ("characteristics", "saved_density", {"t": 1, "omega": 1.75}),
        ("conditional_density", "saved_collocated_density", ([-0.03, -0.02], 1, {"omega": 1.75})),
    ],
)
def test_a_keras_density_of_format_1(name, source, x):
    """Each was saved from the model of that other file."""
    density = rt.load(HERE / f"{source}_format1.npz", rt.catalog.uncertain_oscillator().problem)
    model = keras.models.load_model(HERE / f"keras_{name}_format1.keras")
    assert model.predict(x) == pytest.approx(density.model.predict(x), rel=1e-6)


def test_a_keras_lstm_of_format_1():
    """It was barely trained, and gave this value before it was saved."""
    model = keras.models.load_model(HERE / "keras_lstm_format1.keras")
    assert model.predict((0.03, 1, {"omega": 1.8})) == pytest.approx([4.950631], rel=1e-6)
