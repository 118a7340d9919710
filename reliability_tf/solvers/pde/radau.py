"""One step of three-stage Radau IIA collocation for a batch of large systems (Hairer and Wanner 1996, IV.8).

It is of order 5, damps what it cannot resolve, and takes the equations as they are written: implicit, of any order in
time, and with the boundary conditions as algebraic rows. Arrays of stages have shape `(unknowns, 3, samples)`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...base.arrays import Array, Mask
from ...execution.samples import Samples
from ..ode.tableau import NODES
from .assembly import State
from .discretisation import Discretisation
from .linear import LinearSolver, Solve
from .newton import Norm

_POWERS = np.vander(NODES, 4, increasing=True)
_RATES = (_POWERS[:, :3] * np.arange(1, 4)) @ np.linalg.inv(_POWERS[:, 1:])  # from changes to derivatives at the nodes
_VALUES, _VECTORS = np.linalg.eig(_RATES)
_KEPT = [np.abs(_VALUES.imag).argmin(), _VALUES.imag.argmax()]  # the third system is the second's conjugate
_TO_MODES, _FROM_MODES = np.linalg.inv(_VECTORS)[_KEPT], _VECTORS[:, _KEPT] * [1, 2]

_FULL_ITERATIONS, _HALVINGS = 25, 4  # chosen: a contact's edge moves by about a node an iteration
_LEAPS = 2  # steps that do not lower the residual; more are a sign that there is no solution
_STIFFER = 4.0  # chosen: corrections that are so much too small still fall by a quarter each time
_ITERATIONS, _FIRST_ITERATIONS = 12, 40  # the first step may have to find algebraic fields from nothing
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
        self._samples, self._time = samples, space.formulation.time or ""
        self._origin, end = space.formulation.problem.domain[self._time]
        self._nudge = _BEFORE_THE_END * (end - self._origin)
        self._factorised: tuple[float, Array, list[Solve]] | None = None
        self.evaluations = self.factorisations = 0
        self.latest: tuple[Array, Array]  # the residuals and slopes of the first sample, at the last stage

    def begin(self, values: list[Array], found: Mask) -> Step:
        stages = values[0][:, None].repeat(len(NODES), axis=1)
        return Step(self._origin, 0.0, values[0], stages, values, self._norm.sizes(values[0]), found)

    def step(self, last: Step, end: float, *, insist: bool = True) -> Step:
        """Samples that had failed before are NaN. Without `insist`, so are those that need a shorter step."""
        length = end - last.end
        # The first step's polynomial spans any jump between the initial and the boundary values.
        guess = last.extrapolated(length if last.end - last.length > self._origin + self._nudge else 0.0)
        stages, found = self._simplified_newton(last, length, guess)
        for row in np.flatnonzero(last.found & ~found).tolist() if insist and self._solver.square else ():
            stages[..., [row]], found[row] = self._full_newton(last, length, row)
        stages[..., ~found] = np.nan
        sizes = np.fmax(last.sizes, self._norm.sizes(stages.transpose(1, 0, 2)))
        values = [each[:, -1] for each in _derivatives(stages, last.values, length)[:-1]]
        return Step(end, length, last.values[0], stages, values, sizes, found)

    def _linearised(self, last: Step, length: float, stages: Array, rows: slice) -> tuple[Array, Array]:
        """Residuals and slopes, each with an axis of stages."""
        start, count = [each[:, rows] for each in last.values], stages.shape[-1]
        derivatives = [each.reshape(len(each), -1) for each in _derivatives(stages, start, length)]
        times = {self._time: (last.end + NODES * length - [0, 0, self._nudge]).repeat(count)}
        samples = {name: np.concatenate([values[rows]] * len(NODES)) for name, values in self._samples.items()}
        residuals, slopes = self._space.linearised(State(derivatives, samples, times))
        return residuals.reshape(-1, len(NODES), count), slopes.reshape(-1, len(NODES), count)

    def _size(self, change: Array, stages: Array, before: Array) -> Array:
        return self._norm(change.transpose(1, 0, 2), np.maximum(before, self._norm.sizes(stages.transpose(1, 0, 2))))

    def _simplified_newton(self, last: Step, length: float, stages: Array) -> tuple[Array, Mask]:
        """With one Jacobian for all stages, which decouples them. Each sample stops by itself."""
        going, found, before = last.found.copy(), np.zeros_like(last.found), np.full(len(last.found), np.nan)
        first = last.end == self._origin
        for iteration in range(_FIRST_ITERATIONS if first else _ITERATIONS):
            residuals, slopes = self._linearised(last, length, stages, slice(None))
            self.evaluations, self.latest = self.evaluations + len(NODES), (residuals[:, -1, :1], slopes[:, -1, :1])
            if first or iteration % _REFRESH == 0:
                solves = self._solves(length, used := slopes[:, 1])
            modes = np.moveaxis(_TO_MODES @ residuals, 1, 0)
            change = (_FROM_MODES @ np.stack([solves[0](modes[0].real), solves[1](modes[1])], axis=1)).real
            stages = np.where(going, stages - change, stages)
            size = self._size(change, stages, last.sizes)
            rate = size / np.minimum(before, 1)  # the way back from a wild iterate is no sign of convergence
            left = np.where(rate < 0.5, size * rate / (1 - rate), size)
            ending = going & ((left <= self._tolerance) | ((size <= _ROUNDING) & (rate >= 0.5)))
            found |= ending & ~self._too_stiff(length, used, slopes, ending)
            going, before = going & ~ending & np.isfinite(size), size
            if not going.any():
                break
        return stages, found

    def _too_stiff(self, length: float, used: Array, slopes: Array, asked: Mask) -> Mask:
        """A Jacobian from within a contact makes every correction small, however wrong the other stages are."""
        stiff = np.zeros_like(asked)
        if asked.any() and len(
            rows := np.flatnonzero(asked & (abs(used)[:, None] > _STIFFER * abs(slopes)).any((0, 1)))
        ):
            each = np.concatenate([used[:, None, rows], slopes[..., rows]], axis=1)
            entries = self._space.assembly.jacobian(each.reshape(len(each), -1), _VALUES[_KEPT[0]].real / length)
            weights = self._solver.row_weights(entries).reshape(-1, *each.shape[1:])
            stiff[rows] = (weights > _STIFFER * weights[:, :1]).any(axis=(0, 1))
        return stiff

    def _full_newton(self, last: Step, length: float, row: int) -> tuple[Array, bool]:
        """For one sample whose Jacobian changes abruptly within the step, as on contact or on melting."""
        rows, assembly, solver = slice(row, row + 1), self._space.assembly, self._solver
        stages, before = last.values[0][:, None, rows].repeat(len(NODES), axis=1), np.inf
        leaps = 0
        residuals, slopes = self._linearised(last, length, stages, rows)
        for _ in range(_FULL_ITERATIONS):
            blocks = 0
            for order in range(len(last.values) + 1):
                own = [solver.matrix(each) for each in assembly.part(slopes[..., 0], order).T.copy()]
                coupling = sparse.kron(np.linalg.matrix_power(_RATES / length, order), sparse.eye_array(len(stages)))
                blocks = blocks + sparse.block_diag(own, "csr") @ coupling
            weights = solver.row_weights(assembly.jacobian(slopes[..., 0], 1 / length)).T.ravel()
            try:
                solve = splu(sparse.csc_array(sparse.diags_array(weights) @ blocks)).solve
            except RuntimeError:  # singular, or NaN
                break
            misfit = weights * residuals.T.ravel()
            change = solve(misfit).reshape(1, len(NODES), -1).T
            size = self._size(change, stages - change, last.sizes[:, rows])[0]
            if size <= self._tolerance or before / 2 <= size <= _ROUNDING:
                return stages - change, True
            # If no shorter step lowers the residual, the whole one is the way past a kink.
            for damping in (*0.5 ** np.arange(_HALVINGS), 1):
                residuals, slopes = self._linearised(last, length, stages - damping * change, rows)
                if np.linalg.norm(weights * residuals.T.ravel()) < np.linalg.norm(misfit):
                    break
            else:
                if (leaps := leaps + 1) > _LEAPS:
                    break
            stages, before = stages - damping * change, size
        return stages, False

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
