"""The calibration families with two coordinates."""

import math
from typing import Any

import numpy as np
import tensorflow as tf
from scipy import special

import reliability_tf as rt

from .case import Case, Draw, at, by_layer
from .numerics import bisect, invert_laplace, oscillator_history, peak, subdivide


def lined_wall(draw: Draw) -> Case:
    """The temperature behind the lining of a cold wall whose face is suddenly made hot."""
    fourier, contrast, share = draw.log(0.15, 5), draw.log(1, 100), draw.log(0.05, 0.6)
    depth, capacity, lining = draw.log(1e-4, 1), draw.log(5e5, 4e6), draw.log(0.03, 3)
    joint = share * depth
    end = fourier * capacity * joint**2 / lining

    def flux(p: Any) -> Any:
        return by_layer(p.x, [0, joint, depth], [p.k1, p.k2]) * p.diff("T", "x")

    def response(x: Any, resolution: int) -> np.ndarray:
        def transform(s: np.ndarray) -> np.ndarray:
            first, second = np.sqrt(s * x.C / x.k1), np.sqrt(s * x.C / x.k2)
            backing, fall = np.sqrt(x.k2 / x.k1) * np.tanh(second * (depth - joint)), np.exp(-first * joint)
            return 2 * x.rise / s * fall / (1 + backing + (1 - backing) * fall**2)

        return 293 + invert_laplace(transform, end, 16 * resolution)

    inputs = draw.inputs(
        rise=(draw.log(20, 1000), 0.15), k1=(lining, 0.2), k2=(contrast * lining, 0.15), C=(capacity, 0.08)
    )
    return Case(
        f"lining {share:g} of the depth, contrast {contrast:g}, Fourier number {fourier:g}, jump at a corner",
        dict(
            inputs,
            domain={"x": (0, depth), "t": (0, end)},
            fields=["T"],
            residual=lambda p: p.C * p.diff("T", "t") - p.diff(flux, "x"),
            conditions=[
                at(lambda p: p.T - 293, t=0),
                at(lambda p: p.T - 293 - p.rise, x=0),
                at(lambda p: p.diff("T", "x"), x=depth),
            ],
            breaks={"x": [joint]},
        ),
        lambda s, limit: limit - s.T(x=joint, t=end),
        response,
    )


def viscous_bore(draw: Draw) -> Case:
    """A front of Burgers' equation, which starts as a step and must not reach a given place."""
    reynolds, speed, travel = draw.log(5, 500), draw.log(1e-4, 100), draw.log(1e-3, 1e4)
    end, spread = travel / speed, travel / math.sqrt(reynolds)
    left, right = -8 * spread, 1.5 * travel + 8 * spread  # so far out that the solution is that of the whole line

    def response(x: Any, resolution: int) -> np.ndarray:
        jump, width = x.behind - x.ahead, np.sqrt(2 * x.nu * end)

        def shortfall(z: np.ndarray) -> np.ndarray:  # by Cole and Hopf's transformation
            odds = special.log_ndtr((x.behind * end - z) / width) - special.log_ndtr((z - x.ahead * end) / width)
            odds -= jump * (z - (x.behind + x.ahead) * end / 2) / (2 * x.nu)
            return speed / 2 - x.ahead - jump * special.expit(odds)

        return bisect(shortfall, left, right)

    inputs = draw.inputs(behind=(speed, 0.08), nu=(speed * travel / reynolds, 0.2), ahead=(0.15 * speed, 0.15))
    return Case(
        f"front at Reynolds number {reynolds:g}",
        dict(
            inputs,
            domain={"x": (left, right), "t": (0, end)},
            fields=["u"],
            residual=lambda p: p.diff("u", "t") + p.u * p.diff("u", "x") - p.nu * p.diff("u", "x", "x"),
            conditions=[
                at(lambda p: p.u - tf.where(p.x < 0, p.behind, p.ahead), t=0),
                at(lambda p: p.u - p.behind, x=left),
                at(lambda p: p.u - p.ahead, x=right),
            ],
            breaks={"x": [0]},
        ),
        lambda s, place: speed / 2 - s.u(x=place, t=end),
        response,
    )


def gusted_cable(draw: Draw) -> Case:
    """The largest sway at the middle of a taut cable under a recorded wind."""
    cycles, span, mass, celerity = draw.log(1, 15), draw.log(0.1, 1000), draw.log(1e-3, 100), draw.log(30, 400)
    period, tension = 2 * span / celerity, mass * celerity**2
    times, values = draw.record(cycles * period, 4 + round(3 * cycles))
    record = rt.tabulated(times, values)

    def residual(p: Any) -> Any:
        return p.m * p.diff("u", "t", "t") + p.c * p.diff("u", "t") - p.S * p.diff("u", "x", "x") - p.q * record(p.t)

    def response(x: Any, resolution: int) -> np.ndarray:
        n, parts = 2 * np.arange(8 * resolution)[:, None] + 1, 24 * resolution
        frequencies, gains = n * np.pi / span * np.sqrt(x.S / x.m), 4 / (n * np.pi) * (-1) ** (n // 2) / x.m
        load = subdivide(values, parts)
        rest = span**2 / (8 * x.S) - (gains / frequencies**2).sum(axis=0)  # the higher modes follow the load
        modes = oscillator_history(frequencies, x.c / (2 * x.m), gains, load, times[1] / parts)
        return x.q * peak(abs(modes + load[:, None] * rest))

    damping = 4 * math.pi * draw.log(0.01, 0.08) * mass / period
    wind = draw.log(1e-3, 0.05) * tension / span
    return Case(
        f"{cycles:g} cycles, {len(times)} knots",
        dict(
            draw.inputs(q=(wind, 0.3), S=(tension, 0.08), c=(damping, 0.25), m=(mass, 0.03)),
            domain={"x": (0, span), "t": (0, times[-1])},
            fields=["u"],
            residual=residual,
            conditions=[at(lambda p: [p.u, p.diff("u", "t")], t=0), at(lambda p: p.u, x=0), at(lambda p: p.u, x=span)],
        ),
        lambda s, limit: limit - abs(s.u).max("t", x=span / 2),
        response,
        oscillates=True,
    )


def loaded_span(draw: Draw) -> Case:
    """The largest sag or rise at the middle of a simply supported beam under a recorded pressure."""
    cycles, span, mass, period = draw.log(1, 15), draw.log(1e-4, 100), draw.log(1e-6, 1e4), draw.log(1e-4, 1)
    rigidity = mass * (2 * span**2 / (math.pi * period)) ** 2
    times, values = draw.record(cycles * period, 4 + round(3 * cycles))
    record = rt.tabulated(times, values)

    def residual(p: Any) -> Any:
        motion = p.m * p.diff("w", "t", "t") + p.c * p.diff("w", "t")
        return motion + p.EI * p.diff("w", "x", "x", "x", "x") - p.q * record(p.t)

    def response(x: Any, resolution: int) -> np.ndarray:
        n, parts = 2 * np.arange(3 * resolution)[:, None] + 1, 24 * resolution
        frequencies, gains = (n * np.pi / span) ** 2 * np.sqrt(x.EI / x.m), 4 / (n * np.pi) * (-1) ** (n // 2) / x.m
        load = subdivide(values, parts)
        rest = 5 * span**4 / (384 * x.EI) - (gains / frequencies**2).sum(axis=0)  # the higher modes follow the load
        modes = oscillator_history(frequencies, x.c / (2 * x.m), gains, load, times[1] / parts)
        return x.q * peak(abs(modes + load[:, None] * rest))

    def pinned(p: Any) -> list[Any]:
        return [p.w, p.diff("w", "x", "x")]

    damping = 4 * math.pi * draw.log(0.01, 0.08) * mass / period
    pressure = draw.log(0.01, 0.3) * rigidity / span**3
    return Case(
        f"{cycles:g} cycles, {len(times)} knots",
        dict(
            draw.inputs(q=(pressure, 0.3), EI=(rigidity, 0.08), c=(damping, 0.25), m=(mass, 0.03)),
            domain={"x": (0, span), "t": (0, times[-1])},
            fields=["w"],
            residual=residual,
            conditions=[at(lambda p: [p.w, p.diff("w", "t")], t=0), at(pinned, x=0), at(pinned, x=span)],
        ),
        lambda s, limit: limit - abs(s.w).max("t", x=span / 2),
        response,
        oscillates=True,
    )


def heated_board(draw: Draw) -> Case:
    """The temperature near the hot edge of a plate that makes heat, loses it by its faces and has two cold edges."""
    lengths, aspect, width = draw.log(1, 50), draw.log(0.2, 5), draw.log(1e-4, 1)
    height, conductivity, rise = aspect * width, draw.log(0.3, 400), draw.log(5, 300)
    across, up = draw.log(0.1, 0.5) * width, draw.log(0.5, 1) * min(width / 3, height, width / lengths)

    def response(x: Any, resolution: int) -> np.ndarray:
        n, m = 2 * np.arange(math.ceil(2 * width / up) * resolution)[:, None] + 1, np.sqrt(x.loss / x.k)
        rate = np.hypot(m, n * np.pi / width)
        fall = (np.exp(-rate * up) + np.exp(rate * (up - 2 * height))) / (1 + np.exp(-2 * rate * height))
        terms = 4 / (n * np.pi) * np.sin(n * np.pi * across / width) * (x.rise - x.q / (x.k * rate**2)) * fall
        sides = (np.exp(-m * across) + np.exp(m * (across - width))) / (1 + np.exp(-m * width))
        return x.q / x.loss * (1 - sides) + terms.sum(axis=0)

    loss = conductivity * (lengths / width) ** 2
    source = draw.log(0.1, 1) * rise * (loss + 8 * conductivity / width**2)
    return Case(
        f"boundary layer 1/{lengths:g}, aspect {aspect:g}, jumps at two corners",
        dict(
            draw.inputs(rise=(rise, 0.15), q=(source, 0.2), loss=(loss, 0.2), k=(conductivity, 0.1)),
            domain={"x": (0, width), "y": (0, height)},
            fields=["T"],
            residual=lambda p: p.k * (p.diff("T", "x", "x") + p.diff("T", "y", "y")) - p.loss * p.T + p.q,
            conditions=[
                at(lambda p: p.T, x=0),
                at(lambda p: p.T, x=width),
                at(lambda p: p.T - p.rise, y=0),
                at(lambda p: p.diff("T", "y"), y=height),
            ],
        ),
        lambda s, limit: limit - s.T(x=across, y=up),
        response,
    )


FAMILIES = (lined_wall, viscous_bore, gusted_cable, loaded_span, heated_board)
