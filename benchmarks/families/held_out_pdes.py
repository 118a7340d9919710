"""The held-out families with two coordinates. Set no constant of a method on these."""

import math
from typing import Any

import numpy as np
import tensorflow as tf

import reliability_tf as rt

from .case import Case, Draw, at, by_layer
from .numerics import invert_laplace, peak


def coated_pellet(draw: Draw) -> Case:
    """What has soaked through the coating of a sphere that is dropped in a bath, and that consumes what it takes up."""
    fourier, contrast, share = draw.log(0.15, 5), draw.log(1, 100), draw.log(0.05, 0.6)
    radius, coating = draw.log(1e-6, 1e-2), draw.log(1e-14, 1e-9)
    core, end = (1 - share) * radius, fourier * (share * radius) ** 2 / coating

    def flow(p: Any) -> Any:
        return p.r**2 * by_layer(p.r, [0, core, radius], [p.D1, p.D2]) * p.diff("c", "r")

    def response(x: Any, resolution: int) -> np.ndarray:
        def transform(s: np.ndarray) -> np.ndarray:  # of r c, which obeys the equation of a slab
            inner, outer = np.sqrt((s + x.k) / x.D1), np.sqrt((s + x.k) / x.D2)
            backing = (1 + x.D1 / x.D2 * (inner * core / np.tanh(inner * core) - 1)) / (outer * core)
            fall = np.exp(-outer * (radius - core))
            return 2 * radius * x.bath / s * fall / (1 + backing + (1 - backing) * fall**2)

        return invert_laplace(transform, end, 16 * resolution) / core

    inputs = draw.inputs(
        bath=(draw.log(1e-6, 1e3), 0.15),
        D2=(coating, 0.2),
        D1=(contrast * coating, 0.15),
        k=(draw.log(0.1, 3) / end, 0.2),
    )
    return Case(
        f"coating {share:g} of the radius, contrast {contrast:g}, Fourier number {fourier:g}, jump at a corner",
        dict(
            inputs,
            domain={"r": (0, radius), "t": (0, end)},
            fields=["c"],
            residual=lambda p: p.r**2 * (p.diff("c", "t") + p.k * p.c) - p.diff(flow, "r"),
            conditions=[
                at(lambda p: p.c, t=0),
                at(lambda p: p.diff("c", "r"), r=0),
                at(lambda p: p.c - p.bath, r=radius),
            ],
            breaks={"r": [core]},
        ),
        lambda s, limit: limit - s.c(r=core, t=end),
        response,
    )


def reaction_front(draw: Draw) -> Case:
    """A travelling front of Nagumo's equation, which must not reach a given place."""
    widths, travel, end, ignition = draw.log(2, 100), draw.log(1e-5, 100), draw.log(1e-3, 1e6), draw.log(0.05, 0.25)
    width = travel / widths
    rate = widths / (end * (0.5 - ignition))
    left, right = -5 * width, 3 * travel + 10 * width

    def thickness(p: Any) -> Any:
        return (2 * p.D / p.k) ** 0.5

    def passing(p: Any) -> Any:  # the front's own shape, so that the ends do not disturb it
        return thickness(p) * p.diff("u", "x") + p.u * (1 - p.u)

    def response(x: Any, resolution: int) -> np.ndarray:
        return np.sqrt(2 * x.D * x.k) * (0.5 - x.a) * end + thickness(x) * math.log(1 / 0.2 - 1)

    def inflow(p: Any) -> Any:
        return p.u - tf.sigmoid(p.k * (0.5 - p.a) * p.t - left / thickness(p))

    return Case(
        f"front that travels {widths:g} widths",
        dict(
            draw.inputs(k=(rate, 0.2), D=(rate * width**2 / 2, 0.15), a=(ignition, 0.1)),
            domain={"x": (left, right), "t": (0, end)},
            fields=["u"],
            residual=lambda p: p.diff("u", "t") - p.D * p.diff("u", "x", "x") - p.k * p.u * (1 - p.u) * (p.u - p.a),
            conditions=[
                at(lambda p: p.u - tf.sigmoid(-p.x / thickness(p)), t=0),
                at(inflow, x=left),
                at(passing, x=right),
            ],
        ),
        lambda s, place: 0.2 - s.u(x=place, t=end),
        response,
    )


def slider_bearing(draw: Draw) -> Case:
    """The peak pressure under a pad whose oil film narrows exponentially, by Reynolds' equation."""
    aspect, taper, length = draw.log(0.1, 3), draw.log(0.3, 2), draw.log(1e-3, 1)
    width = aspect * length

    def residual(p: Any) -> Any:
        film, slope = p.inlet * tf.exp(-p.taper * p.x / length), -p.taper / length
        spreading = p.diff("P", "x", "x") + p.diff("P", "y", "y") + 3 * slope * p.diff("P", "x")
        return film**3 * spreading - 6 * p.mu * p.U * slope * film

    def response(x: Any, resolution: int) -> np.ndarray:
        # A sine series across the pad. The peak is in its second half, and the points crowd toward the outlet.
        z, total = 1 - 0.6 * np.linspace(0, 1, 40 * resolution)[:, None] ** 2, 0.0
        terms = (4 + math.ceil(3 * aspect)) * resolution
        for j in range(terms):
            k, a = (2 * j + 1) * math.pi / aspect, x.taper
            up, down = 1.5 * a + np.hypot(1.5 * a, k), 1.5 * a - np.hypot(1.5 * a, k)
            outlet = (np.exp(2 * a) - np.exp(down)) / (1 - np.exp(down - up))
            shape = np.exp(2 * a * z) - outlet * np.exp(up * (z - 1)) - (1 - outlet * np.exp(-up)) * np.exp(down * z)
            share = 0.5 if j == terms - 1 else 1  # the mean of two partial sums of an alternating series
            total = total + share * 4 * (-1) ** j / ((2 * j + 1) * math.pi) / (k**2 + 2 * a**2) * shape
        return 6 * x.mu * x.U * x.taper * length / x.inlet**2 * peak(np.asarray(total))

    inputs = draw.inputs(
        mu=(draw.log(1e-3, 0.3), 0.2),
        inlet=(length * draw.log(3e-4, 3e-3), 0.08),
        taper=(taper, 0.08),
        U=(draw.log(0.1, 50), 0.1),
    )
    edges: list[Any] = [{"x": 0}, {"x": length}, {"y": 0}, {"y": width}]
    return Case(
        f"aspect {aspect:g}, film ratio {math.exp(taper):.2g}",
        dict(
            inputs,
            domain={"x": (0, length), "y": (0, width)},
            fields=["P"],
            residual=residual,
            conditions=[rt.Condition(at=edge, residual=lambda p: p.P) for edge in edges],
        ),
        lambda s, limit: limit - s.P.max("x", y=width / 2),
        response,
    )


FAMILIES = (coated_pellet, reaction_front, slider_bearing)
