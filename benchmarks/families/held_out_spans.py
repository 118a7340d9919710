"""The held-out family of vibrating spans. Set no constant of a method on it."""

import math
from functools import cache
from typing import Any

import numpy as np

import reliability_tf as rt

from .case import Case, Draw, at
from .numerics import gauss, oscillator_history, peak, subdivide


def propped_pile(draw: Draw) -> Case:
    """The largest sway of a pile that carries a weight through soft soil, under a recorded pressure from the side.

    Its head, at z = 0, is pinned to a cap, and its toe is clamped in rock. The pressure falls to zero at the toe.
    """
    cycles, length, mass, period = draw.log(1, 15), draw.log(1e-3, 100), draw.log(1e-6, 1e4), draw.log(1e-4, 3)
    thrust, soil, share = draw.log(0.03, 0.2), draw.log(0.5, 3), draw.log(0.2, 0.7)
    # With neither weight nor soil, the first mode has a stiffness of 237.7 EI / L⁴, and Euler's load is 20.19 EI / L².
    bending = mass * (2 * math.pi / period) ** 2 / (1 - thrust + soil)
    rigidity = bending * length**4 / 237.7
    times, values = draw.record(cycles * period, 4 + round(3 * cycles))
    record = rt.tabulated(times, values)

    def residual(p: Any) -> Any:
        motion = p.m * p.diff("y", "t", "t") + p.c * p.diff("y", "t")
        restoring = p.EI * p.diff("y", "z", "z", "z", "z") + p.N * p.diff("y", "z", "z") + p.k * p.y
        return motion + restoring - p.q * (1 - p.z / length) * record(p.t)

    def response(x: Any, resolution: int) -> np.ndarray:
        # Galerkin's method on the modes of the bare beam, which the weight couples.
        roots, coupling, forces, sways = _propped_modes(16 * resolution, share)
        ratio = x.N * length**2 / x.EI
        eigenvalues, vectors = np.linalg.eigh(np.diag(roots**4) - ratio[:, None, None] * coupling)
        squares, gains = (
            (eigenvalues.T * x.EI / length**4 + x.k) / x.m,
            ((forces @ vectors) * (sways @ vectors)).T / x.m,
        )
        kept, parts = 6 * resolution, 32 * resolution
        load = subdivide(values, parts)
        rest = (gains / squares)[kept:].sum(axis=0)  # the higher modes follow the load
        modes = oscillator_history(np.sqrt(squares[:kept]), x.c / (2 * x.m), gains[:kept], load, times[1] / parts)
        return x.q * peak(abs(modes + load[:, None] * rest))

    inputs = draw.inputs(
        q=(draw.log(1e-4, 3e-3) * length * mass * (2 * math.pi / period) ** 2, 0.3),
        EI=(rigidity, 0.08),
        k=(soil * bending, 0.2),
        N=(thrust * 20.19 * rigidity / length**2, 0.1),
        c=(4 * math.pi * draw.log(0.01, 0.08) * mass / period, 0.25),
        m=(mass, 0.03),
    )
    return Case(
        f"{cycles:g} cycles, {len(times)} knots, {thrust:g} of Euler's load, read at {share:g} of the depth",
        dict(
            inputs,
            domain={"z": (0, length), "t": (0, times[-1])},
            fields=["y"],
            residual=residual,
            conditions=[
                at(lambda p: [p.y, p.diff("y", "t")], t=0),
                at(lambda p: [p.y, p.diff("y", "z", "z")], z=0),
                at(lambda p: [p.y, p.diff("y", "z")], z=length),
            ],
        ),
        lambda s, limit: limit - abs(s.y).max("t", z=share * length),
        response,
        oscillates=True,
    )


@cache
def _propped_modes(count: int, place: float) -> tuple[np.ndarray, ...]:
    """For the orthonormal modes φ of a beam pinned at 0 and clamped at 1: β, ∫ φ' φ', ∫ (1 − z) φ and φ(place)."""
    roots = turns = np.pi * np.arange(1, count + 1)
    for _ in range(8):  # tan β = tanh β, and each pass gains three digits
        roots = turns + np.arctan(np.tanh(roots))
    nodes, weights = gauss(4 * count)
    z = np.vstack([nodes, [place]])
    scale = np.sin(roots) / (1 - np.exp(-2 * roots))
    rising, falling = scale * np.exp(roots * (z - 1)), scale * np.exp(-roots * (z + 1))
    shapes, slopes = np.sin(roots * z) - rising + falling, roots * (np.cos(roots * z) - rising - falling)
    norms = np.sqrt(weights @ shapes[:-1] ** 2)
    shapes, slopes = shapes / norms, slopes[:-1] / norms
    return roots, slopes.T * weights @ slopes, weights @ ((1 - nodes) * shapes[:-1]), shapes[-1]


FAMILIES = (propped_pile,)
