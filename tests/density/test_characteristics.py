import numpy as np
import pytest
import tensorflow as tf
from scipy import integrate, stats

import reliability_tf as rt

LEVELS = np.linspace(0.001, 0.999, 999)
TOLERANCE = 0.002  # the default


def train(problem, **settings):
    return rt.deep_pdem(problem, **{"progress": False, "rng": 0, **settings})


def growth_problem(**changes):
    """X = a exp(k t), with log a and k jointly normal, in units of millions."""
    arguments = {
        "inputs": {"a": stats.lognorm(0.3, scale=5e6), "k": stats.norm(0.5, 0.4), "gain": 1.0},
        "velocity": lambda p: p.gain * p.k * p.a * tf.exp(p.k * p.t),
        "initial": lambda p: p.a,
        "time": (0, 2),
        "correlation": {("a", "k"): 0.5 * 0.3 / np.sqrt(np.expm1(0.09))},  # 0.5 between log a and k
    }
    return rt.DensityProblem(**arguments | changes)


def exact_growth(t):
    return stats.lognorm(np.sqrt(0.09 + 0.12 * t + 0.16 * t**2), scale=5e6 * np.exp(0.5 * t))


@pytest.fixture(scope="module")
def growth():
    return train(growth_problem())


@pytest.mark.parametrize("name", ["uncertain_oscillator", "free_cantilever", "forced_cantilever"])
def test_the_papers_cases_are_within_the_error_that_is_claimed(name):
    case, times = getattr(rt.catalog, name)(), np.array([[0.9], [0.937], [1.0], [1.1]])
    density, x = train(case.problem), case.response(np.linspace(np.pi / 4, 3 * np.pi / 4, 4001), times)
    assert density.converged
    assert np.abs(density.cdf(x, times) - case.cdf(x, times)).max() <= density.error <= TOLERANCE
    assert density.mass(times) == pytest.approx(1, abs=1e-12)


def test_a_window_from_a_deterministic_start():
    case = rt.catalog.uncertain_oscillator(time=(0, 5))
    density, times = train(case.problem), np.array([[0.02], [2.2], [5.0]])
    x = case.response(np.linspace(np.pi / 4, 3 * np.pi / 4, 2001), times)
    assert np.abs(density.cdf(x, times) - case.cdf(x, times)).max() <= TOLERANCE
    assert density.cdf([-np.inf, 0.1 - 1e-12, 0.1, np.inf], 0).tolist() == [0, 0, 1, 1]
    assert density.pdf([0.09, 0.1], 0).tolist() == [0, np.inf]
    assert density.quantile([0, 0.3, 1], 0).tolist() == [0.1] * 3
    assert (density.mean(0), density.std(0)) == (pytest.approx(0.1), pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("t", [0, 0.77, 2])
def test_unbounded_correlated_inputs_and_a_random_start(growth, t):
    exact = exact_growth(t)
    x = exact.ppf(np.linspace(1e-5, 1 - 1e-5, 20_001))
    assert np.abs(growth.cdf(x, t) - exact.cdf(x)).max() <= growth.error <= TOLERANCE
    assert integrate.trapezoid(np.abs(growth.pdf(x, t) - exact.pdf(x)), x) < 0.03
    assert integrate.cumulative_trapezoid(growth.pdf(x, t), x) == pytest.approx(growth.cdf(x[1:], t), abs=2e-4)
    assert exact.cdf(growth.quantile(LEVELS, t)) == pytest.approx(LEVELS, abs=TOLERANCE)
    assert growth.exceedance(exact.isf([0.5, 1e-3]), t) == pytest.approx([0.5, 1e-3], rel=0.05)
    # The inputs are cut off at 4.75 standard deviations, which takes 0.4% from the variance at t = 2.
    assert (growth.mean(t), growth.std(t)) == pytest.approx((exact.mean(), exact.std()), rel=0.005)
    assert growth.moment(2, t) == pytest.approx(exact.moment(2), rel=0.01)


def test_ten_inputs():
    waves = np.arange(1.0, 11)
    problem = rt.DensityProblem(
        {"z": rt.iid(stats.norm(), 10)}, lambda p: tf.reduce_sum(p.z * tf.cos(p.t[:, None] * waves), axis=1), 0, (1, 2)
    )
    density, exact = train(problem, tolerance=0.004), stats.norm(0, np.linalg.norm(np.sin(1.5 * waves) / waves))
    assert np.abs(density.cdf(exact.ppf(LEVELS), 1.5) - LEVELS).max() <= density.error <= 0.004


@pytest.mark.parametrize(
    ("rate", "travel"),
    [
        (lambda t: tf.exp(-(((t - 0.3137) / 0.002) ** 2)) / 0.002, np.sqrt(np.pi)),
        (lambda t: tf.cast(t < 0.618, t.dtype), 0.618),
        (lambda t: 0.4 * t**-0.6, 1.0),
    ],
    ids=["short pulse", "jump", "unbounded at the start"],
)
def test_a_rough_velocity_before_the_window(rate, travel):
    density = train(rt.DensityProblem({"z": stats.norm(3, 1)}, lambda p: p.z * rate(p.t), 0, (0.9, 1)))
    assert density.cdf(travel * stats.norm(3, 1).ppf(LEVELS), 1) == pytest.approx(LEVELS, abs=TOLERANCE)


def test_the_keras_model_gives_the_response_and_solves_the_equation(growth):
    sample, t = growth.problem.inputs.sample(200, rng=1), tf.constant(np.linspace(0, 2, 200))
    with tf.GradientTape() as tape:
        tape.watch(t)
        response = growth.model({"t": t, "a": sample["a"], "k": sample["k"]})
    exact = sample["a"] * np.exp(sample["k"] * t.numpy())
    assert isinstance(growth.model, tf.keras.Model)
    assert response[0].numpy() == sample["a"][0]
    assert response.numpy() == pytest.approx(exact, rel=0.003)
    assert tape.gradient(response, t).numpy() == pytest.approx(
        sample["k"] * exact, rel=0.01, abs=5e4
    )  # 1% of the typical start
    with pytest.raises(ValueError, match="outside the window"):
        growth.model({"t": 3, "a": 5e6, "k": 0})


def test_a_training_cut_short_says_so_and_still_bounds_its_error():
    case = rt.catalog.free_cantilever(time=(14, 15))
    with pytest.warns(rt.ReliabilityWarning, match="time ran out"):
        density = train(case.problem, max_seconds=1e-3)
    x = np.linspace(-1, 1, 2001)
    assert not density.converged
    assert TOLERANCE < np.abs(density.cdf(x, 14.5) - case.cdf(x, 14.5)).max() <= density.error
    assert density.mass(14.5) == 1
    assert density.pdf(x, 14.5).min() >= 0


def test_an_atom_is_reported():
    problem = rt.DensityProblem({"z": stats.norm()}, lambda p: tf.nn.relu(p.z), 0, (1, 2))
    with pytest.warns(rt.ReliabilityWarning, match=r"exactly 0 with probability 0\.5"):
        density = train(problem)
    assert not density.converged
    assert density.exceedance([0.2, 1, 3], 2) == pytest.approx(stats.norm.sf([0.1, 0.5, 1.5]), abs=TOLERANCE)


def test_a_probability_under_the_error_comes_with_a_warning(growth):
    with pytest.warns(rt.ReliabilityWarning, match="knows it only to within"):
        growth.exceedance(exact_growth(2).isf(1e-5), [1, 2])


def test_ctrl_c_keeps_the_density_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("reliability_tf.training.levenberg_marquardt.LevenbergMarquardt.advance", interrupt)
    with pytest.raises(rt.Interrupted, match="interrupted") as caught:
        train(rt.catalog.uncertain_oscillator().problem)
    assert caught.value.result.cdf(0, 1) == pytest.approx(0.5, abs=caught.value.result.error)


def test_a_seed_repeats_and_progress_is_reported(growth):
    reports = []
    again = train(growth.problem, progress=reports.append)
    assert again.cdf(1e7, 1) == growth.cdf(1e7, 1)
    assert reports[-1].message == growth.history.stops[-1].message


def test_a_saved_density_loads_only_with_its_own_problem(growth, tmp_path):
    growth.save(path := tmp_path / "growth.npz")
    loaded, x = rt.load(path, growth_problem()), exact_growth(1.3).ppf(LEVELS)
    assert loaded.pdf(x, 1.3).tolist() == growth.pdf(x, 1.3).tolist()
    assert repr(loaded) == repr(growth)
    for changes, message in [
        ({"time": (0, 3)}, "has the window"),
        ({"correlation": None}, "other distributions"),
        ({"initial": 1.0}, "initial value"),
        ({"velocity": lambda p: p.a * p.k}, "another velocity"),
    ]:
        with pytest.raises(ValueError, match=message):
            rt.load(path, growth_problem(**changes))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="damaged"):
        rt.load(path, growth.problem)


def test_the_printed_result_says_that_the_method_is_not_the_papers(growth):
    assert "fitted to trajectories" in repr(growth)
    assert "not the residual training" in repr(growth)
