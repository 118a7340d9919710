"""The three case studies of Pourtakdoust and Khodabakhsh (2022), with their exact densities.

Each response is a sinusoid in its one uniform input, so one closed form gives all three distributions.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import check_interval
from ..base.quiet import quiet_import
from ..inputs.distributions import uniform

if TYPE_CHECKING:
    from ..density.problem import DensityProblem

_LOW, _HIGH = math.pi / 4, 3 * math.pi / 4
_WINDOW = (0.9, 1.1)
_RELEASE = 0.1  # the oscillator's first displacement
_ROOT = 1.875104069  # μ1, the first root of cos μ cosh μ = -1
_NATURAL = _ROOT**2  # the beam's first frequency when α = 1
_FORCING = 2.0
# The paper's mode shape (Eq. 49) at the tip. A true cantilever has -2, which would only scale the response.
_TIP = 2 * (math.cos(_ROOT) ** 2 - 1) / (math.cos(_ROOT) + math.cosh(_ROOT))
_GAIN = _TIP / (_FORCING**2 - _NATURAL**2)


class _Sinusoid(NamedTuple):
    """offset + amplitude * cos(rate * θ + phase), with amplitude and rate not negative."""

    offset: Array | float
    amplitude: Array | float
    rate: Array | float
    phase: Array | float


class DensityBenchmark:
    """A case study of Pourtakdoust and Khodabakhsh (2022), with one random input θ, and its exact solution.

    `response`, `pdf` and `cdf` are exact, and their arguments broadcast against each other. At t = 0 the response is
    deterministic, so it has no finite density.
    """

    def __init__(
        self,
        name: str,
        velocity: Callable[[Any, Any, Any], Any],
        initial: float,
        time: tuple[float, float],
        sinusoid: Callable[[Array], _Sinusoid],
    ) -> None:
        self._name, self._velocity, self._initial, self._sinusoid = name, velocity, initial, sinusoid
        self._time = check_interval(time, "time")

    @cached_property
    def problem(self) -> "DensityProblem":
        """The case as an `rt.DensityProblem`."""
        with quiet_import():  # late, since the exact solution does not need it
            import tensorflow as tf

            from ..density.problem import DensityProblem

        name, velocity = self._name, self._velocity
        inputs = {name: uniform(_LOW, _HIGH)}
        return DensityProblem(inputs, lambda p: velocity(tf, getattr(p, name), p.t), self._initial, self._time)

    def response(self, theta: ArrayLike, t: ArrayLike) -> Array:
        """The response at the time `t` when the input is `theta`."""
        offset, amplitude, rate, phase = self._at(t)
        return offset + amplitude * np.cos(rate * np.asarray(theta, dtype=float) + phase)

    def cdf(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The probability that the response is at most `x`."""
        level, first, last, deterministic = self._angles(x, t)
        gap = np.arccos(level.clip(-1, 1))

        def below(angle: Array) -> Array:
            """How much of (0, angle) has its cosine below the level."""
            turns, rest = np.divmod(angle, 2 * np.pi)
            return turns * 2 * (np.pi - gap) + np.clip(rest - gap, 0, 2 * (np.pi - gap))

        with np.errstate(divide="ignore", invalid="ignore"):
            share = ((below(last) - below(first)) / (last - first)).clip(0, 1)
        return np.where(deterministic, np.asarray(x) >= self._initial, share)[()]

    def pdf(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The density at `x`: a term for each θ that gives this response (Eq. 35). It is unbounded at a crest."""
        level, first, last, deterministic = self._angles(x, t)
        gap = np.arccos(level.clip(-1, 1))
        roots = sum((last - root) // (2 * np.pi) - (first - root) // (2 * np.pi) for root in (gap, -gap))
        with np.errstate(divide="ignore", invalid="ignore"):
            density = np.where(np.abs(level) < 1, roots / ((last - first) * self._at(t).amplitude * np.sin(gap)), 0)
        return np.where(deterministic, np.where(np.asarray(x) == self._initial, np.inf, 0), density)[()]

    def _at(self, t: ArrayLike) -> _Sinusoid:
        times = np.asarray(t, dtype=float)
        if not (valid := np.isfinite(times) & (times >= 0)).all():
            raise ValueError(f"t must be 0 or later, not {times[~valid][0]:g}.")
        return self._sinusoid(times)

    def _angles(self, x: ArrayLike, t: ArrayLike) -> tuple[Array, Any, Any, Any]:
        """The cosine that gives `x`, the range of its angle, and whether the response is deterministic."""
        offset, amplitude, rate, phase = self._at(t)
        deterministic = np.equal(amplitude * rate, 0)
        level = (np.asarray(x, dtype=float) - offset) / np.where(deterministic, 1, amplitude)
        return level, rate * _LOW + phase, rate * _HIGH + phase, deterministic


def uncertain_oscillator(*, time: tuple[float, float] = _WINDOW) -> DensityBenchmark:
    """x'' + ω² x = 0, released from x = 0.1, with `omega` uniform on (π/4, 3π/4). Case study I."""

    def velocity(tf: Any, omega: Any, t: Any) -> Any:
        return -_RELEASE * omega * tf.sin(omega * t)

    return DensityBenchmark("omega", velocity, _RELEASE, time, lambda t: _Sinusoid(0.0, _RELEASE, t, 0.0))


def free_cantilever(*, time: tuple[float, float] = _WINDOW) -> DensityBenchmark:
    """The tip of a beam w_tt + α² w_xxxx = 0 in its first mode, with `alpha` uniform on (π/4, 3π/4). Case study II."""

    def velocity(tf: Any, alpha: Any, t: Any) -> Any:
        frequency = alpha * _NATURAL
        return _TIP * frequency * (tf.cos(frequency * t) - tf.sin(frequency * t))

    def sinusoid(t: Array) -> _Sinusoid:  # Eq. 51, with the tip's negative sign moved into the phase
        return _Sinusoid(0.0, -_TIP * math.sqrt(2), _NATURAL * t, 3 * math.pi / 4)

    return DensityBenchmark("alpha", velocity, _TIP, time, sinusoid)


def forced_cantilever(*, time: tuple[float, float] = _WINDOW) -> DensityBenchmark:
    """The beam of `free_cantilever` with α = 1, its first mode loaded by sin(2t + ψ). Case study III.

    The input `psi` is uniform on (π/4, 3π/4).
    """

    def velocity(tf: Any, psi: Any, t: Any) -> Any:  # the derivative of Eq. 63; the paper's Eq. 64 is not
        own, forced = _NATURAL * t, _FORCING * t
        with_cosine = _FORCING * (tf.cos(own) - tf.cos(forced))
        with_sine = _FORCING * tf.sin(forced) - _NATURAL * tf.sin(own)
        free = _TIP * _NATURAL * (tf.cos(own) - tf.sin(own))
        return free + _GAIN * (with_cosine * tf.cos(psi) + with_sine * tf.sin(psi))

    def sinusoid(t: Array) -> _Sinusoid:  # Eq. 63
        own, forced = _NATURAL * t, _FORCING * t
        with_cosine = _GAIN * (_FORCING / _NATURAL * np.sin(own) - np.sin(forced))
        with_sine = _GAIN * (np.cos(own) - np.cos(forced))
        free = _TIP * (np.sin(own) + np.cos(own))
        return _Sinusoid(free, np.hypot(with_cosine, with_sine), 1.0, -np.arctan2(with_sine, with_cosine))

    return DensityBenchmark("psi", velocity, _TIP, time, sinusoid)
