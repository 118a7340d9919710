"""What a defect correction finds, for either form of the network, and the shift of the limit state that follows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import elementwise

from ...base.arrays import Array
from ..gauss_newton.context import LimitState
from ..gauss_newton.limit_state import StandardLimitState

# Along a normal, to bracket the nearest zero. Chosen: fine where a good network has it, and wide enough for a poor one.
_OFFSETS = np.array([-1.5, -0.5, -0.1, -0.01, 0, 0.01, 0.1, 0.5, 1.5])


@dataclass(frozen=True)
class Corrections:
    """What the defect correction found at each of some input points, a row each.

    Attributes:
        points: In standard normal space.
        corrected: A limit state at any input points, each with the correction of one of these rows.
        before: The limit state on the network.
        after: The limit state on the corrected solution.
        errors: How far off `after` may be, in signed columns. The first is from nonlinearity.
        residual_ratio: The share of the residual that the last correction left.
        loss: The loss that remains.
        sensitivity: To random residuals, as a ratio that is about 1 if the equations determine the limit state.
    """

    points: Array
    corrected: Callable[[LimitState, Array, np.ndarray], Array]
    before: Array
    after: Array
    errors: Array
    residual_ratio: Array
    loss: Array
    sensitivity: Array

    def shifts(self, limit_state: LimitState, normals: Array) -> Array:
        """How far along each normal the corrected limit state is zero, or NaN if that is not near."""

        def along_normal(offset: Array, rows: np.ndarray) -> Array:
            values = self.corrected(limit_state, self.points[rows] + offset[:, None] * normals[rows], rows)
            return np.where(values == 0, -1e-300, values)

        rows = np.arange(len(normals))
        failed = along_normal(np.tile(_OFFSETS, len(rows)), rows.repeat(len(_OFFSETS))).reshape(len(rows), -1) <= 0
        distances = np.where(failed[:, 1:] & ~failed[:, :-1], np.abs(_OFFSETS[1:] + _OFFSETS[:-1]), np.inf)
        cells, found = distances.argmin(axis=1), np.flatnonzero(np.isfinite(distances.min(axis=1)))
        shifts = np.full(len(rows), np.nan)
        if len(found):
            bracket = _OFFSETS[cells[found]], _OFFSETS[cells[found] + 1]
            shifts[found] = elementwise.find_root(along_normal, bracket, args=(found,), tolerances={"xatol": 1e-6}).x
        return shifts


class Corrector(Protocol):
    """A defect correction for one network. `work` is what one input point costs, in the units of its training's."""

    @property
    def g(self) -> StandardLimitState:
        """The limit state on the network."""

    @property
    def work(self) -> float: ...

    @property
    def too_fast(self) -> bool:
        """Whether an ODE has a vibration that it cannot follow."""

    def at(self, points: Array) -> Corrections: ...

    def is_ill_posed(self, point: Array) -> bool: ...

    def suspects(self, points: Array, margins: Array) -> np.ndarray:
        """The indices of those points where the network's error is likeliest to be as large as the `margins`."""
