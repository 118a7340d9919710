"""Newton's method for a batch, with each sample's own damping and stop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Mask
from ...execution.samples import Rows
from .discretisation import Discretisation
from .linear import LinearSolver

_TOLERANCE = 1e-10  # of a field's size; far enough below any level's error for differences of g to be smooth
_ROUNDING = 1e-5  # a correction this small that no longer halves is rounding, as in a fine mesh of a beam
_ITERATIONS, _HALVINGS = 60, 10  # a fourth power that starts 1e4 times too high needs 32 iterations
_NEGLIGIBLE = 1e-5  # of the size at which a field would matter to the others
_LOST = 1e-2  # it takes a condition number of 1e14 to lose this much to rounding


class Norm:
    """The size of a change, with each field against its own size, so that units do not matter.

    Attributes:
        scales: For each unknown, the relative size at which its field weighs as much in the equations as the others.
    """

    def __init__(self, space: Discretisation, entries: Array) -> None:
        self._parts, self._relevance = list(space.unknowns.values()), space.relevance[:, None]
        self._balanced = _balanced_sizes(space, entries)
        self.scales = self._balanced.repeat([part.stop - part.start for part in self._parts])

    def sizes(self, values: Array) -> Array:
        """Of each field, by sample. The first axis but one runs over the unknowns."""
        weighted = np.abs(values) * self._relevance
        return np.array([weighted[..., part, :].reshape(-1, values.shape[-1]).max(axis=0) for part in self._parts])

    def floored(self, sizes: Array) -> Array:
        """A field that is zero but for rounding has no size of its own to be measured against."""
        return sizes + _NEGLIGIBLE * self._balanced[:, None] * self.largest(sizes) + np.finfo(float).tiny

    def largest(self, sizes: Array) -> Array:
        """Over the fields, each by its weight in the equations."""
        return (sizes / self._balanced[:, None]).max(axis=0)

    def __call__(self, change: Array, sizes: Array) -> Array:
        return (self.sizes(change) / self.floored(sizes)).max(axis=0)


def _balanced_sizes(space: Discretisation, entries: Array) -> Array:
    """The scaling of Curtis and Reid (1972), on the blocks of equations by fields of one Jacobian."""
    assembly, fields = space.assembly, len(space.unknowns)
    equation_of = np.full(assembly.shape[0], -1)
    equation_of[space.equation_rows] = np.arange(len(space.equation_rows))[:, None]
    field_of = np.arange(fields).repeat([part.stop - part.start for part in space.unknowns.values()])
    blocks = np.zeros((len(space.equation_rows) + 1, fields))
    np.add.at(
        blocks, (equation_of[assembly.rows], field_of[assembly.columns]), np.nan_to_num(np.abs(entries), posinf=0)
    )
    equations, used = np.nonzero(blocks[:-1])
    design = np.hstack([np.eye(fields)[used], np.eye(len(blocks) - 1)[equations]])
    logarithms = np.linalg.lstsq(design, -np.log(blocks[equations, used]))[0][:fields]
    return np.exp(logarithms - logarithms.mean())


class Root(NamedTuple):
    values: Array
    found: Mask
    undefined: Mask  # the residual was NaN at the start


Equations = Callable[[Array, Rows], tuple[Array, Array]]  # residuals and slopes, of these samples of the batch


def damped_newton(space: Discretisation, solver: LinearSolver, norm: Norm, equations: Equations, start: Array) -> Root:
    """A step is halved until the next correction, with the same Jacobian, is smaller (Deuflhard 2004, section 3.3).

    A linear problem thus takes one factorisation and two evaluations.
    """
    values, rows = start.copy(), np.arange(start.shape[1])
    residuals, slopes = equations(values, rows)
    found, undefined = np.zeros(len(rows), bool), ~np.isfinite(residuals).all(axis=0)
    for _ in range(_ITERATIONS):
        solve, current = solver.factorised(space.assembly.jacobian(slopes)), values[:, rows]
        step = -solve(residuals)
        sizes = np.maximum(norm.sizes(current), norm.sizes(current + step))
        length, damping = norm(step, sizes), np.ones(len(rows))
        trying = np.flatnonzero(np.isfinite(length))
        for halving in range(_HALVINGS + 1):
            if len(trying):
                trial = current[:, trying] + damping[trying] * step[:, trying]
                residuals[:, trying], slopes[:, trying] = equations(trial, rows[trying])
            correction = -solve(residuals)
            remaining = norm(correction, sizes)
            trying = np.flatnonzero(~(remaining <= (1 - damping / 4) * length) & (length > _ROUNDING))
            if not len(trying) or halving == _HALVINGS:
                break
            damping[trying] /= 2
        stalled = (length <= _ROUNDING) & (remaining > length / 2)
        done = (damping == 1) & ((remaining <= _TOLERANCE) | stalled) & np.isfinite(remaining)
        values[:, rows] = current + damping * step + np.where(done, correction, 0)
        found[rows[done]] = True
        going = ~done & np.isfinite(remaining) & np.isfinite(length)
        if not going.any():
            break
        rows, residuals, slopes = rows[going], residuals[:, going], slopes[:, going]
    return Root(values, found, np.asarray(undefined))


def undetermined_field(space: Discretisation, solver: LinearSolver, norm: Norm, entries: Array) -> str | None:
    """A field with a part that one sample's Jacobian cannot see: known unknowns then do not come back from it."""
    if not np.isfinite(entries).all():
        return None
    known = norm.scales[:, None] * (1 + np.random.default_rng(0).random((space.size, 1)))
    with np.errstate(all="ignore"):
        lost = solver.factorised(entries)(solver.matrix(entries[:, 0]) @ known) - known
    shares = np.nan_to_num(norm.sizes(lost) / norm.sizes(known), nan=np.inf)[: len(space.formulation.problem.fields), 0]
    return space.formulation.fields[shares.argmax()] if shares.max() > _LOST else None
