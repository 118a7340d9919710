"""Training an initial-value problem on a growing part of its interval.

Trained on all of it at once, a network can settle on a solution of the equations that does not follow from the
initial state, and join the two with a jump that few points see.
"""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from .pointwise import Pointwise
from .sampler import Pool, Sampler

_FIRST_SHARE, _GROWTH = 0.1, 1.5
_LEAST_STEPS, _MOST_STEPS = 3, 25  # on one horizon
_GOOD_LOSS, _FAIR_LOSS = 1e-4, 3e-3


class Marching:
    def __init__(self, coordinate: str) -> None:
        self._coordinate, self._share = coordinate, _FIRST_SHARE

    @classmethod
    def of(cls, equations: Pointwise, sampler: Sampler, pool: Pool) -> "Marching | None":
        """Along a coordinate that has conditions, soft or built in, at its start and nowhere else."""
        problem = equations.problem
        for row, (name, (low, high)) in reversed(list(enumerate(problem.domain.items()))):
            if any(name in pair for pair in problem.domain.shapes):
                continue
            places = {term.at[name] for term in problem.terms if name in term.at}
            points = sampler.even(0, pool, 8)[0]
            for end in (low, high):
                points[row] = end
                if any(_ignores_net(equations, field, points) for field in problem.fields):
                    places.add(end)
            if places == {low}:
                return cls(name)
        return None

    @property
    def horizon(self) -> dict[str, float]:
        return {self._coordinate: self._share}

    def moves_on(self, losses: Sequence[float]) -> bool:
        """Extend the horizon if the losses on the present one are as good as they will soon be."""
        stalled = len(losses) >= 8 and min(losses[-4:]) > min(losses[:-4]) / 2
        good = losses[-1] < (_FAIR_LOSS if stalled else _GOOD_LOSS)
        if len(losses) < (_LEAST_STEPS if good else _MOST_STEPS):
            return False
        self._share = self._share * _GROWTH if self._share * _GROWTH < 0.9 else 1.0
        return True

    def unless_done(self) -> "Marching | None":
        return self if self._share < 1 else None


def _ignores_net(equations: Pointwise, field: str, points: Array) -> bool:
    shape = (1, points.shape[1], len(equations.problem.fields))
    at_zero, at_one = (equations.field(field, (), points, np.full(shape, net)) for net in (0.0, 1.0))
    return np.allclose(at_zero, at_one, rtol=1e-13, atol=0)
