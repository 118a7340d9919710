"""The cell-signalling cascade of Chakraborty (2020), section 4.3, with G4 = 0 and I(t) = 1."""

import math
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..inputs.distributions import iid, uniform
from ..problem.problem import Problem
from ._benchmark import Benchmark, check_case

_MEAN_VELOCITIES = (0.5, 0.15, 0.15, 0.15, 0.25, 0.05)  # from Zhang and Shafieezadeh (2022)
_SPREAD, _K = 0.1, 0.2  # the velocities' relative range, and the Michaelis constant
_END = 5.0  # the paper does not give it; see docs/chakraborty2020.md
_FIELDS = ("e1p", "e2p", "e3p")
_TIME_STEP = 0.05  # the tests find e3p within 1e-7 of an adaptive solver's
_BATCH = 4096


def cascade(*, threshold: float = 0.54, time: float = _END) -> Benchmark:
    """Three coupled enzyme ODEs whose six velocities vary by ±10%. It fails when e3p(time) <= threshold."""
    check_case(threshold, time, _END)
    return Benchmark(
        Problem({"Z": iid(uniform(-1, 1), 6)}, lambda Z: _last_enzyme(Z, time) - threshold),
        domain={"t": (0, _END)},
        fields={"e1p": lambda p, net: p.t * net, "e2p": lambda p, net: 1 + p.t * net, "e3p": lambda p, net: p.t * net},
        residual=_residuals,
        limit_state=lambda s: s.e3p(t=time) - threshold,
    )


def _residuals(p: Any) -> list[Any]:
    """Eq. 35 with its denominators cleared, which is what Eq. 40 intends."""
    velocity = [mean * (1 + _SPREAD * p.Z[:, index]) for index, mean in enumerate(_MEAN_VELOCITIES)]
    residuals = []
    for index, (name, drive) in enumerate(zip(_FIELDS, (1, p.e1p, p.e2p), strict=True)):
        active = getattr(p, name)
        gain = velocity[2 * index] * drive * (1 - active) * (_K + active)
        loss = velocity[2 * index + 1] * active * (_K + 1 - active)
        residuals.append((_K + 1 - active) * (_K + active) * p.diff(name, "t") - gain + loss)
    return residuals


def _last_enzyme(z: Array, time: float) -> Array:
    return np.concatenate([runge_kutta(z[start : start + _BATCH], time) for start in range(0, len(z), _BATCH)])


def runge_kutta(z: Array, time: float, longest_step: float = _TIME_STEP) -> Array:
    """e3p by the classical method. A fixed step keeps it smooth in z, and independent of the rest of the batch."""
    velocity = np.ascontiguousarray((np.array(_MEAN_VELOCITIES) * (1 + _SPREAD * z)).T)

    def rates(active: Array) -> Array:
        gain = velocity[0::2] * (1 - active) / (_K + 1 - active)
        gain[1:] *= active[:2]
        return gain - velocity[1::2] * active / (_K + active)

    state = np.outer([0.0, 1.0, 0.0], np.ones(len(z)))
    steps = max(math.ceil(time / longest_step), 1)
    step = time / steps
    for _ in range(steps):
        k1 = rates(state)
        k2 = rates(state + step / 2 * k1)
        k3 = rates(state + step / 2 * k2)
        state += step / 6 * (k1 + 2 * (k2 + k3) + rates(state + step * k3))
    return state[2]
