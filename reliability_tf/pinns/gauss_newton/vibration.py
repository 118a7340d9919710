"""Whether a PDE has modes of vibration. Least squares damps those that it cannot resolve, at a small residual."""

import math

import numpy as np

from ...equations.time_coordinate import is_time
from .frozen import Frozen

_WAVENUMBER = 3 * math.pi  # of the third mode, the first that a coarse mesh is likely to lose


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
