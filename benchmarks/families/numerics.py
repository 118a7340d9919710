"""Small solvers for the families' responses. Samples lie along the last axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special


def peak(values: np.ndarray) -> np.ndarray:
    """The maximum over evenly spaced rows, with a parabola through each local maximum and at each end."""
    before, middle, after = values[:-2], values[1:-1], values[2:]
    candidates = (middle >= before) & (middle >= after)
    candidates[[0, -1]] = True
    rows, columns = np.nonzero(candidates)
    a, b, c = before[rows, columns], middle[rows, columns], after[rows, columns]
    slope, bend = (c - a) / 2, a - 2 * b + c
    shift = np.clip(np.divide(-slope, bend, out=np.zeros_like(b), where=bend < 0), -1, 1)
    highest = values.max(axis=0)
    np.maximum.at(highest, columns, b + slope * shift + bend * shift**2 / 2)
    return highest


def subdivide(values: np.ndarray, parts: int) -> np.ndarray:
    """A piecewise linear record, with `parts` steps for each of its own."""
    return np.interp(np.arange((len(values) - 1) * parts + 1) / parts, np.arange(len(values)), values)


def modal_history(poles: np.ndarray, residues: np.ndarray, load: np.ndarray, step: float) -> np.ndarray:
    """Re Σ residue z, where z' = pole z + load from rest. It is exact for a load that is linear in each step."""
    growth = np.exp(poles * step)
    constant = residues * (growth - 1) / poles
    ramp = (constant / step - residues) / poles
    modes, history = np.zeros_like(constant), np.zeros((len(load), poles.shape[-1]))
    for i in range(1, len(load)):
        modes *= growth
        modes += load[i - 1] * constant + (load[i] - load[i - 1]) * ramp
        history[i] = modes.real.sum(axis=0)
    return history


def oscillator_history(frequencies: np.ndarray, decay: Any, gains: Any, load: np.ndarray, step: float) -> np.ndarray:
    """The sum over rows of x, where x'' + 2 decay x' + frequency² x = gain load, below critical damping."""
    damped = np.sqrt(frequencies**2 - decay**2)
    return modal_history(-decay + 1j * damped, -1j * gains / damped, load, step)


def runge_kutta(rates: Callable[[Any, Any], Any], x: Any, y: Any, duration: float, steps: int) -> np.ndarray:
    """The history of y, for two autonomous equations, by the classical method of fourth order."""
    h, history = duration / steps, [y]
    for _ in range(steps):
        a, b = rates(x, y)
        c, d = rates(x + h / 2 * a, y + h / 2 * b)
        e, f = rates(x + h / 2 * c, y + h / 2 * d)
        g, k = rates(x + h * e, y + h * f)
        x, y = x + h / 6 * (a + 2 * (c + e) + g), y + h / 6 * (b + 2 * (d + f) + k)
        history.append(y)
    return np.array(history)


def gauss(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes on (0, 1) as a column, and their weights."""
    nodes, weights = special.roots_legendre(points)
    return (nodes[:, None] + 1) / 2, weights / 2


def bisect(rising: Callable[[np.ndarray], np.ndarray], low: Any, high: Any) -> np.ndarray:
    """The zero of a rising function, or the nearer end if it has none."""
    for _ in range(40):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2


def invert_laplace(transform: Callable[[np.ndarray], np.ndarray], time: float, points: int) -> np.ndarray:
    """The midpoint rule on Talbot's contour, with the constants of Trefethen, Weideman and Schmelzer (2006)."""
    angle = (np.arange(points // 2)[:, None] + 0.5) * 2 * np.pi / points
    cot = 1 / np.tan(0.6407 * angle)
    s = points / time * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = 0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j
    return 2 / time * (np.exp(s * time) * transform(s) * slope).imag.sum(axis=0)


def stiff_pair(rates: Callable[[Any, Any], Any], jacobian: Callable[[Any, Any], Any], times: np.ndarray) -> np.ndarray:
    """The end of two autonomous equations from zero, by the linearly implicit Euler method, extrapolated to order 3."""
    state = 0 * np.array(rates(0.0, 0.0))
    for step in np.diff(times):
        (a, b, c, d), ends = jacobian(*state), []
        for parts in (1, 2, 3):
            h, (x, y) = step / parts, state
            p, q, r, s = 1 - h * a, h * b, h * c, 1 - h * d
            scale = h / (p * s - q * r)
            for _ in range(parts):
                f, g = rates(x, y)
                x, y = x + scale * (s * f + q * g), y + scale * (r * f + p * g)
            ends.append(np.array([x, y]))
        state = ends[0] / 2 - 4 * ends[1] + 4.5 * ends[2]
    return state
