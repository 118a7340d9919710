"""A simply supported timber beam whose stiffness varies along it: two ODEs with 20 random inputs."""

from typing import Any

import numpy as np
import tensorflow as tf
from matplotlib import pyplot

import reliability_tf as rt

SPAN = 6.0  # m
RIGIDITY = 5.4e6  # the median EI, N m²
LIMIT = SPAN / 200  # of the deflection at midspan
# log EI is a cosine series with random coefficients, so that it scatters by about 14%.
WAVENUMBERS = np.arange(19) * np.pi / SPAN
AMPLITUDES = 0.09 / (1 + (WAVENUMBERS * 0.7) ** 2)


def bending(p: Any) -> list[Any]:
    """(EI w'')'' = q as two equations, so that the rough EI need not be differentiated."""
    rigidity = RIGIDITY * tf.exp(tf.reduce_sum(p.xi * AMPLITUDES * tf.cos(p.x[:, None] * WAVENUMBERS), axis=1))
    return [p.diff("M", "x", "x") + p.q, p.diff("w", "x", "x") + p.M / rigidity]


problem = rt.PhysicsProblem(
    inputs={"q": rt.gumbel(mean=4000, cov=0.2), "xi": rt.iid(rt.normal(mean=0, std=1), 19)},  # q in N/m
    domain={"x": (0, SPAN)},
    fields=["w", "M"],
    residual=bending,
    conditions=[rt.Condition(at={"x": end}, residual=lambda p: [p.w, p.M]) for end in (0, SPAN)],
    limit_state=lambda s: LIMIT - s.w(x=SPAN / 2),
)


def unit_load_method(q: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """The deflection is the integral of M m / EI, here by Gauss's rule on each half of the span."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    x = np.concatenate([nodes + 1, nodes + 3]) * SPAN / 4
    moments = x * (SPAN - x) / 2 * np.minimum(x, SPAN - x) / 2
    flexibility = np.exp(-(xi * AMPLITUDES) @ np.cos(np.outer(WAVENUMBERS, x))) / RIGIDITY
    return LIMIT - q * (flexibility @ (moments * np.tile(weights, 2) * SPAN / 4))


reference = rt.Problem(problem.inputs, unit_load_method)

if __name__ == "__main__":
    result = rt.pinn(problem, rng=0)
    print(result, rt.estimate(reference, cov=0.005, rng=0), sep="\n")
    rt.plot_solution(result, "w").set(xlabel="Distance along the span, m", ylabel="Deflection, m")
    pyplot.show()
