"""Responses in closed form, for `density_accuracy.py`. `rt.deep_pdem` is given only their derivatives in time."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from scipy import stats

import reliability_tf as rt


class Case(NamedTuple):
    """`response(p, t)` takes tensors. `exact(t)` is its SciPy distribution, where that is known."""

    inputs: dict[str, Any]
    response: Callable[[Any, Any], Any]
    time: tuple[float, float]
    correlation: dict[tuple[str, str], float] | None = None
    exact: Callable[[float], Any] | None = None

    def problem(self) -> rt.DensityProblem:
        def velocity(p: Any) -> Any:
            with tf.GradientTape() as tape:
                tape.watch(t := p.t)
                response = self.response(p, t)
            return tape.gradient(response, t)

        return rt.DensityProblem(
            self.inputs, velocity, lambda p: self.response(p, p.t), self.time, correlation=self.correlation
        )

    def at(self, samples: dict[str, np.ndarray], t: float) -> np.ndarray:
        tensors = SimpleNamespace(**{name: tf.constant(values) for name, values in samples.items()})
        return self.response(tensors, tf.constant(np.full(len(next(iter(samples.values()))), t))).numpy()


def impulse(p: Any, t: Any) -> Any:
    natural = tf.sqrt(p.k / p.m)
    damped = natural * tf.sqrt(1 - p.zeta**2)
    return tf.exp(-p.zeta * natural * t) * tf.sin(damped * t) / damped


def filtered(p: Any, t: Any) -> Any:
    """x' + rate x = a sine series with random coefficients."""
    frequencies, rate, t = 0.4 * np.arange(1, 10) + 0.05, p.rate[:, None], t[:, None]
    shapes = rate * tf.sin(t * frequencies) + (tf.exp(-rate * t) - tf.cos(t * frequencies)) * frequencies
    return tf.reduce_sum(p.xi / (1 + 0.3 * np.arange(9)) * shapes / (rate**2 + frequencies**2), axis=1)


def beats(p: Any, t: Any) -> Any:
    return p.a * tf.sin(p.first * t + p.phase) + p.b * tf.exp(-p.decay * t) * tf.sin(p.second * t)


WAVES = np.arange(1.0, 11)

TUNED = {
    "growth": Case(
        {"k": rt.normal(mean=-1, std=0.7), "a": rt.gumbel(mean=5e6, cov=0.2)},
        lambda p, t: p.a * tf.exp(-p.k * t),
        (0, 2),
        {("k", "a"): 0.5},
    ),
    "impulse": Case(
        {"k": rt.lognormal(mean=40, cov=0.15), "m": rt.normal(mean=1, cov=0.05), "zeta": rt.uniform(0.02, 0.08)},
        impulse,
        (0, 5),
    ),
    "filtered": Case({"rate": rt.lognormal(mean=1, cov=0.3), "xi": rt.iid(stats.norm(), 9)}, filtered, (0, 6)),
    "ten_sines": Case(
        {"a": rt.iid(rt.normal(mean=1, std=0.3), 10)},
        lambda p, t: tf.reduce_sum(tf.sin(p.a * t[:, None] + tf.roll(p.a, 1, axis=1)), axis=1),
        (0, 3),
    ),
}

# These were first run after the defaults were settled.
SET_ASIDE = {
    "crack": Case(
        {"a": rt.lognormal(mean=1e-3, cov=0.25), "c": rt.lognormal(mean=4e-13, cov=0.2), "stress": rt.uniform(40, 70)},
        lambda p, t: (p.a**-0.5 - p.c / 2 * (1.77 * p.stress) ** 3 * t) ** -2,
        (0, 1e7),
    ),
    "carbonation": Case(
        {"k": rt.weibull(mean=4, cov=0.3), "n": stats.beta(4, 4, 0.4, 0.2), "skin": rt.gamma(mean=2, cov=0.8)},
        lambda p, t: p.skin + p.k * t**p.n,
        (0, 100),
    ),
    "heavy_tail": Case(
        {"force": stats.t(2), "rate": stats.expon(0.2)}, lambda p, t: p.force * (1 - tf.exp(-p.rate * t)), (0, 4)
    ),
    "pulse": Case(
        {"arrival": rt.uniform(2, 8), "size": rt.gumbel(mean=3, cov=0.2), "drift": rt.normal(mean=0, std=0.1)},
        lambda p, t: p.size * tf.tanh((t - p.arrival) / 0.3) + p.drift * t,
        (0, 10),
    ),
    "twenty_periods": Case({"w": rt.normal(mean=6.3, cov=0.05)}, lambda p, t: tf.cos(p.w * t), (0, 20)),
    "late_beats": Case(
        {
            "a": rt.lognormal(mean=1, cov=0.2),
            "b": rt.lognormal(mean=2, cov=0.2),
            "first": rt.normal(mean=2, cov=0.01),
            "second": rt.normal(mean=3, cov=0.01),
            "phase": rt.uniform(0, 1),
            "decay": rt.gamma(mean=0.02, cov=0.3),
        },
        beats,
        (48, 50),
        {("first", "second"): 0.7},
    ),
    "two_wells": Case(
        {"z": rt.iid(stats.norm(), 10)},
        lambda p, t: tf.tanh(t * (tf.reduce_mean(p.z, axis=1) + 0.2 * p.z[:, 0] * p.z[:, 1])),
        (0, 4),
    ),
    "normal_sum": Case(
        {"z": rt.iid(stats.norm(), 10)},
        lambda p, t: tf.reduce_sum(p.z * tf.sin(t[:, None] * WAVES) / WAVES, axis=1),
        (0, 3),
        exact=lambda t: stats.norm(0, np.linalg.norm(np.sin(t * WAVES) / WAVES)),
    ),
    "product": Case(
        {"f": rt.iid(stats.lognorm(0.2), 5)},
        lambda p, t: tf.exp(t * tf.reduce_sum(tf.math.log(p.f), axis=1)),
        (0, 2),
        exact=lambda t: stats.lognorm(0.2 * 5**0.5 * t),
    ),
}
