"""Signs that a separable network has settled on a false minimum, which time marching may avoid."""

import math

import numpy as np

from ..gauss_newton.vibration import rates_of_modes
from .mesh import Mesh
from .step import Step

# All chosen. They decide how long the training takes, and not whether its interval holds.
ROUGH = 0.02  # an error or a residual that is far from a solution
_SMOOTH = 4.0  # times the most that the cells' rough residuals could add up to. A late, narrow load can pass it too
_STABILITY_POINTS = 32  # each costs a small eigenvalue problem


def rough_everywhere(step: Step) -> bool:
    """As a false minimum is, on any mesh. A layer or a jump is rough in one place."""
    return bool(min(map(np.median, step.unresolved)) > max(ROUGH, step.worst / 20) / 2)


def held_at_equilibrium(step: Step, mesh: Mesh) -> bool:
    """Least squares can keep an ODE at an unstable equilibrium, by a smooth residual that no finer mesh removes."""
    (cells,), equations, places = step.unresolved, mesh.equations, mesh.rules[0].coordinates
    if math.sqrt(step.loss_after) <= max(ROUGH, _SMOOTH * math.sqrt(len(cells)) * step.worst):
        return False
    some = places[:, :: max(places.size // _STABILITY_POINTS, 1)]
    points = np.vstack([some, step.samples.values.repeat(some.size, axis=1)])
    slopes = equations.linearised(0, points, step.ansatz.along_axis(points, equations.orders[0]))[1]
    return bool(np.any(rates_of_modes(slopes, equations.orders[0], float(np.ptp(places))).real > 1))
