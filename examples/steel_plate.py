"""A simply supported steel plate under water pressure: a fourth-order PDE, and a stress that fails once in 1e7."""

from typing import Any

import numpy as np
from matplotlib import pyplot

import reliability_tf as rt

WIDTH, HEIGHT = 1.2, 0.8  # m
MODULUS, POISSON = 210e9, 0.3  # Pa
WATER = 9810  # N/m³; the pressure grows with the depth y below the top edge


def rigidity(thickness: Any) -> Any:
    return MODULUS * thickness**3 / (12 * (1 - POISSON**2))


def kirchhoff(p: Any) -> Any:
    biharmonic = p.diff("w", *"xxxx") + 2 * p.diff("w", *"xxyy") + p.diff("w", *"yyyy")
    return rigidity(p.thickness) * biharmonic - WATER * (p.head + p.y)


def hinged(coordinate: str, edge: float) -> rt.Condition:
    return rt.Condition(at={coordinate: edge}, residual=lambda p: [p.w, p.diff("w", coordinate, coordinate)])


def yield_margin(s: Any) -> np.ndarray:
    w_xx, w_yy = (s.w.diff(c, c)(x=WIDTH / 2, y=HEIGHT / 2) for c in "xy")
    return s.strength + 6 * rigidity(s.thickness) * (w_yy + POISSON * w_xx) / s.thickness**2


problem = rt.PhysicsProblem(
    inputs={
        "head": rt.gumbel(mean=3, std=0.5),  # of water above the top edge, m
        "thickness": rt.normal(mean=0.0105, std=0.0003),  # m
        "strength": rt.lognormal(mean=292e6, cov=0.07),  # Pa
    },
    domain={"x": (0, WIDTH), "y": (0, HEIGHT)},
    fields=["w"],
    residual=kirchhoff,
    conditions=[hinged("x", 0), hinged("x", WIDTH), hinged("y", 0), hinged("y", HEIGHT)],
    limit_state=yield_margin,
)


def navier(head: np.ndarray, thickness: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """Navier's double sine series. At the centre, only the mean of a linear pressure bends the plate."""
    m, n = np.ogrid[1:200:2, 1:200:2]
    along, across = (m * np.pi / WIDTH) ** 2, (n * np.pi / HEIGHT) ** 2
    terms = 16 / (np.pi**2 * m * n) * (across + POISSON * along) / (along + across) ** 2
    moment_per_pressure = (terms * np.sin(m * np.pi / 2) * np.sin(n * np.pi / 2)).sum()
    return strength - 6 * moment_per_pressure * WATER * (head + HEIGHT / 2) / thickness**2


reference = rt.Problem(problem.inputs, navier)

if __name__ == "__main__":
    result = rt.pinn(problem, rng=0)
    print(result, rt.estimate(reference, cov=0.005, rng=0), sep="\n")
    ax = rt.plot_solution(result)
    ax.set(xlabel="x, m", ylabel="Depth y, m", title="Deflection w in m, at the median inputs", ylim=(HEIGHT, 0))
    pyplot.show()
