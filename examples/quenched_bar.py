"""A steel bar is quenched in oil, and its core must cool in time: a PDE in x, y and t, with Robin conditions.

A quarter of the 60 mm × 40 mm section is modelled, with no flux across its planes of symmetry.
"""

from typing import Any

import numpy as np
from matplotlib import pyplot
from scipy.optimize import elementwise

import reliability_tf as rt

HALF_WIDTH, HALF_HEIGHT = 0.03, 0.02  # m
HEAT_CAPACITY = 7850 * 600  # J/(m³ K)
OIL, LIMIT = 330, 800  # K
DURATION = 120  # s


def cooled(coordinate: str, surface: float) -> rt.Condition:
    return rt.Condition(at={coordinate: surface}, residual=lambda p: p.k * p.diff("T", coordinate) + p.h * (p.T - OIL))


def conduction(p: Any) -> Any:
    return HEAT_CAPACITY * p.diff("T", "t") - p.k * (p.diff("T", "x", "x") + p.diff("T", "y", "y"))


problem = rt.PhysicsProblem(
    inputs={
        "h": rt.lognormal(mean=800, cov=0.2),  # film coefficient, W/(m² K)
        "k": rt.normal(mean=30, std=2),  # conductivity, W/(m K)
        "furnace": rt.normal(mean=1120, std=15),  # K
    },
    domain={"x": (0, HALF_WIDTH), "y": (0, HALF_HEIGHT), "t": (0, DURATION)},
    fields=["T"],
    residual=conduction,
    conditions=[
        rt.Condition(at={"t": 0}, residual=lambda p: p.T - p.furnace),
        rt.Condition(at={"x": 0}, residual=lambda p: p.diff("T", "x")),
        rt.Condition(at={"y": 0}, residual=lambda p: p.diff("T", "y")),
        cooled("x", HALF_WIDTH),
        cooled("y", HALF_HEIGHT),
    ],
    limit_state=lambda s: LIMIT - s.T(x=0, y=0, t=DURATION),
)


def slab_core(h: np.ndarray, k: np.ndarray, half_thickness: float) -> np.ndarray:
    """The share of its first excess temperature that a slab's mid-plane keeps, by separation of variables."""
    starts = np.pi * np.arange(4)[:, None]
    roots = elementwise.find_root(
        lambda root, biot: root * np.sin(root) - biot * np.cos(root),
        (starts, starts + np.pi / 2),
        args=(h * half_thickness / k,),
    ).x
    fourier = k * DURATION / (HEAT_CAPACITY * half_thickness**2)
    return (4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.exp(-(roots**2) * fourier)).sum(axis=0)


def product_of_slabs(h: np.ndarray, k: np.ndarray, furnace: np.ndarray) -> np.ndarray:
    return LIMIT - OIL - (furnace - OIL) * slab_core(h, k, HALF_WIDTH) * slab_core(h, k, HALF_HEIGHT)


reference = rt.Problem(problem.inputs, product_of_slabs)

if __name__ == "__main__":
    result = rt.pinn(problem, rng=0)
    print(result, rt.estimate(reference, cov=0.005, rng=0), sep="\n")
    rt.plot_solution(result, at={"x": 0, "y": 0}).set(xlabel="Time, s", ylabel="Temperature, K", title="At the core")
    pyplot.show()
