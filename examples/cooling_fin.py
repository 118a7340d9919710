"""A cooling fin whose tip must stay below 353 K: one ODE, with a Dirichlet and a Neumann condition."""

import numpy as np
from matplotlib import pyplot

import reliability_tf as rt

LENGTH = 0.1  # m
PERIMETER_PER_AREA = 1000  # 1/m
AIR, BASE, LIMIT = 293, 373, 353  # K

problem = rt.PhysicsProblem(
    inputs={
        "h": rt.lognormal(mean=25, cov=0.2),  # film coefficient, W/(m² K)
        "k": rt.normal(mean=200, std=10),  # conductivity, W/(m K)
    },
    domain={"x": (0, LENGTH)},
    fields=["T"],
    residual=lambda p: p.k * p.diff("T", "x", "x") - PERIMETER_PER_AREA * p.h * (p.T - AIR),
    conditions=[
        rt.Condition(at={"x": 0}, residual=lambda p: p.T - BASE),
        rt.Condition(at={"x": LENGTH}, residual=lambda p: p.diff("T", "x")),
    ],
    limit_state=lambda s: LIMIT - s.T(x=LENGTH),
)


def closed_form(h: np.ndarray, k: np.ndarray) -> np.ndarray:
    return LIMIT - AIR - (BASE - AIR) / np.cosh(LENGTH * np.sqrt(PERIMETER_PER_AREA * h / k))


reference = rt.Problem(problem.inputs, closed_form)

if __name__ == "__main__":
    result = rt.pinn(problem, rng=0)
    print(result, rt.estimate(reference, cov=0.005, rng=0), sep="\n")
    rt.plot_solution(result).set(xlabel="Distance from the base, m", ylabel="Temperature, K")
    pyplot.show()
