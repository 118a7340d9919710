"""Time marching: training an initial-value problem up to a horizon that moves forward.

Trained on all of its interval at once, a network can settle on a solution of the equations that does not follow from
the initial state, and join the two with a jump that few points see.
"""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...equations.time_coordinate import has_initial_conditions_only
from .placement import Horizon
from .pointwise import Pointwise
from .sampler import Pool, Sampler

# All chosen. Moving on sooner or further risks that jump; later or less far spends steps on a part of the problem.
_FIRST_SHARE, _GROWTH = 0.1, 1.5  # of the interval: seven horizons in all
_LEAST_STEPS, _MOST_STEPS = 3, 25  # on one horizon
_GOOD_LOSS, _FAIR_LOSS = 1e-4, 3e-3  # the second will do once the loss has stalled


def first_horizon(sampler: Sampler, pool: Pool) -> Horizon:
    """Along a coordinate that has conditions, soft or built in, at its start and nowhere else. Empty if none has."""
    problem = sampler.equations.problem
    for row, (name, ends) in reversed(list(enumerate(problem.domain.items()))):
        if not has_initial_conditions_only(problem, name, [{name: ends[0]}]):  # it is periodic, or spans a shape
            continue
        places, points = [term.at for term in problem.terms if name in term.at], sampler.even(0, pool, 8)[0]
        for end in ends:
            points[row] = end
            if any(_ignores_net(sampler.equations, field, points) for field in problem.fields):
                places.append({name: end})
        if places and has_initial_conditions_only(problem, name, places):
            return {name: _FIRST_SHARE}
    return {}


def solved_to_horizon(losses: Sequence[float]) -> bool:
    """Whether the losses on the present horizon are as good as they will soon be."""
    stalled = len(losses) >= 8 and min(losses[-4:]) > min(losses[:-4]) / 2
    good = losses[-1] < (_FAIR_LOSS if stalled else _GOOD_LOSS)
    return len(losses) >= (_LEAST_STEPS if good else _MOST_STEPS)


def next_horizon(horizon: Horizon) -> Horizon:
    """Empty once it would take in nearly all of the interval."""
    return {name: share * _GROWTH for name, share in horizon.items() if share * _GROWTH < 0.9}


def _ignores_net(equations: Pointwise, field: str, points: Array) -> bool:
    shape = (1, points.shape[1], len(equations.problem.fields))
    at_zero, at_one = (equations.field(field, (), points, np.full(shape, net)) for net in (0.0, 1.0))
    return np.allclose(at_zero, at_one, rtol=1e-13, atol=0)
