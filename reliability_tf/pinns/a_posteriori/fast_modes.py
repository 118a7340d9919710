"""The fastest vibration of an ODE. A defect correction that cannot follow it would damp it, as the network has."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from ...networks.bsplines import SplineSpace
from ..gauss_newton.pointwise import Pointwise
from ..gauss_newton.sampler import Pool
from ..gauss_newton.vibration import fastest_vibration
from ..separable.ansatz import Separable
from ..separable.spaces import bisected
from . import constants

_POINTS = 64  # chosen: each costs a small eigenvalue problem, and fewer would miss a stiffness that acts only at times


def radians_of(equations: Pointwise, pool: Pool, net_at: Callable[[Array], Array]) -> float:
    """Over the whole interval, for the equations linearised about a network.

    It is 0 for a PDE, and for a periodic solution, in which no free vibration is left.
    """
    if len(equations.problem.domain) > 1 or equations.problem.periodic:
        return 0.0
    ((low, high),) = equations.problem.domain.values()
    values = pool.values[:, np.arange(_POINTS) % len(pool.weights)]
    points = np.vstack([low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS, values])
    return fastest_vibration(equations.linearised(0, points, net_at(points))[1], equations.orders[0], high - low)


def resolving(ansatz: Separable, radians: float) -> Separable:
    """The same function, on a mesh that keeps such a mode. Its damping goes as the cells' width to the fourth."""
    if not 0 < radians <= constants.MOST_RADIANS_SEPARABLE:
        return ansatz
    (axis,), widest = ansatz.space.axes, 2 / radians * (constants.DAMPING_OF_MESH / radians) ** (1 / 4)
    while (wider := bisected(axis, axis.widths > widest)).cells > axis.cells:
        axis = wider
    return ansatz.on(SplineSpace((axis,)))
