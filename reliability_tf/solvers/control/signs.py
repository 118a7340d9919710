"""The discretisation error when every input is discrete: Pf is then exact, unless a sign is in doubt."""

import math

import numpy as np

from ...base.arrays import Array
from ...execution.samples import take
from ...inputs.inputs import Inputs
from ..limit_state import Discretised
from .richardson import GridStudy

DISTINCT_POINTS = 64  # chosen: the values nearest to zero, and others in case the limit state has plateaus


class Signs:
    def __init__(self, discretised: Discretised, inputs: Inputs, points: Array) -> None:
        self._discretised, self._samples, self.solves = discretised, inputs.joint.unstack(points), 0
        self._sizes = np.abs(self._values(discretised.level, len(points))).clip(1e-100, 1e100)
        self._study = GridStudy(
            discretised.solver,
            lambda level, count: (self._values(level, count).clip(-1e100, 1e100) / self._sizes[:count])[:, None],
            len(points),
            1.0,
            first=max(discretised.level - 2, 0),
            distance=lambda coarse, fine: float(np.abs(coarse - fine).max()),
        )

    def error(self, level: int) -> float:
        """In the reliability index: none if each value is further from zero than its error, and otherwise unknown."""
        study = self._study
        if math.isinf(error := study.checked_error(level)):
            return error
        return 0.0 if error < np.nanmin(np.abs(study.values(level))) else math.inf

    def _values(self, level: int, count: int) -> Array:
        own, self.solves = self._discretised, self.solves + count
        samples = take(self._samples, np.arange(count))
        return own.combine(own.solver.margins(own.modes, samples, level, retry=level == own.level).values)
