"""The points and the values of fields at which a problem's functions are tried."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import qmc

from ...base.arrays import Array
from ...geometry.domain import Place, spread_over
from ..problem import PhysicsProblem
from .trial import Batch, Key, size_of

_POINTS = 48  # chosen to keep the checks under a second; more lines would find smaller inclusions
_WIDENING, _TAIL = 1.5, 4.5  # in standard normal space; chosen, as training reaches about as far for a Pf of 1e-3
_DECADES = 15  # either way from 1; chosen to span SI units, from a diffusivity of 1e-12 to a modulus of 1e11


def trial_points(problem: PhysicsProblem, at: Place) -> dict[Key, Array]:
    """Coordinates spread over a place, and inputs."""
    rng = np.random.default_rng(0)
    unit = qmc.LatinHypercube(len(problem.domain), rng=rng).random(_POINTS)
    u = (_WIDENING * rng.standard_normal((_POINTS, problem.inputs.dimension))).clip(-_TAIL, _TAIL)
    # A branch may be taken only in one input's tail, where the failures are. Half of the points can go to that.
    axes = np.arange(min(u.shape[1], _POINTS // 4))
    u[2 * axes, axes], u[2 * axes + 1, axes] = _TAIL, -_TAIL
    inputs = problem.inputs.from_standard(u)
    return {**dict(zip(problem.domain, spread_over(problem.domain, at, unit.T), strict=True)), **inputs}


def with_fields(points: Batch, keys: Sequence[Key]) -> list[dict[Key, Array]]:
    """The size of a field is unknown before training, so these batches try many.

    In the first all are between 0 and 1, where most functions are defined. Then come those of temperatures in kelvins.
    In the rest each value has its own size and sign, so that every part of an equation is the largest somewhere.
    """
    rng, shape = np.random.default_rng(0), (len(keys), size_of(points))
    wide = 10 ** rng.uniform(-_DECADES, _DECADES, (2, *shape))
    # With many parts, all would seldom be small at once.
    together = np.logspace(-2 * _DECADES, _DECADES, shape[1]) * rng.uniform(0.5, 1, shape)
    trials = rng.uniform(0.1, 0.9, shape), rng.uniform(300, 900, shape), together, wide[0]
    return [
        {**points, **dict(zip(keys, values, strict=True))} for values in (*trials, wide[1] * rng.choice([-1, 1], shape))
    ]


def within_shapes(problem: PhysicsProblem, function: Callable[[Batch], Array], batch: Batch) -> Array:
    """Its values, or NaN at points of the domain's bounding box that are not in the domain."""
    inside = np.ones(size_of(batch), bool)
    for (x, y), shape in problem.domain.shapes.items():
        inside &= shape.contains(batch[x], batch[y])
    return np.where(inside, function(batch), np.nan)
