"""Solving one sparse linear system for each sample. All share a pattern, and one that is singular gives NaN."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ...base.arrays import Array
from .discretisation import Discretisation

Solve = Callable[[Array], Array]

_WIDEST_BAND = 160  # measured: from about here SuperLU's ordering saves more than LAPACK's dense loops gain
_DAMPING = 1e-14  # of the normal equations' diagonal; it slows the iteration on what is undetermined, and no more


class LinearSolver:
    """Rows are scaled to the same size, which takes the user's units out of pivoting and of least squares.

    Args:
        scales: A typical size for each unknown.
    """

    def __init__(self, space: Discretisation, scales: Array) -> None:
        self._assembly, self._eliminated = space.assembly, space.eliminated
        self._scales = scales[space.assembly.columns, None]
        self._starts = np.searchsorted(space.assembly.rows, np.arange(space.assembly.shape[0] + 1))
        self.square = space.assembly.shape[0] == space.size
        self._emphasis = 1.0 if self.square or space.emphasis is None else space.emphasis[:, None]

    def factorised(self, entries: Array) -> Solve:
        weights = self.row_weights(entries)
        entries = entries * weights[self._assembly.rows]
        if self.banded:
            solve = self._band.factorised(entries)
        else:
            solve = partial(_by_column, [self._one(column) for column in entries.T], self._assembly.shape[1])
        return lambda residuals: solve(residuals * weights)

    def row_weights(self, entries: Array) -> Array:
        sums = self._assembly.row_sums(np.abs(entries) * self._scales)
        return self._emphasis / np.where(sums > 0, sums, 1)

    def matrix(self, entries: Array) -> sparse.csr_array:
        """Of one sample."""
        return sparse.csr_array((entries, self._assembly.columns, self._starts), self._assembly.shape)

    @property
    def banded(self) -> bool:
        return self.square and not self._eliminated and self._band.below + self._band.above <= _WIDEST_BAND

    @cached_property
    def _band(self) -> "_Band":
        return _Band(self.matrix(np.ones(len(self._assembly.rows))))

    def _one(self, entries: Array) -> Solve | None:
        if not np.isfinite(entries).all():
            return None
        matrix = self.matrix(np.ascontiguousarray(entries))
        try:
            if not self.square:
                return _least_squares(matrix)
            return _condensed(matrix, self._eliminated) if self._eliminated else _lu(matrix)
        except RuntimeError:  # SuperLU's word for singular
            return None


def _by_column(solves: list[Solve | None], size: int, residuals: Array) -> Array:
    found = np.full((size, len(solves)), np.nan, residuals.dtype)
    for index, solve in enumerate(solves):
        if solve:
            found[:, index] = solve(residuals[:, index])
    return found


def _lu(matrix: sparse.csr_array, threshold: float = 0.01) -> Solve:
    """The pattern is nearly symmetric, so an ordering for that, and pivots on the diagonal, leave the least fill."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=threshold, options=options).solve


def _condensed(matrix: sparse.csr_array, count: int) -> Solve:
    """By the Schur complement of the last, diagonal block."""
    upper, lower = matrix[:-count], matrix[-count:]
    inverse, coupling, below = 1 / matrix.diagonal()[-count:], upper[:, -count:], lower[:, :-count]
    kept = _lu(upper[:, :-count] - coupling @ (sparse.diags_array(inverse) @ below))

    def solve(residuals: Array) -> Array:
        first = kept(residuals[:-count] - coupling @ (inverse * residuals[-count:]))
        return np.r_[first, inverse * (residuals[-count:] - below @ first)]

    return solve


def _least_squares(matrix: sparse.csr_array) -> Solve:
    """By the normal equations. Newton's iteration around it recovers the digits that they lose."""
    adjoint, solve = matrix.conj().T.tocsr(), normal_equations(matrix)
    return lambda residuals: solve(adjoint @ residuals)


def normal_equations(matrix: sparse.csr_array) -> Solve:
    normal = matrix.conj().T.tocsr() @ matrix
    diagonal = normal.diagonal().real
    scaling = sparse.diags_array(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)))
    solve = _lu(scaling @ normal @ scaling + _DAMPING * sparse.eye_array(len(diagonal)), threshold=0)
    return lambda right: scaling @ solve(scaling @ right)


class _Band:
    """The systems of a batch, end to end, as one banded matrix for LAPACK."""

    def __init__(self, pattern: sparse.csr_array) -> None:
        self._columns = csgraph.reverse_cuthill_mckee((pattern.T @ pattern).tocsr(), symmetric_mode=True)
        self._places = np.argsort(self._columns)
        self._rows = np.argsort((pattern @ self._places) / np.maximum(np.diff(pattern.indptr), 1), kind="stable")
        rows, columns = np.argsort(self._rows).repeat(np.diff(pattern.indptr)), self._places[pattern.indices]
        self.below, self.above = int(max((rows - columns).max(), 0)), int(max((columns - rows).max(), 0))
        self._height = 2 * self.below + self.above + 1
        self._slots = columns * self._height + self.below + self.above + rows - columns

    def factorised(self, entries: Array) -> Solve:
        size, diagonal = len(self._rows), self.below + self.above
        factorise, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (entries,))
        band = np.zeros((entries.shape[1], size * self._height), entries.dtype)
        # A NaN would spread to the next sample through the zeros between them.
        unusable = ~np.isfinite(entries).all(axis=0)
        band[:, self._slots] = np.where(unusable, 0, entries).T if unusable.any() else entries.T
        factors, pivots, _ = factorise(band.reshape(-1, self._height).T, self.below, self.above, overwrite_ab=True)
        singular = (factors[diagonal].reshape(-1, size) == 0).any(axis=1)
        factors[diagonal, singular.repeat(size)] = 1

        def solve(residuals: Array) -> Array:
            skipped = singular | ~np.isfinite(residuals).all(axis=0)
            ordered = np.where(skipped, 0, residuals[self._rows]).T.reshape(-1, 1)
            found = substitute(factors, self.below, self.above, ordered, pivots)[0].reshape(-1, size)
            if len(found) > 1 and not np.isfinite(found).all():  # an overflow spreads in the same way
                parts = [np.s_[index * size : (index + 1) * size] for index in range(len(found))]
                for row, part in zip(found, parts, strict=True):
                    own = factors[:, part], self.below, self.above, ordered[part], pivots[part] - part.start
                    row[:] = substitute(*own)[0][:, 0]
            found[skipped] = np.nan
            return found.T[self._places]

        return solve
