"""The held-out families with one coordinate. Set no constant of a method on these."""

import math
from typing import Any

import numpy as np

import reliability_tf as rt

from .case import Case, Draw, at
from .numerics import modal_history, peak, runge_kutta, stiff_pair, subdivide


def quarter_car(draw: Draw) -> Case:
    """The largest travel of a suspension between a body and a wheel, on a measured road."""
    cycles, period, body = draw.log(1, 30), draw.log(1e-2, 1), draw.log(1, 1e5)
    wheel, spring = body * draw.log(0.1, 0.3), body * (2 * math.pi / period / draw.log(3, 8)) ** 2
    tyre = wheel * (2 * math.pi / period) ** 2
    times, values = draw.record(cycles * period, 4 + round(4 * cycles))
    road = rt.tabulated(times, values)

    def residual(p: Any) -> list[Any]:
        force = p.k * p.z + p.c * p.diff("z", "t")  # z is the body's height above the wheel's, y
        return [
            p.m * (p.diff("z", "t", "t") + p.diff("y", "t", "t")) + force,
            wheel * p.diff("y", "t", "t") - force + p.tyre * (p.y - p.A * road(p.t)),
        ]

    def response(x: Any, resolution: int) -> np.ndarray:
        matrix, parts = np.zeros((len(x.A), 4, 4)), 12 * resolution
        force = np.stack([-x.k, x.k, -x.c, x.c], axis=1)
        matrix[:, 0, 2] = matrix[:, 1, 3] = 1
        matrix[:, 2], matrix[:, 3] = force / x.m[:, None], -force / wheel
        matrix[:, 3, 1] -= x.tyre / wheel
        poles, shapes = (part.astype(complex) for part in np.linalg.eig(matrix))
        residues = (shapes[:, 0] - shapes[:, 1]) * np.linalg.inv(shapes)[:, :, 3] * (x.A * x.tyre / wheel)[:, None]
        return peak(abs(modal_history(poles.T.copy(), residues.T.copy(), subdivide(values, parts), times[1] / parts)))

    damping = 2 * draw.log(0.03, 0.3) * math.sqrt(spring * body)
    inputs = draw.inputs(
        A=(draw.log(1e-4, 0.1), 0.3), c=(damping, 0.25), m=(body, 0.1), k=(spring, 0.06), tyre=(tyre, 0.08)
    )
    rest = at(lambda p: [p.z, p.y, p.diff("z", "t"), p.diff("y", "t")], t=0)
    return Case(
        f"{cycles:g} cycles, {len(times)} knots",
        dict(inputs, domain={"t": (0, times[-1])}, fields=["z", "y"], residual=residual, conditions=[rest]),
        lambda s, limit: limit - abs(s.z).max("t"),
        response,
        oscillates=True,
    )


def surge_tank(draw: Draw) -> Case:
    """How far the level still swings in the second half of the time after a turbine is throttled."""
    cycles, period, area = draw.log(1, 25), draw.log(1, 1000), draw.log(1e-3, 50)
    speed, ratio, left, end = draw.log(0.3, 4), draw.log(3, 50), draw.log(0.02, 0.2), cycles * period
    length, friction = 9.81 / ratio * (period / (2 * math.pi)) ** 2, draw.log(0.2, 2) / cycles
    swing = speed * period / (2 * math.pi * ratio)

    def rates(p: Any, v: Any, z: Any) -> tuple[Any, Any]:
        return -9.81 / length * (z + p.loss * v * abs(v)), (area * v - p.kept) / p.tank

    def residual(p: Any) -> list[Any]:
        slowing, rising = rates(p, p.v, p.z)
        return [p.diff("v", "t") - slowing, p.tank * (p.diff("z", "t") - rising)]

    def response(x: Any, resolution: int) -> np.ndarray:
        half, start = math.ceil(32 * cycles) * resolution, x.Q / area
        return peak(abs(runge_kutta(lambda v, z: rates(x, v, z), start, -x.loss * start**2, end, 2 * half)[half:]))

    inputs = draw.inputs(
        Q=(area * speed, 0.15),
        loss=(friction * swing / speed**2, 0.2),
        tank=(ratio * area, 0.04),
        kept=(left * area * speed, 0.1),
    )
    steady = at(lambda p: [p.v - p.Q / area, p.z + p.loss * (p.Q / area) ** 2], t=0)
    return Case(
        f"{cycles:g} cycles, friction {friction:.2g}",
        dict(inputs, domain={"t": (0, end)}, fields=["v", "z"], residual=residual, conditions=[steady]),
        lambda s, limit: limit - abs(s.z).max("t", (end / 2, end)),
        response,
        banded=True,
    )


def motor_start(draw: Draw) -> Case:
    """Too low a speed of a series-wound motor that drives a fan, some time after it is switched on."""
    ratio, end, volts = draw.log(3, 1e6), draw.log(1e-2, 100), draw.log(1, 3000)
    ohms, speed = draw.log(1e-2, 100), draw.log(10, 3000)
    coupling, inductance = draw.log(1, 5) * ohms / speed, ohms * end / ratio
    torque = coupling * (volts / (ohms + coupling * speed)) ** 2

    def rates(p: Any, i: Any, w: Any) -> tuple[Any, Any]:
        return (p.V - (p.R + coupling * w) * i) / inductance, (coupling * i**2 - p.fan * w**2) / p.J

    def residual(p: Any) -> list[Any]:
        current, spin = rates(p, p.i, p.w)
        return [inductance * (p.diff("i", "t") - current), p.J * (p.diff("w", "t") - spin)]

    def response(x: Any, resolution: int) -> np.ndarray:
        def jacobian(i: Any, w: Any) -> tuple[Any, ...]:
            electrical = -(x.R + coupling * w) / inductance, -coupling * i / inductance
            return *electrical, 2 * coupling * i / x.J, -2 * x.fan * w / x.J

        times = end / ratio / 10 * np.expm1(np.linspace(0, math.log1p(10 * ratio), 80 * resolution))
        return stiff_pair(lambda i, w: rates(x, i, w), jacobian, times)[1]

    inertia = torque * end / speed * draw.log(0.5, 4)
    inputs = draw.inputs(fan=(torque / speed**2, 0.25), J=(inertia, 0.15), V=(volts, 0.05), R=(ohms, 0.1))
    rest = at(lambda p: [p.i, p.w], t=0)
    return Case(
        f"stiffness {ratio:g}",
        dict(inputs, domain={"t": (0, end)}, fields=["i", "w"], residual=residual, conditions=[rest]),
        lambda s, limit: s.w(t=end) - limit,
        response,
        fails_low=True,
    )


FAMILIES = (quarter_car, surge_tank, motor_start)
