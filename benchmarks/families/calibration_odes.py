"""The calibration families with one coordinate."""

import math
from typing import Any

import numpy as np
from scipy import interpolate, special

import reliability_tf as rt

from .case import Case, Draw, at, by_layer
from .numerics import gauss, oscillator_history, peak, runge_kutta, subdivide

_AT_REST = at(lambda p: [p.x, p.diff("x", "t")], t=0)


def shaken_frame(draw: Draw) -> Case:
    """The largest drift of a linear oscillator under a recorded acceleration."""
    cycles, period = draw.log(1, 30), draw.log(1e-3, 10)
    times, values = draw.record(cycles * period, 4 + round(4 * cycles))
    record = rt.tabulated(times, values)

    def residual(p: Any) -> Any:
        return p.diff("x", "t", "t") + 2 * p.zeta * p.w * p.diff("x", "t") + p.w**2 * p.x + p.A * record(p.t)

    def response(x: Any, resolution: int) -> np.ndarray:
        parts = 12 * resolution
        return peak(abs(oscillator_history(x.w[None], x.zeta * x.w, x.A, subdivide(values, parts), times[1] / parts)))

    inputs = draw.inputs(A=(draw.log(0.1, 100), 0.3), w=(2 * math.pi / period, 0.06), zeta=(draw.log(0.01, 0.08), 0.3))
    return Case(
        f"{cycles:g} cycles, {len(times)} knots",
        dict(inputs, domain={"t": (0, times[-1])}, fields=["x"], residual=residual, conditions=[_AT_REST]),
        lambda s, limit: limit - abs(s.x).max("t"),
        response,
        oscillates=True,
    )


def hardening_mount(draw: Draw) -> Case:
    """The speed that is left in the second half of a Duffing oscillator's answer to a sudden force."""
    cycles, period, hardening = draw.log(1, 25), draw.log(1e-4, 1), draw.log(0.003, 0.2)
    mass, sag, end = draw.log(1e-3, 1e4), draw.log(1e-6, 1e-2), cycles * period
    stiffness, cubic = mass * (2 * math.pi / period) ** 2, hardening / sag**2

    def acceleration(p: Any, x: Any, v: Any) -> Any:
        return (p.F - p.c * v - p.k * x * (1 + cubic * x * x)) / p.m

    def response(p: Any, resolution: int) -> np.ndarray:
        half = math.ceil(32 * cycles) * resolution
        speeds = runge_kutta(lambda x, v: (v, acceleration(p, x, v)), 0 * p.F, 0 * p.F, end, 2 * half)
        return peak(abs(speeds[half:]))

    def residual(p: Any) -> Any:
        return p.m * (p.diff("x", "t", "t") - acceleration(p, p.x, p.diff("x", "t")))

    damping = 2 * draw.log(0.05, 0.2) / cycles * math.sqrt(stiffness * mass)
    inputs = draw.inputs(F=(stiffness * sag, 0.2), k=(stiffness, 0.08), c=(damping, 0.2), m=(mass, 0.04))
    return Case(
        f"{cycles:g} cycles, hardening {hardening:g}",
        dict(inputs, domain={"t": (0, end)}, fields=["x"], residual=residual, conditions=[_AT_REST]),
        lambda s, limit: limit - abs(s.x.diff("t")).max("t", (end / 2, end)),
        response,
        banded=True,
    )


def reaction_chain(draw: Draw) -> Case:
    """The exposure to an intermediate C, which A + B form quickly and which decays slowly."""
    ratio, end, dose = draw.log(3, 1e6), draw.log(1e-3, 1e7), draw.log(1e-6, 1e3)
    slow, excess = draw.log(0.5, 4) / end, draw.log(1.5, 5)

    def residual(p: Any) -> list[Any]:
        rate = p.k1 * p.a * p.b
        return [p.diff("a", "t") + rate, p.diff("b", "t") + rate, p.diff("c", "t") - rate + p.k2 * p.c]

    def response(x: Any, resolution: int) -> np.ndarray:
        nodes, weights = gauss(40 * resolution)
        span = math.log1p(ratio)
        t = end / ratio * np.expm1(span * nodes)
        a = x.a0 / (1 + x.b0 * x.k1 * t * special.exprel(np.minimum(x.k1 * (x.b0 - x.a0) * t, 500)))
        return weights @ ((x.a0 - a) * np.exp(x.k2 * (t - end)) * span * (t + end / ratio))

    fast = ratio * slow / (excess * dose)
    inputs = draw.inputs(a0=(dose, 0.15), k2=(slow, 0.25), k1=(fast, 0.3), b0=(excess * dose, 0.1))
    start = at(lambda p: [p.a - p.a0, p.b - p.b0, p.c], t=0)
    return Case(
        f"stiffness {ratio:g}",
        dict(inputs, domain={"t": (0, end)}, fields=["a", "b", "c"], residual=residual, conditions=[start]),
        lambda s, limit: limit - s.c.integral("t"),
        response,
    )


def tank_wall(draw: Draw) -> Case:
    """The largest bulge of a full cylindrical tank, whose wall is clamped at its base."""
    lengths, height, slenderness = draw.log(2, 100), draw.log(0.1, 30), draw.log(30, 1000)
    plate = 12 * (1 - 0.3**2)
    radius = height / lengths * (plate / 4) ** 0.25 * math.sqrt(slenderness)

    def residual(p: Any) -> Any:
        bending = p.E * p.h**3 / plate * p.diff("w", "x", "x", "x", "x")
        return bending + p.E * p.h / radius**2 * p.w - p.weight * (height - p.x)

    def response(x: Any, resolution: int) -> np.ndarray:
        top, root = height * (plate / 4) ** 0.25 / np.sqrt(radius * x.h), -1 + 1j

        def waves(z: np.ndarray, order: int) -> np.ndarray:
            up, down = root**order * np.exp(root * z), (-root) ** order * np.exp(root * (top - z))
            return np.stack([up.real, up.imag, down.real, down.imag], axis=-1)

        matrix = np.stack([waves(0 * top, 0), waves(0 * top, 1), waves(top, 2), waves(top, 3)], axis=1)
        sizes = np.linalg.solve(matrix, np.stack([-top / top, 1 / top, 0 * top, 0 * top], axis=1)[..., None])[..., 0]
        z = np.linspace(0, 1, 48 * resolution)[:, None] * np.minimum(top, 4)  # the first crest is before z = π
        return x.weight * height * radius**2 / (x.E * x.h) * peak(1 - z / top + (waves(z, 0) * sizes).sum(axis=-1))

    inputs = draw.inputs(
        weight=(draw.log(7e3, 2e4), 0.12), E=(draw.log(1e9, 2e11), 0.1), h=(radius / slenderness, 0.06)
    )
    conditions = [
        at(lambda p: [p.w, p.diff("w", "x")], x=0),
        at(lambda p: [p.diff("w", "x", "x"), p.diff("w", "x", "x", "x")], x=height),
    ]
    return Case(
        f"boundary layer 1/{lengths:g}",
        dict(inputs, domain={"x": (0, height)}, fields=["w"], residual=residual, conditions=conditions),
        lambda s, limit: limit - s.w.max("x"),
        response,
    )


def catalyst_slab(draw: Draw) -> Case:
    """Too small a flux into a porous catalyst with a reaction of second order."""
    thiele, depth, feed, diffusivity = (
        draw.log(1, 300),
        draw.log(1e-6, 1e-2),
        draw.log(1e-3, 1e3),
        draw.log(1e-11, 1e-5),
    )

    def response(x: Any, resolution: int) -> np.ndarray:
        # The first integral gives Thiele's modulus for each concentration, feed / cosh² v, at the centre.
        v, (nodes, weights) = np.geomspace(1e-4, 14, 200 * resolution), gauss(32 * resolution)
        cosh = np.cosh(nodes * v)
        moduli = math.sqrt(6) * np.cosh(v) * v * (weights @ (cosh / np.sqrt(1 + cosh**2 + cosh**4)))
        used = interpolate.CubicSpline(np.log(moduli), np.log(1 - np.cosh(v) ** -6))
        return np.sqrt(2 / 3 * x.k * x.D * x.feed**3 * np.exp(used(np.log(depth * np.sqrt(x.k * x.feed / x.D)))))

    inputs = draw.inputs(k=(thiele**2 * diffusivity / (feed * depth**2), 0.3), D=(diffusivity, 0.2), feed=(feed, 0.08))
    return Case(
        f"Thiele modulus {thiele:g}",
        dict(
            inputs,
            domain={"x": (0, depth)},
            fields=["c"],
            residual=lambda p: p.D * p.diff("c", "x", "x") - p.k * p.c**2,
            conditions=[at(lambda p: p.diff("c", "x"), x=0), at(lambda p: p.c - p.feed, x=depth)],
        ),
        lambda s, limit: s.D * s.c.diff("x")(x=depth) - limit,
        response,
        fails_low=True,
    )


def lagged_pipe(draw: Draw) -> Case:
    """The temperature of the skin of a hot pipe with two to eight layers."""
    layers, contrast, bore = round(draw.log(1.6, 8.49)), draw.log(2, 1000), draw.log(1e-3, 1)
    edges = draw.edges(bore, bore * draw.log(1.2, 5), layers)
    means = draw.log(0.02, 0.5) * contrast ** draw.rng.permutation(np.linspace(0, 1, layers))
    names, logs, skin = [f"k{i + 1}" for i in range(layers)], np.diff(np.log(edges)), float(edges[-1])

    def flow(p: Any) -> Any:
        return p.r * by_layer(p.r, edges, [getattr(p, name) for name in names]) * p.diff("T", "r")

    def response(x: Any, resolution: int) -> np.ndarray:
        resistance = sum(log / getattr(x, name) for log, name in zip(logs, names, strict=True))
        return 293 + x.rise / (1 + x.film * skin * resistance)

    inputs = draw.inputs(
        layers > 3,
        rise=(draw.log(50, 1000), 0.12),
        film=(draw.log(1, 30) / (skin * np.sum(logs / means)), 0.2),
        **{name: (mean, 0.2) for name, mean in zip(names, means, strict=True)},
    )
    conditions = [
        at(lambda p: p.T - 293 - p.rise, r=bore),
        at(lambda p: getattr(p, names[-1]) * p.diff("T", "r") + p.film * (p.T - 293), r=skin),
    ]
    return Case(
        f"{layers} layers, contrast {contrast:g}",
        dict(
            inputs,
            domain={"r": (bore, skin)},
            fields=["T"],
            residual=lambda p: p.diff(flow, "r"),
            conditions=conditions,
            breaks={"r": edges[1:-1].tolist()},
        ),
        lambda s, limit: limit - s.T(r=skin),
        response,
    )


FAMILIES = (shaken_frame, hardening_mount, reaction_chain, tank_wall, catalyst_slab, lagged_pipe)
