"""The Gauss points of a spline space, for the equations and for each condition."""

import math
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ...base.arrays import Array
from ...equations.terms import Term
from ...networks.bsplines import Axis, SplineSpace, rows_of
from ...networks.scaling import Scaling
from ...networks.taylor import Order
from ..gauss_newton.pointwise import Pointwise

# Along each axis. Chosen: with three, the residual of a regular oscillation can vanish at them all.
_LEAST_POINTS = 4
# Along the whole axis of a dense mesh, by the number of coordinates. Chosen: a load that is narrower is missed.
_DENSE_POINTS = {1: 1024, 2: 48}
# On the conditions of a vibrating body. Least squares would otherwise damp its modes through slack supports, at so
# small a residual that nothing shows it. Chosen: a larger one changes little, and costs the normal equations digits.
_STIFFER_CONDITIONS = 30.0


class Rule(NamedTuple):
    """One term's points, by cell and then by point within it.

    Attributes:
        cells: For each axis, the index of each cell.
        coordinates: In the user's units, a row for each.
        roots: The roots of the quadrature's weights, by cell and point.
        read: Which of the term's orders matter to it. The arrays below have only those.
        units: By order and cell, the size of a derivative of a field of size one.
        basis: The derivatives of the B-splines, by cell, point, B-spline and order.
        evaluate: Takes coefficients to derivatives, by order, cell and point.
        assemble: Takes the cells' matrices to the band of the whole one.
    """

    cells: list[np.ndarray]
    coordinates: Array
    roots: Array
    read: np.ndarray
    units: Array
    basis: Array
    evaluate: sparse.csr_array
    assemble: sparse.csc_array


class Mesh:
    """In the banded normal matrix, the B-splines come in the `sequence` that makes it narrowest."""

    def __init__(self, equations: Pointwise, scaling: Scaling, space: SplineSpace, dense: bool = False) -> None:
        self.equations, self.space, self._scaling = equations, space, scaling
        self._names, self._fields = list(equations.problem.domain), len(equations.problem.fields)
        self._counts = [_point_count(axis, _DENSE_POINTS[len(space.axes)] * dense) for axis in space.axes]
        longest_first = np.argsort([-size for size in space.shape], kind="stable")
        self.sequence = np.arange(space.size).reshape(space.shape).transpose(longest_first).ravel()
        self._places = np.argsort(self.sequence)
        self.diagonals = diagonals_of(space, self._fields)
        self.stiffness = _STIFFER_CONDITIONS if equations.vibrates else 1.0
        self.rules = list(map(self._rule, equations.problem.terms, equations.orders))

    @property
    def values(self) -> int:
        """The numbers that the linearised equations hold for one sample, which is also a measure of their work."""
        pairs = zip(self.rules, self.equations.problem.residual_counts, strict=True)
        slopes = sum(count * rule.roots.size * (len(rule.units) * self._fields + count + 2) for rule, count in pairs)
        return slopes + self.space.size * self._fields * (self.diagonals + 8)

    @property
    def bytes(self) -> int:
        """Of the tables that serve all samples."""
        return sum(rule.basis.nbytes + 12 * (rule.evaluate.nnz + rule.assemble.nnz) for rule in self.rules)

    def roughness(self, term: int, residuals: Array) -> Array:
        """By axis, cell and sample: the norm of a term's residuals, less their straight line along that axis.

        Least squares spreads the residual of a coarse cell over the others, but smoothly, so this finds the cause.
        """
        at = self.equations.problem.terms[term].at
        counts = [1 if name in at else count for name, count in zip(self._names, self._counts, strict=True)]
        grid, norms = residuals.reshape(*residuals.shape[:2], *counts, -1), []
        for row, count in enumerate(counts):
            along = np.moveaxis(grid, 2 + row, -1)
            rest = (along - along @ _lines(count) @ _lines(count).T).swapaxes(-1, -2)
            norms.append(np.sqrt(np.sum(rest**2, axis=(0, *range(2, rest.ndim - 1)))))
        return np.array(norms)

    def _rule(self, term: Term, all_orders: tuple[Order, ...]) -> Rule:
        wanted = self.equations.orders_read(term)
        read = np.array([order in wanted for order in all_orders])
        orders = list(compress(all_orders, read))
        axes, centre, factor = self.space.axes, self._scaling.centre, self._scaling.factor
        along, within, gauss = zip(*(self._along(row, term) for row in range(len(axes))), strict=True)
        cells, shares, weights = _product(along), _product(within), np.prod(_product(gauss), axis=0)
        widths = [axis.widths[index] for axis, index in zip(axes, cells, strict=True)]
        free = [row for row, name in enumerate(self._names) if name not in term.at]
        roots = np.sqrt(np.outer(math.prod((widths[row] / 2 for row in free), start=np.ones(len(cells[0]))), weights))

        coordinates = np.empty((len(axes), roots.size))
        for row, name in enumerate(self._names):
            scaled = axes[row].edges[cells[row], None] + np.outer(widths[row], shares[row])
            coordinates[row] = term.at.get(name, centre[row] + scaled.ravel() / factor[row])
        # With these, a cell's weighted residual is about the error that it causes, however small the cell is.
        units = np.array(
            [
                math.prod((np.sqrt(2 / widths[row]) for row in set(order)), start=np.ones(len(roots)))
                * math.prod(factor[list(order)])
                for order in orders
            ]
        )
        if term.at:
            units /= self.stiffness
        in_cells, columns = [index[:, None] for index in cells], self.space.columns(cells)
        basis = np.array(
            [self.space.values(in_cells, shares, order) * math.prod(factor[list(order)]) for order in orders]
        )
        evaluate = rows_of(basis, columns[:, None], self.space.size)
        basis = np.moveaxis(basis, 0, -1).copy()
        return Rule(cells, coordinates, roots, read, units, basis, evaluate, self._band(columns))

    def _along(self, row: int, term: Term) -> tuple[np.ndarray, Array, Array]:
        """The cells of one axis, and the points and weights within each."""
        axis, name = self.space.axes[row], self._names[row]
        if name not in term.at:
            return np.arange(axis.cells), *_gauss(self._counts[row])
        place = (term.at[name] - self._scaling.centre[row]) * self._scaling.factor[row]
        return *axis.locate(np.array([place])), np.ones(1)

    def _band(self, columns: np.ndarray) -> sparse.csc_array:
        """In LAPACK's storage of a lower band."""
        unknowns = (self._places[columns, None] * self._fields + np.arange(self._fields)).reshape(len(columns), -1)
        below = unknowns[0, :, None] - unknowns[0]  # the same in every cell
        rows, kept = np.nonzero(below >= 0)
        targets = (unknowns[:, kept] * self.diagonals + below[rows, kept]).astype(np.int32).ravel()
        starts = np.r_[np.int32(0), np.cumsum(np.tile((below >= 0).ravel(), len(columns)), dtype=np.int32)]
        shape = self.space.size * self._fields * self.diagonals, len(starts) - 1
        return sparse.csc_array((np.ones(len(targets)), targets, starts), shape=shape)


def diagonals_of(space: SplineSpace, fields: int) -> int:
    """Those of the normal matrix, on and below the main one."""
    reach = 0
    for axis in sorted(space.axes, key=lambda axis: -axis.size):
        reach = reach * axis.size + axis.degree
    return (reach + 1) * fields


def _point_count(axis: Axis, least_in_all: int) -> int:
    """A cell between two multiple knots has more coefficients of its own."""
    return max(_LEAST_POINTS, int(np.diff(axis.first).max(initial=0)) + 1, min(-(-least_in_all // axis.cells), 128))


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    return special.roots_sh_legendre(count)


@cache
def _lines(count: int) -> Array:
    """An orthonormal basis of the straight lines, at weighted Gauss points."""
    points, weights = _gauss(count)
    return np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(points, min(count, 2)))[0]


def _product(parts: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [each.ravel() for each in np.meshgrid(*parts, indexing="ij")]
