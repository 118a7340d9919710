"""The held-out boundary-value problems with one coordinate. Set no constant of a method on these."""

from typing import Any

import numpy as np
import tensorflow as tf
from scipy import special

from .case import Case, Draw, at, by_layer
from .numerics import bisect, peak


def tensioned_riser(draw: Draw) -> Case:
    """The area swept by a pipe under tension in a sheared current, clamped below and pinned above."""
    lengths, span, tension = draw.log(2, 100), draw.log(0.1, 3000), draw.log(1e2, 1e7)

    def residual(p: Any) -> Any:
        return p.EI * p.diff("w", "x", "x", "x", "x") - p.S * p.diff("w", "x", "x") - p.drag - p.shear * p.x / span

    def response(x: Any, resolution: int) -> np.ndarray:
        # With z = x / span, w S / span² = a + b z + c exp(-k z) + d exp(k z - k) - drag z² / 2 - shear z³ / 6.
        k = span * np.sqrt(x.S / x.EI)
        fall, one = np.exp(-k), np.ones_like(k)
        matrix = [[one, 0 * k, one, fall], [0 * k, one, -k, k * fall], [one, one, fall, one], [0 * k, 0 * k, fall, one]]
        loads = np.stack([0 * k, 0 * k, x.drag / 2 + x.shear / 6, (x.drag + x.shear) / k**2], axis=1)
        a, b, c, d = np.linalg.solve(np.moveaxis(np.array(matrix), -1, 0), loads[..., None])[..., 0].T
        return span**3 / x.S * (a + b / 2 + (c + d) * (1 - fall) / k - x.drag / 6 - x.shear / 24)

    drag = draw.log(1e-3, 0.1) * tension / span
    inputs = draw.inputs(
        shear=(drag * draw.log(1, 5), 0.3),
        drag=(drag, 0.2),
        S=(tension, 0.1),
        EI=(tension * (span / lengths) ** 2, 0.1),
    )
    conditions = [at(lambda p: [p.w, p.diff("w", "x")], x=0), at(lambda p: [p.w, p.diff("w", "x", "x")], x=span)]
    return Case(
        f"boundary layer 1/{lengths:g}",
        dict(inputs, domain={"x": (0, span)}, fields=["w"], residual=residual, conditions=conditions),
        lambda s, limit: limit - s.w.integral("x"),
        response,
    )


def double_layer(draw: Draw) -> Case:
    """The electric field at the wall of a slit that holds an electrolyte, by Poisson and Boltzmann's equation."""
    lengths, gap, thermal = draw.log(1, 100), draw.log(1e-6, 1e-5), 0.0257

    def response(x: Any, resolution: int) -> np.ndarray:
        # The first integral gives the gap as an elliptic integral, for each sinh(ψ / 2) at the centre.
        wall, decay = np.sinh(x.zeta / thermal / 2), np.sqrt(x.salt) / x.debye

        def shortfall(log_ratio: np.ndarray) -> np.ndarray:
            ratio = np.exp(2 * log_ratio)
            square = ratio * wall**2
            return decay * gap - np.sqrt(1 - ratio) * special.elliprf((1 + square) * ratio, square + ratio, 1 + square)

        return 2 * thermal * decay * wall * np.sqrt(-np.expm1(2 * bisect(shortfall, -20.0, 0.0)))

    def residual(p: Any) -> Any:
        return p.diff("psi", "x", "x") - thermal * p.salt / p.debye**2 * tf.sinh(p.psi / thermal)

    inputs = draw.inputs(zeta=(thermal * draw.log(0.5, 3), 0.12), salt=(1.0, 0.25), debye=(gap / lengths, 0.05))
    conditions = [at(lambda p: p.diff("psi", "x"), x=0), at(lambda p: p.psi - p.zeta, x=gap)]
    return Case(
        f"boundary layer 1/{lengths:g}",
        dict(inputs, domain={"x": (0, gap)}, fields=["psi"], residual=residual, conditions=conditions),
        lambda s, limit: limit - s.psi.diff("x")(x=gap),
        response,
    )


def zoned_aquifer(draw: Draw) -> Case:
    """The highest water table between two drains, in a leaky aquifer of two to eight zones."""
    zones, contrast, length = round(draw.log(1.6, 8.49)), draw.log(2, 1000), draw.log(10, 1e4)
    edges, names = draw.edges(0, length, zones), [f"T{i + 1}" for i in range(zones)]
    means, widths = draw.log(1e-6, 1e-4) * contrast ** draw.rng.permutation(np.linspace(0, 1, zones)), np.diff(edges)
    conductance = 1 / (length * np.sum(widths / means))

    def flow(p: Any) -> Any:
        return by_layer(p.x, edges, [getattr(p, name) for name in names]) * p.diff("h", "x")

    def response(x: Any, resolution: int) -> np.ndarray:
        # In each zone, h less rain / leak is a sum of two sinh. The balance of flows gives its values at the edges.
        transmissivity = np.array([getattr(x, name) for name in names])
        k = np.sqrt(x.leak / transmissivity) * widths[:, None]
        through = transmissivity * k / widths[:, None] / np.sinh(k)
        matrix, inner = np.zeros((len(x.rain), zones + 1, zones + 1)), np.arange(1, zones)
        own = through * np.cosh(k)
        matrix[:, inner, inner] = (own[:-1] + own[1:]).T
        matrix[:, inner, inner - 1], matrix[:, inner, inner + 1] = -through[:-1].T, -through[1:].T
        matrix[:, 0, 0] = matrix[:, -1, -1] = 1
        deficits = np.linalg.inv(matrix)[:, :, [0, -1]].sum(axis=2).T
        z = np.linspace(0, 1, 12 * resolution)[:, None, None]
        heads = 1 - (deficits[:-1] * np.sinh(k * (1 - z)) + deficits[1:] * np.sinh(k * z)) / np.sinh(k)
        return x.rain / x.leak * peak(heads.reshape(len(z), -1)).reshape(zones, -1).max(axis=0)

    inputs = draw.inputs(
        zones > 3,
        rain=(8 * conductance * draw.log(0.3, 10), 0.2),
        leak=(conductance * draw.log(0.3, 30), 0.2),
        **{name: (mean, 0.3) for name, mean in zip(names, means, strict=True)},
    )
    return Case(
        f"{zones} layers, contrast {contrast:g}",
        dict(
            inputs,
            domain={"x": (0, length)},
            fields=["h"],
            residual=lambda p: p.diff(flow, "x") - p.leak * p.h + p.rain,
            conditions=[at(lambda p: p.h, x=0), at(lambda p: p.h, x=length)],
            breaks={"x": edges[1:-1].tolist()},
        ),
        lambda s, limit: limit - s.h.max("x"),
        response,
    )


FAMILIES = (tensioned_riser, double_layer, zoned_aquifer)
