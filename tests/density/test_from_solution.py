import runpy
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from scipy import integrate, stats

import reliability_tf as rt
from reliability_tf.training.deadline import Deadline

LEVELS = np.linspace(0.005, 0.995, 199)
EXAMPLES = Path(__file__).parents[2] / "examples" / "densities"


@pytest.fixture(scope="module")
def decay():
    """u = exp(-Z t) with Z normal (-2, 1), trained toward a far tail."""
    return rt.pinn(rt.catalog.decay().physics, tolerance=0.1, progress=False, rng=0)


def distance(density, t):
    return np.abs(density.cdf(stats.lognorm(t, scale=np.exp(2 * t)).ppf(LEVELS), t) - LEVELS).max()


def test_a_network_trained_toward_a_tail_gives_the_whole_distribution(decay, tmp_path):
    def problem():
        return rt.DensityProblem.from_solution(decay, "u", time=(0.5, 1), tolerance=0.002, progress=False)

    before = decay.model.network.flat_weights()
    density = rt.deep_pdem(problem(), progress=False, rng=0)
    assert max(distance(density, t) for t in (0.5, 0.8, 1)) <= density.error <= 0.004
    assert decay.model.network.flat_weights().tolist() == before.tolist()
    density.save(tmp_path / "decay.npz")
    assert rt.load(tmp_path / "decay.npz", problem()).cdf(5, 1) == density.cdf(5, 1)


def test_the_training_of_a_separable_network_is_reported(decay):
    reports = []
    problem = rt.DensityProblem.from_solution(decay, "u", time=(0.5, 1), tolerance=1e-4, progress=reports.append)
    *steps, last = reports
    assert {report.stage for report in reports} == {"Gauss-Newton"}
    assert sorted({report.done for report in steps}) == list(range(1, last.done + 1))
    assert last.message.startswith(f"Training stopped after {last.done} step")
    assert problem.dynamics.velocity_error.message.startswith(f"The solution trained for {last.done} more step")


def test_the_error_of_a_poor_solution_is_measured_and_passed_on(decay):
    weights = decay.model.network.flat_weights()
    decay.model.network.assign_flat(weights * 1.01)
    try:
        with pytest.warns(rt.ReliabilityWarning, match="from_solution did not converge"):
            problem = rt.DensityProblem.from_solution(decay, "u", time=(0.5, 1), max_seconds=0)
    finally:
        decay.model.network.assign_flat(weights)
    with pytest.warns(rt.ReliabilityWarning, match="The solution's error"):
        density = rt.deep_pdem(problem, progress=False, rng=0)
    assert not density.converged
    assert 0.005 < distance(density, 1) <= density.error < 1


def test_an_equation_with_a_karhunen_loeve_load_and_a_late_start():
    load = rt.gaussian_field(domain=(1, 3), mean=2, std=1, correlation_length=1, kernel="squared_exponential", terms=3)
    equations = rt.PhysicsProblem(
        inputs={"q": load},
        domain={"age": (1, 3)},
        fields={"x": lambda p, net: 5 + (p.age - 1) * net},
        residual=lambda p: p.diff("x", "age") + p.x - load.at(p.q, p.age),
        limit_state=lambda s: 3.5 - s.x(age=3),
    )
    solution = rt.pinn(equations, tolerance=0.1, progress=False, rng=0)
    density = rt.deep_pdem(rt.DensityProblem.from_solution(solution, "x", progress=False), progress=False, rng=0)
    gains = integrate.quad_vec(lambda s: np.exp(s - 2.5) * load.modes(s), 1, 2.5)[0]
    exact = stats.norm(2 + 3 * np.exp(-1.5), np.linalg.norm(gains))
    assert np.abs(density.cdf(exact.ppf(LEVELS), 2.5) - LEVELS).max() <= density.error <= 0.007
    assert "leaves out t = 1 to" in density.message


@pytest.mark.parametrize(
    ("field", "options", "message"),
    [
        ("U", {}, "Did you mean 'u'"),
        ("u", {"time": (0, 2)}, "covers only 0 to 1"),
        ("u", {"at": {"t": 1}}, "every coordinate but the time"),
        ("u", {"at": {"x": 1}}, "the coordinates are 't'"),
        ("u", {"max_seconds": -1}, "0 or more"),
    ],
)
def test_a_bad_response_is_refused(decay, field, options, message):
    with pytest.raises(ValueError, match=message):
        rt.DensityProblem.from_solution(decay, field, **options)


def test_a_limit_that_passes_during_the_first_measurement_gives_no_false_error(decay, monkeypatch):
    monkeypatch.setattr(Deadline, "after", lambda *_: Deadline(-1.0, -1.0))
    with pytest.warns(rt.ReliabilityWarning, match="could not be measured within max_seconds=1"):
        problem = rt.DensityProblem.from_solution(decay, "u", max_seconds=1, progress=False)
    assert (problem.dynamics.velocity_error.distance, problem.dynamics.velocity_error.converged) == (1, False)


def test_only_a_trained_solution_will_do():
    with pytest.raises(TypeError, match=r"result of rt\.pinn"):
        rt.DensityProblem.from_solution(rt.catalog.decay().physics, "u")


@pytest.mark.parametrize("name", ["duffing", "gust_load"])
def test_an_examples_solver_satisfies_its_equation(name):
    example, step = runpy.run_path(str(EXAMPLES / f"{name}.py")), 0.02
    equations = example["equations"]
    sample = equations.inputs.sample(5, rng=0)
    before, now, after = example["simulated"](3 + step * np.arange(-1, 2), **sample)
    derivatives = [now, (after - before) / (2 * step), (after - 2 * now + before) / step**2]
    values = {name: tf.constant(value) for name, value in {**sample, "t": np.full(5, 3.0)}.items()}
    residual = equations.terms[0].residuals(
        values, ["t"], list(equations.fields), lambda _, order: tf.constant(derivatives[len(order)])
    )[0]
    assert np.abs(residual).max() < 2e-3 * np.abs(derivatives[2]).max()  # the differences' own error
