"""A forced Duffing oscillator: from its equation of motion to its evolving density, with no simulation."""

from typing import Any

import numpy as np
import tensorflow as tf
from matplotlib import pyplot
from scipy import integrate, stats

import reliability_tf as rt

DAMPING, FREQUENCY, RELEASE, DURATION = 0.2, 1.2, 1.0, 8.0


def acceleration(x: Any, rate: Any, stiffness: Any, hardening: Any, force: Any) -> Any:
    return force - DAMPING * rate - stiffness * x - hardening * x**3


def motion(p: Any) -> Any:
    force = p.amplitude * tf.cos(FREQUENCY * p.t)
    return p.diff("x", "t", "t") - acceleration(p.x, p.diff("x", "t"), p.stiffness, p.hardening, force)


equations = rt.PhysicsProblem(
    inputs={
        "stiffness": rt.lognormal(mean=1, cov=0.15),
        "hardening": rt.uniform(0.5, 1.5),
        "amplitude": rt.normal(mean=0.5, std=0.1),
    },
    domain={"t": (0, DURATION)},
    fields=["x"],
    residual=motion,
    conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.x - RELEASE, p.diff("x", "t")])],
    limit_state=lambda s: 1.45 - s.x.max("t"),
)


def simulated(times: np.ndarray, stiffness: np.ndarray, hardening: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """The displacement by an ODE solver, with a row for each time. It is only for comparison."""

    def rates(t: float, state: np.ndarray) -> np.ndarray:
        x, rate = state.reshape(2, -1)
        return np.concatenate([rate, acceleration(x, rate, stiffness, hardening, amplitude * np.cos(FREQUENCY * t))])

    start = np.repeat([RELEASE, 0.0], len(stiffness))
    solved = integrate.solve_ivp(rates, (0, DURATION), start, "DOP853", times, rtol=1e-7, atol=1e-9)
    return solved.y[: len(stiffness)].T


if __name__ == "__main__":
    solution = rt.pinn(equations, tolerance=0.05, rng=0)
    density = rt.deep_pdem(rt.DensityProblem.from_solution(solution, "x", time=(1, DURATION)), rng=0)
    print(density)

    times = np.array([2.0, 4.0, 6.0, 8.0])
    for t, sample in zip(times, simulated(times, **equations.inputs.sample(200_000, rng=1)), strict=True):
        distance = stats.ks_1samp(sample, density.cdf, args=(t,), method="asymp").statistic
        print(f"t = {t:g}: Kolmogorov distance {distance:.4f} from 200,000 simulations")
    rt.plot_density(density, t=times, response="Displacement")
    pyplot.show()
