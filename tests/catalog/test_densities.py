import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

from reliability_tf import catalog

CASES = pytest.mark.parametrize("name", ["uncertain_oscillator", "free_cantilever", "forced_cantilever"])
LOW, HIGH = np.pi / 4, 3 * np.pi / 4
NATURAL, TIP = 1.875104069**2, -0.599266


@CASES
@pytest.mark.parametrize("t", [0.05, 0.9, 1.0, 1.1, 4.0])
def test_the_distribution_agrees_with_sampling(name, t):
    case = getattr(catalog, name)()
    sample = case.response(np.random.default_rng(0).uniform(LOW, HIGH, 100_000), t)
    assert stats.ks_1samp(sample, lambda x: case.cdf(x, t), method="asymp").statistic < 1.95 / 100_000**0.5  # at 0.1%


@CASES
@pytest.mark.parametrize("t", [0.9, 1.0, 1.1, 4.0])
def test_the_density_integrates_to_the_distribution_and_to_one(name, t):
    case = getattr(catalog, name)()
    values = case.response(np.linspace(LOW, HIGH, 200_001), t)
    # Cells that crowd toward both ends, where a crest makes the density unbounded.
    angles = np.linspace(0, np.pi, 40_001)
    places = (values.max() + values.min() - np.ptp(values) * np.cos(angles)) / 2
    integral = np.cumsum(case.pdf(places[1::2], t) * np.ptp(values) / 2 * np.sin(angles[1::2]) * 2 * angles[1])
    assert integral[-1] == pytest.approx(1, abs=2e-4)  # a jump inside one of 20,000 cells
    assert integral == pytest.approx(case.cdf(places[2::2], t), abs=2e-4)


@pytest.mark.parametrize(
    ("name", "acceleration", "start"),
    [
        ("uncertain_oscillator", lambda t, x, omega: -(omega**2) * x, lambda omega: (0.1, 0)),
        ("free_cantilever", lambda t, w, a: -((a * NATURAL) ** 2) * w, lambda a: (TIP, TIP * a * NATURAL)),
        (
            "forced_cantilever",
            lambda t, w, psi: TIP * np.sin(2 * t + psi) - NATURAL**2 * w,
            lambda _: (TIP, TIP * NATURAL),
        ),
    ],
)
def test_response_and_velocity_solve_the_equation_of_motion(name, acceleration, start):
    case, theta, times = getattr(catalog, name)(), 1.3, np.linspace(0, 1.1, 12)
    solved = integrate.solve_ivp(
        lambda t, y: (y[1], acceleration(t, y[0], theta)), (0, 1.1), start(theta), t_eval=times, rtol=1e-10, atol=1e-12
    )
    variables = np.full((1, len(times)), theta)
    assert case.response(theta, times) == pytest.approx(solved.y[0], abs=5e-6)  # TIP has six digits
    assert case.problem.dynamics.velocity(variables, times) == pytest.approx(solved.y[1], abs=5e-6)
    assert case.problem.dynamics.initial(variables) == pytest.approx(solved.y[0, 0], abs=5e-6)


def test_the_oscillator_has_the_papers_density():
    x = np.linspace(-0.07, 0.07, 9)
    assert catalog.uncertain_oscillator().pdf(x, 1) == pytest.approx(2 / np.pi / np.sqrt(0.01 - x**2))  # Eq. 19


@CASES
def test_the_response_is_deterministic_at_the_start(name):
    case = getattr(catalog, name)(time=(0, 2))
    around = case.response(1.0, 0) + np.array([-1e-6, 1e-6])
    assert case.cdf(around, 0).tolist() == [0, 1]
    assert case.pdf(around, 0).tolist() == [0, 0]
    with pytest.raises(ValueError, match="0 or later"):
        case.cdf(0, -1)


def test_the_exact_solution_needs_no_tensorflow():
    code = (
        "import sys; from reliability_tf import catalog; "
        "catalog.free_cantilever().cdf(0, 1); assert 'tensorflow' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
