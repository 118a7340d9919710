"""Eight equations as engineers bring them, each with a Pf that owes nothing to the direct solver.

The first seven come from independent solvers or closed forms, by quadrature over the inputs, and are good to about
0.2%. `python benchmarks/hard_equations.py` computes the last again, to a standard error of 0.4%.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
from scipy import signal, special

import reliability_tf as rt

REFERENCE = {
    "floor": 2.2126e-3,
    "blast_pulse": 5.6103e-4,
    "stiff_kinetics": 1.8873e-3,
    "layered_wall": 1.2794e-4,
    "consolidation": 2.3990e-3,
    "plume_front": 3.1464e-3,
    "pressurised_bore": 4.3163e-4,
    "white_noise": 1.1965e-4,
}
_AT_REST = rt.Condition(at={"t": 0}, residual=lambda p: [p.x, p.diff("x", "t")])

# The oscillator of Au and Beck (2001). Here the noise is linear between its values.
_FREQUENCY, _DAMPING, _STEP, _TERMS, _THRESHOLD = 7.85, 0.02, 0.02, 1501, 2.0
_INTENSITY = math.sqrt(2 * math.pi / _STEP)


def _oscillator(p: Any, frequency: Any, damping: Any) -> Any:
    return p.diff("x", "t", "t") + 2 * damping * frequency * p.diff("x", "t") + frequency**2 * p.x


def floor() -> rt.PhysicsProblem:
    """A floor that is shaken near resonance for 26 cycles."""
    return rt.PhysicsProblem(
        inputs={
            "w": rt.normal(mean=13, std=0.4),
            "zeta": rt.lognormal(mean=0.03, std=0.009),
            "F": rt.gumbel(mean=1, std=0.15),
        },
        domain={"t": (0, 15)},
        fields=["x"],
        residual=lambda p: _oscillator(p, p.w, p.zeta) - p.F * tf.sin(11 * p.t),
        conditions=[_AT_REST],
        limit_state=lambda s: 0.07 - abs(s.x).max("t"),
    )


def blast_pulse() -> rt.PhysicsProblem:
    """A triangular pulse, whose end is a kink at a random time."""
    return rt.PhysicsProblem(
        inputs={
            "w": rt.normal(mean=60, std=3),
            "td": rt.lognormal(mean=0.04, std=0.008),
            "P": rt.lognormal(mean=100, std=20),
        },
        domain={"t": (0, 0.3)},
        fields=["x"],
        residual=lambda p: p.diff("x", "t", "t") + p.w**2 * p.x - p.P * tf.nn.relu(1 - p.t / p.td),
        conditions=[_AT_REST],
        limit_state=lambda s: 0.06 - s.x.max("t"),
    )


def stiff_kinetics() -> rt.PhysicsProblem:
    """Robertson's reactions."""
    return rt.PhysicsProblem(
        inputs={"k1": rt.lognormal(mean=0.04, std=0.006), "k3": rt.lognormal(mean=1e4, std=1500)},
        domain={"t": (0, 40)},
        fields=["a", "b", "c"],
        residual=lambda p: [
            p.diff("a", "t") + p.k1 * p.a - p.k3 * p.b * p.c,
            p.diff("b", "t") - p.k1 * p.a + p.k3 * p.b * p.c + 3e7 * p.b**2,
            p.diff("c", "t") - 3e7 * p.b**2,
        ],
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.a - 1, p.b, p.c])],
        limit_state=lambda s: s.a(t=40) - 0.61,
    )


def layered_wall() -> rt.PhysicsProblem:
    """Concrete and insulation, with the heat flux as a field."""
    return rt.PhysicsProblem(
        inputs={"ki": rt.lognormal(mean=0.04, std=0.006), "Tg": rt.gumbel(mean=600, std=50)},
        domain={"x": (0, 0.25)},
        fields=["T", "q"],
        residual=lambda p: [p.q + tf.where(p.x < 0.2, 1.4 + 0 * p.ki, p.ki) * p.diff("T", "x"), p.diff("q", "x")],
        conditions=[
            rt.Condition(at={"x": 0}, residual=lambda p: p.T - p.Tg),
            rt.Condition(at={"x": 0.25}, residual=lambda p: p.q - 10 * (p.T - 20)),
        ],
        limit_state=lambda s: 90 - s.T(x=0.25),
        breaks={"x": [0.2]},
    )


def consolidation() -> rt.PhysicsProblem:
    """Terzaghi's clay layer. The initial and the boundary condition disagree at the drained face."""
    return rt.PhysicsProblem(
        inputs={"cv": rt.lognormal(mean=3e-8, std=1e-8), "load": rt.normal(mean=1e5, std=1e4)},
        domain={"z": (0, 5), "t": (0, 3e8)},
        fields=["u"],
        residual=lambda p: p.diff("u", "t") - p.cv * p.diff("u", "z", "z"),
        conditions=[
            rt.Condition(at={"t": 0}, residual=lambda p: p.u - p.load),
            rt.Condition(at={"z": 0}, residual=lambda p: p.u),
            rt.Condition(at={"z": 5}, residual=lambda p: p.diff("u", "z")),
        ],
        limit_state=lambda s: 85e3 - s.u(z=1, t=3e7),
    )


def plume_front() -> rt.PhysicsProblem:
    """Advection and dispersion, at a Péclet number of 400."""
    return rt.PhysicsProblem(
        inputs={"D": rt.lognormal(mean=0.2, std=0.05), "v": rt.lognormal(mean=0.8, std=0.08)},
        domain={"x": (0, 100), "t": (0, 50)},
        fields=["c"],
        residual=lambda p: p.diff("c", "t") + p.v * p.diff("c", "x") - p.D * p.diff("c", "x", "x"),
        conditions=[
            rt.Condition(at={"t": 0}, residual=lambda p: p.c),
            rt.Condition(at={"x": 0}, residual=lambda p: p.c - 1),
            rt.Condition(at={"x": 100}, residual=lambda p: p.diff("c", "x")),
        ],
        limit_state=lambda s: 0.05 - s.c(x=60, t=50),
    )


def pressurised_bore() -> rt.PhysicsProblem:
    """Plane strain on a ring that is held outside, with a pressure inside."""
    ring, poisson, inner = rt.disk((0, 0), 0.5, holes=[rt.disk((0, 0), 0.1)]), 0.3, 0.1
    lame, shear = poisson / ((1 + poisson) * (1 - 2 * poisson)), 1 / (2 * (1 + poisson))  # in units of E

    def equilibrium(p: Any) -> list[Any]:
        return [
            (lame + shear) * (p.diff("u", "x", axis) + p.diff("v", "y", axis))
            + shear * (p.diff(field, "x", "x") + p.diff(field, "y", "y"))
            for field, axis in (("u", "x"), ("v", "y"))
        ]

    def traction(p: Any) -> list[Any]:
        swelling, tau = lame * (p.diff("u", "x") + p.diff("v", "y")), shear * (p.diff("u", "y") + p.diff("v", "x"))
        xx, yy = (swelling + 2 * shear * p.diff(field, axis) + p.P / p.E for field, axis in (("u", "x"), ("v", "y")))
        return [(xx * p.x + tau * p.y) / inner, (tau * p.x + yy * p.y) / inner]

    return rt.PhysicsProblem(
        inputs={"E": rt.lognormal(mean=30e9, std=3e9), "P": rt.gumbel(mean=20e6, std=3e6)},
        domain={("x", "y"): ring},
        fields=["u", "v"],
        residual=equilibrium,
        conditions=[
            rt.Condition(at={("x", "y"): ring.outline}, residual=lambda p: [p.u, p.v]),
            rt.Condition(at={("x", "y"): ring.holes[0].boundary}, residual=traction),
        ],
        limit_state=lambda s: 1.5e-4 - s.u(x=inner, y=0),
    )


def white_noise() -> rt.PhysicsProblem:
    """First passage of an oscillator in 30 s, with 1,501 inputs."""
    times = _STEP * np.arange(_TERMS)
    return rt.PhysicsProblem(
        inputs={"noise": rt.iid(rt.normal(mean=0, std=1), _TERMS)},
        domain={"t": (0, 30)},
        fields=["x"],
        residual=lambda p: _oscillator(p, _FREQUENCY, _DAMPING) - _INTENSITY * rt.tabulated(times, p.noise)(p.t),
        conditions=[_AT_REST],
        limit_state=lambda s: _THRESHOLD - abs(s.x).max("t"),
    )


EQUATIONS: dict[str, Callable[[], rt.PhysicsProblem]] = {name: globals()[name] for name in REFERENCE}


def white_noise_reference(samples: int = 100_000, parts: int = 4) -> tuple[float, float]:
    """Pf and its relative standard error, by Au and Beck's importance sampling on the exact linear response.

    Failure is the union of a half-space for each instant and sign. Each sample is drawn within one of them, chosen by
    its probability, and weighs the inverse of the number that it lies in. With 4 instants in a step, the peaks that
    fall between them lower Pf by about 0.1%.
    """
    rng, shares = np.random.default_rng(0), np.arange(parts) / parts
    plant = [_INTENSITY], [1, 2 * _DAMPING * _FREQUENCY, _FREQUENCY**2]
    numerator, denominator, _ = signal.cont2discrete(plant, _STEP / parts, method="foh")

    def response(noise: np.ndarray) -> np.ndarray:
        load = (noise[:, :-1, None] + np.diff(noise)[:, :, None] * shares).reshape(len(noise), -1)
        return signal.lfilter(numerator.ravel(), denominator, np.column_stack([load, noise[:, -1]]))

    rows = response(np.eye(_TERMS)).T.copy()
    stds = np.linalg.norm(rows, axis=1)
    tails, weights = special.ndtr(-_THRESHOLD / stds), []
    for _ in range(samples // 200):
        instants = rng.choice(len(tails), 200, p=tails / tails.sum())
        normals, noise = rows[instants] / stds[instants, None], rng.standard_normal((200, _TERMS))
        depths = -special.ndtri(tails[instants] * (1 - rng.random(200)))
        noise += (depths - np.sum(noise * normals, axis=1))[:, None] * normals
        weights.append(2 * tails.sum() / np.sum(np.abs(response(noise)) >= _THRESHOLD, axis=1))
    return float(np.mean(weights)), float(np.std(weights) / np.mean(weights) / math.sqrt(np.size(weights)))


if __name__ == "__main__":
    pf, error = white_noise_reference()
    print(f"white_noise: {pf:.5g}, with a standard error of {error:.2%}; stored {REFERENCE['white_noise']:.5g}")
