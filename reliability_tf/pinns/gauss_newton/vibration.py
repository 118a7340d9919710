"""The modes of vibration of the equations. Least squares damps those that it cannot resolve, at a small residual."""

import math

import numpy as np

from ...base.arrays import Array
from ...equations.time_coordinate import is_time
from ...networks.taylor import Order
from .frozen import Frozen, roots_of

_WAVENUMBER = 3 * math.pi  # of the third mode, the first that a coarse mesh is likely to lose
_LIGHT_DAMPING = 0.25  # of critical. Chosen: a mode with more is gone within two cycles
_MOST_RADIANS = 1e6  # chosen: a larger root may be an infinite one, spoilt by rounding


def vibrates(frozen: Frozen) -> bool:
    """It does if it has inertia, or if it is of first order and has underdamped waves that run both ways."""
    problem = frozen.problem
    places = [term.at for term in problem.terms]
    times = [row for row, name in enumerate(problem.domain) if is_time(problem, name, places)]
    if len(problem.domain) < 2 or not times:
        return False
    if frozen.order_along(times[-1]) > 1:
        return True
    with np.errstate(all="ignore"):  # a nonlinear equation may degenerate at one of the states
        states = (np.full(len(problem.fields), value) for value in (0.0, 1.0))
        rates = np.concatenate([frozen.roots(times[-1], 0.5, state, _WAVENUMBER) for state in states])
    return all(np.any(sign * rates.imag > np.abs(rates.real) + 1e-6) for sign in (1, -1))


def rates_of_modes(slopes: Array, orders: tuple[Order, ...], length: float) -> Array:
    """The complex exponents of an ODE's modes, over this `length`.

    The `slopes` are those of the equations at some points of a solution, by equation, order, point and field.
    """
    with np.errstate(all="ignore"):
        scaled = slopes / np.array([length ** len(order) for order in orders])[:, None, None]
        rates = np.concatenate([roots_of(each, orders, 0) for each in np.moveaxis(scaled, 2, 0)])
    return rates[np.abs(rates) < _MOST_RADIANS]


def fastest_vibration(slopes: Array, orders: tuple[Order, ...], length: float) -> float:
    """The radians that an ODE's fastest lightly damped mode turns through over this `length`, or 0 if it has none."""
    if slopes.shape[-1] * len(orders[-1]) < 2:
        return 0.0
    rates = rates_of_modes(slopes, orders, length)
    return float(np.abs(rates[np.abs(rates.real) < _LIGHT_DAMPING * np.abs(rates)]).max(initial=0))
