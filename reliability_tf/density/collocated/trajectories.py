"""The velocity integrated directly, for the initial condition at the window's start and for checking the result.

The rules are fixed, unlike our own method's time mesh, since the fingerprints of stored files are made from them.
"""

import numpy as np
from scipy import integrate, special

from ...base.arrays import Array
from ..dynamics import Dynamics

_NODES, _MOST_PANELS = 8, 1024  # chosen, not tuned: a velocity that needs more is refused
_START_TOLERANCE = 1e-3  # of the response's range. Chosen as a thirtieth of the default smoothing


def window_start(dynamics: Dynamics, variables: Array) -> Array:
    """The response when the window opens. The panels are doubled until it stands."""
    initial, opening = dynamics.initial(variables), dynamics.window[0]
    if opening == 0:
        return initial
    before, panels = np.full(len(initial), np.inf), 2
    while panels <= _MOST_PANELS:
        moved, travelled = composite_gauss(dynamics, variables, panels)
        scale = max(np.ptp(initial + moved), 0.01 * travelled.max())  # the second for a response with no spread
        if np.abs(moved - before).max() <= _START_TOLERANCE * scale:
            return initial + moved
        before, panels = moved, 2 * panels
    raise ValueError(
        f"The velocity changes too fast to be integrated from t = 0 to {opening:g} on {_MOST_PANELS * _NODES:,} "
        "nodes. Move the origin of time nearer to the window, and give the response there as initial."
    )


def composite_gauss(dynamics: Dynamics, variables: Array, panels: int) -> tuple[Array, Array]:
    """The integrals of the velocity and of its size, from t = 0 to the window's start."""
    (nodes, weights), count = special.roots_legendre(_NODES), variables.shape[1]
    step, moved, travelled = dynamics.window[0] / panels, np.zeros(count), np.zeros(count)
    for panel in range(panels):
        times = np.repeat(step * (panel + (nodes + 1) / 2), count)
        velocities = dynamics.velocity(np.tile(variables, _NODES), times).reshape(_NODES, -1)
        moved += step / 2 * weights @ velocities
        travelled += step / 2 * weights @ np.abs(velocities)
    return moved, travelled


def simpson(dynamics: Dynamics, variables: Array, times: Array) -> tuple[Array, float]:
    """The displacements since the first time, of shape `(times, n)`; and the greatest speed."""
    velocities = np.array([dynamics.velocity(variables, np.full(variables.shape[1], time)) for time in times])
    return integrate.cumulative_simpson(velocities, x=times, axis=0, initial=0), float(np.abs(velocities).max())
