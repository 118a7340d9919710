"""Chloride from road salt diffuses through concrete to its steel: a PDE in metres and seconds, over 50 years."""

import numpy as np
import tensorflow as tf
from matplotlib import pyplot

import reliability_tf as rt

YEAR = 365.25 * 86400  # s
LIFE = 50 * YEAR
BUILD_UP = 5 * YEAR  # the time constant of the concentration at the surface
DEPTH = 0.15  # m, to the middle of the slab

problem = rt.PhysicsProblem(
    inputs={
        "D": rt.lognormal(mean=4e-13, cov=0.35),  # diffusivity, m²/s
        "surface": rt.lognormal(mean=3.5, cov=0.25),  # kg/m³
        "cover": rt.uniform(0.05, 0.07),  # m
        "critical": rt.lognormal(mean=1.2, cov=0.2),  # kg/m³
    },
    domain={"x": (0, DEPTH), "t": (0, LIFE)},
    fields=["C"],
    residual=lambda p: p.diff("C", "t") - p.D * p.diff("C", "x", "x"),
    conditions=[
        rt.Condition(at={"t": 0}, residual=lambda p: p.C),
        rt.Condition(at={"x": 0}, residual=lambda p: p.C - p.surface * (1 - tf.exp(-p.t / BUILD_UP))),
        rt.Condition(at={"x": DEPTH}, residual=lambda p: p.diff("C", "x")),
    ],
    limit_state=lambda s: s.critical - s.C(x=s.cover, t=LIFE),
)


def duhamel(D: np.ndarray, surface: np.ndarray, cover: np.ndarray, critical: np.ndarray) -> np.ndarray:
    """The slab's sine series, with Duhamel's integral for the rising concentration at the surface."""
    wavenumbers = (np.arange(200)[:, None] + 0.5) * np.pi / DEPTH
    decay = D * wavenumbers**2 * LIFE
    rise = LIFE / BUILD_UP
    lags = rise * (np.exp(-rise) - np.exp(-decay)) / (decay - rise)
    deficit = (2 / (wavenumbers * DEPTH) * np.sin(wavenumbers * cover) * lags).sum(axis=0)
    return critical - surface * (1 - np.exp(-rise) - deficit)


reference = rt.Problem(problem.inputs, duhamel)

if __name__ == "__main__":
    result = rt.pinn(problem, rng=0)
    print(result, rt.estimate(reference, cov=0.005, rng=0), sep="\n")
    ax = rt.plot_solution(result, at={"t": LIFE})
    ax.set(xlabel="Depth, m", ylabel="Chloride, kg/m³", title="After 50 years")
    pyplot.show()
