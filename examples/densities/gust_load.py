"""A mast in a gusty wind: the load is a random process, expanded by Karhunen-Loève into seven variables."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from scipy import integrate, stats

import reliability_tf as rt

MASS, DAMPING, DURATION = 2000.0, 600.0, 6.0  # kg, N s/m, s

wind = rt.gaussian_field(  # N
    domain=(0, DURATION), mean=1500, std=500, correlation_length=1.0, kernel="squared_exponential", terms=7
)


def acceleration(sway: Any, rate: Any, stiffness: Any, force: Any) -> Any:
    return (force - DAMPING * rate - stiffness * sway) / MASS


def motion(p: Any) -> Any:
    force = wind.at(p.gusts, p.t)
    return p.diff("sway", "t", "t") - acceleration(p.sway, p.diff("sway", "t"), p.stiffness, force)


equations = rt.PhysicsProblem(
    inputs={"stiffness": rt.lognormal(mean=8000, cov=0.1), "gusts": wind},  # N/m
    domain={"t": (0, DURATION)},
    fields=["sway"],
    residual=motion,
    conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.sway, p.diff("sway", "t")])],
    limit_state=lambda s: 0.45 - s.sway(t=5),  # m
)


def simulated(times: np.ndarray, stiffness: np.ndarray, gusts: np.ndarray) -> np.ndarray:
    """The sway by an ODE solver, with a row for each time. It is only for comparison."""

    def rates(t: float, state: np.ndarray) -> np.ndarray:
        sway, rate = state.reshape(2, -1)
        return np.concatenate([rate, acceleration(sway, rate, stiffness, wind(gusts, [t])[:, 0])])

    solved = integrate.solve_ivp(rates, (0, DURATION), np.zeros(2 * len(gusts)), "DOP853", times, rtol=1e-7, atol=1e-9)
    return solved.y[: len(gusts)].T


if __name__ == "__main__":
    solution = rt.pinn(equations, tolerance=0.05, rng=0)
    density = rt.deep_pdem(rt.DensityProblem.from_solution(solution, "sway"), rng=0)
    print(wind, density, sep="\n")

    times = np.array([1.5, 3.0, 4.5, 6.0])
    for t, sample in zip(times, simulated(times, **equations.inputs.sample(200_000, rng=1)), strict=True):
        distance = stats.ks_1samp(sample, density.cdf, args=(t,), method="asymp").statistic
        print(f"t = {t:g} s: Kolmogorov distance {distance:.4f} from 200,000 simulations")
    rt.plot_density(density, threshold=0.4, response="sway").set(xlabel="Time, s")
    pyplot.show()
