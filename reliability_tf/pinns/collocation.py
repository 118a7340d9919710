"""Latin hypercube collocation points."""

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..base.arrays import Array
from ..equations.problem import PhysicsProblem
from ..equations.terms import Term
from ..geometry.domain import spread_over
from ..inputs.inputs import Inputs

_BOX_DEVIATIONS = 5  # as in Zhang and Shafieezadeh (2022)


def latin_hypercube(
    problem: PhysicsProblem, term: Term, count: int, collocation: str, rng: np.random.Generator
) -> Array:
    """A point matrix for one term of the loss."""
    unit = qmc.LatinHypercube(len(problem.domain) + problem.inputs.dimension, rng=rng).random(count)
    return from_unit_cube(problem, term, unit, collocation)


def from_unit_cube(problem: PhysicsProblem, term: Term, unit: Array, collocation: str = "distribution") -> Array:
    """Even points of the term's place. `unit` has a column for each coordinate and then each random variable."""
    coordinates = spread_over(problem.domain, term.at, unit[:, : len(problem.domain)].T)
    inputs, for_inputs = problem.inputs, unit[:, len(coordinates) :]
    if collocation == "box":
        low, high = _box(inputs)
        variables = low + (high - low) * for_inputs
    else:
        variables = inputs.joint.stack(inputs.from_standard(special.ndtri(for_inputs.clip(1e-16, 1 - 1e-16))))
    return np.vstack([*coordinates, variables.T])


def _box(inputs: Inputs) -> Array:
    """The mean ± 5 standard deviations of each variable, within its support."""
    bounds = np.empty((2, inputs.dimension))
    for name, marginal in inputs.joint.marginals.items():
        mean, std = marginal.moments()
        if not np.isfinite(std):
            raise ValueError(f'{name!r} has no finite variance to size a box by. Use collocation="distribution".')
        for side, sign in enumerate((-1, 1)):
            bounds[side, inputs.joint.columns[name]] = np.clip(mean + sign * _BOX_DEVIATIONS * std, *marginal.support())
    return bounds
