"""One step of three-stage Radau IIA collocation for a batch of large systems (Hairer and Wanner 1996, IV.8).

It is of order 5, damps what it cannot resolve, and takes the equations as they are written: implicit, of any order in
time, and with the boundary conditions as algebraic rows. Arrays of stages have shape `(unknowns, 3, samples)`.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...execution.samples import Samples
from .assembly import State
from .discretisation import Discretisation
from .linear import LinearSolver, Solve
from .newton import Mask, Norm

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.vander(NODES, 4, increasing=True)
_RATES = (_POWERS[:, :3] * np.arange(1, 4)) @ np.linalg.inv(_POWERS[:, 1:])  # from changes to derivatives at the nodes
_VALUES, _VECTORS = np.linalg.eig(_RATES)
_KEPT = [np.abs(_VALUES.imag).argmin(), _VALUES.imag.argmax()]  # the third system is the second's conjugate
_TO_MODES, _FROM_MODES = np.linalg.inv(_VECTORS)[_KEPT], _VECTORS[:, _KEPT] * [1, 2]

_ITERATIONS, _FIRST_ITERATIONS = 15, 40  # the first step may have to find algebraic fields from nothing
_REFRESH = 3  # iterations on one Jacobian
_ROUNDING = 1e-6  # a correction this small that no longer halves
_BEFORE_THE_END = 1e-12  # of the span, so that a load that jumps at the step's end is still the old one


class Step(NamedTuple):
    """What a step leaves for the next."""

    end: float
    length: float
    start: Array
    stages: Array
    values: list[Array]  # at its end, by order in time
    sizes: Array  # of each field so far
    found: Mask

    def extrapolated(self, length: float) -> Array:
        """The next step's stages. A much shorter step says little about those."""
        if not 0 < length <= 4 * self.length:
            return self.values[0][:, None].repeat(len(NODES), axis=1)
        powers = np.vander(1 + NODES * length / self.length, 4, increasing=True)
        start = self.start[:, None]
        return start + (powers[:, 1:] @ np.linalg.inv(_POWERS[:, 1:])) @ (self.stages - start)


class Radau:
    """For one batch. It keeps the last factorisation, which serves a linear problem until the step changes."""

    def __init__(self, space: Discretisation, solver: LinearSolver, norm: Norm, samples: Samples, tolerance: float):
        self._space, self._solver, self._norm, self._tolerance = space, solver, norm, tolerance
        self._samples = {name: np.concatenate([values] * len(NODES)) for name, values in samples.items()}
        self._time = space.formulation.time or ""
        self._origin, end = space.formulation.problem.domain[self._time]
        self._nudge = _BEFORE_THE_END * (end - self._origin)
        self._factorised: tuple[float, Array, list[Solve]] | None = None
        self.evaluations = self.factorisations = 0

    def begin(self, values: list[Array], found: Mask) -> Step:
        stages = values[0][:, None].repeat(len(NODES), axis=1)
        return Step(self._origin, 0.0, values[0], stages, values, self._norm.sizes(values[0]), found)

    def step(self, last: Step, end: float) -> Step:
        """Each sample stops iterating by itself. Those that had failed before are NaN."""
        length, first = end - last.end, last.end == self._origin
        # The first step's polynomial spans any jump between the initial and the boundary values.
        stages = last.extrapolated(length if last.end - last.length > self._origin + self._nudge else 0.0)
        times = {self._time: (last.end + NODES * length - [0, 0, self._nudge]).repeat(len(last.found))}
        going, found, before = last.found.copy(), np.zeros_like(last.found), np.full(len(last.found), np.nan)
        for iteration in range(_FIRST_ITERATIONS if first else _ITERATIONS):
            derivatives = [each.reshape(len(each), -1) for each in _derivatives(stages, last.values, length)]
            residuals, slopes = self._space.linearised(State(derivatives, self._samples, times))
            self.evaluations += len(NODES)
            if first or iteration % _REFRESH == 0:
                solves = self._solves(length, slopes.reshape(len(slopes), len(NODES), -1)[:, 1])
            modes = np.moveaxis(_TO_MODES @ residuals.reshape(len(residuals), len(NODES), -1), 1, 0)
            change = (_FROM_MODES @ np.stack([solves[0](modes[0].real), solves[1](modes[1])], axis=1)).real
            stages = np.where(going, stages - change, stages)
            sizes = np.maximum(last.sizes, self._norm.sizes(stages.transpose(1, 0, 2)))
            size = self._norm(change.transpose(1, 0, 2), sizes)
            rate = size / before
            left = np.where(rate < 0.5, size * rate / (1 - rate), size)
            found |= going & ((left <= self._tolerance) | ((size <= _ROUNDING) & (rate >= 0.5)))
            going, before = going & ~found & np.isfinite(size), size
            if not going.any():
                break
        stages[..., ~found] = np.nan
        values = [each[:, -1] for each in _derivatives(stages, last.values, length)[:-1]]
        return Step(end, length, last.values[0], stages, values, np.where(found, sizes, last.sizes), found)

    def _solves(self, length: float, slopes: Array) -> list[Solve]:
        kept = self._factorised
        if kept is None or abs(kept[0] / length - 1) > 1e-9 or not np.array_equal(kept[1], slopes, equal_nan=True):
            rates = _VALUES[_KEPT[0]].real / length, _VALUES[_KEPT[1]] / length
            solves = [self._solver.factorised(self._space.assembly.jacobian(slopes, rate)) for rate in rates]
            kept = self._factorised = length, slopes, solves
            self.factorisations += 3  # a complex one costs about two real ones
        return kept[2]


def _derivatives(stages: Array, start: list[Array], length: float) -> list[Array]:
    """Each order is the derivative of the polynomial through the one below."""
    found = [stages]
    for value in start:
        found.append((_RATES / length) @ (found[-1] - value[:, None]))
    return found
