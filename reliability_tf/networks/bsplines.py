"""Tensor-product B-splines on uneven meshes: their values, and the transfer of a spline from one mesh to another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array
from .taylor import Order


@dataclass(frozen=True, eq=False)
class Axis:
    """Splines of one `degree` between `edges`. At each of the `breaks`, the knot has this `multiplicity`.

    Beyond its ends, a spline is taken to keep its value there.
    """

    edges: Array
    degree: int
    breaks: Array
    multiplicity: int

    @property
    def cells(self) -> int:
        return len(self.edges) - 1

    @property
    def size(self) -> int:
        return int(self.first[-1]) + self.degree + 1

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def first(self) -> np.ndarray:
        """For each cell, the first of the `degree + 1` B-splines that reach it."""
        return np.r_[0, np.cumsum(np.where(np.isin(self.edges[1:-1], self.breaks), self.multiplicity, 1))].astype(int)

    @cached_property
    def knots(self) -> Array:
        return np.repeat(self.edges, np.r_[self.degree + 1, np.diff(self.first), self.degree + 1])

    @cached_property
    def polynomials(self) -> Array:
        """By power of the share of the way across a cell, by cell and by B-spline, from de Boor's recurrence."""
        table = np.zeros((self.degree + 1, self.cells, 1))
        table[0] = 1
        for degree in range(1, self.degree + 1):
            index = self.first[:, None] + self.degree + 1 + np.arange(degree)
            low, high, start = self.knots[index - degree], self.knots[index], self.edges[:-1, None]
            shares = table / (high - low)
            raised = np.roll(shares, 1, axis=0) * self.widths[:, None]
            table = np.zeros((self.degree + 1, self.cells, degree + 1))
            table[:, :, 1:] += shares * (start - low) + raised
            table[:, :, :-1] += shares * (high - start) - raised
        return table

    def locate(self, x: Array) -> tuple[np.ndarray, Array]:
        """The cell of each position, and the share of the way across it."""
        cells = np.searchsorted(self.edges[1:-1], x, side="right")
        return cells, ((x - self.edges[cells]) / self.widths[cells]).clip(0, 1)

    def values(self, cells: np.ndarray, shares: Array, order: int = 0) -> Array:
        """Derivatives of the B-splines that reach these cells, along a further axis."""
        table = polynomial.polyder(self.polynomials, order) / self.widths[:, None] ** order
        return polynomial.polyval(shares[..., None], table[:, cells], tensor=False)

    def matrix(self, x: Array, order: int = 0) -> sparse.csr_array:
        """What takes coefficients to a derivative at these positions."""
        cells, shares = self.locate(x)
        columns = self.first[cells, None] + np.arange(self.degree + 1)
        return rows_of(self.values(cells, shares, order), columns, self.size)

    def transferred(self, coefficients: Array, onto: "Axis") -> Array:
        """By interpolation at Greville's points, which is exact if `onto` has all of these knots."""
        if np.array_equal(self.edges, onto.edges):
            return coefficients
        points = np.lib.stride_tricks.sliding_window_view(onto.knots[1:-1], onto.degree).mean(axis=1)
        values = self.matrix(points) @ coefficients.reshape(self.size, -1)
        return splu(onto.matrix(points).tocsc()).solve(values).reshape(onto.size, *coefficients.shape[1:])

    @classmethod
    def rebuilt(cls, described: Mapping[str, Any]) -> "Axis":
        edges, breaks = (np.array(described[name], dtype=float) for name in ("edges", "breaks"))
        return cls(edges, described["degree"], breaks, described["multiplicity"])

    def description(self) -> dict[str, Any]:
        knots = {"edges": self.edges.tolist(), "breaks": self.breaks.tolist()}
        return {**knots, "degree": self.degree, "multiplicity": self.multiplicity}


@dataclass(frozen=True, eq=False)
class SplineSpace:
    """An axis for each coordinate. Coefficients have a row for each product of B-splines, in C order."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def columns(self, cells: Sequence[np.ndarray]) -> np.ndarray:
        """The products that reach these cells, given by their index along each axis."""
        columns = np.zeros((*cells[0].shape, 1), int)
        for axis, index in zip(self.axes, cells, strict=True):
            own = axis.first[index, None] + np.arange(axis.degree + 1)
            columns = (columns[..., None] * axis.size + own[..., None, :]).reshape(*index.shape, -1)
        return columns

    def values(self, cells: Sequence[np.ndarray], shares: Sequence[Array], order: Order) -> Array:
        """A derivative of each of those products."""
        values = np.ones(1)
        for row, (axis, index, share) in enumerate(zip(self.axes, cells, shares, strict=True)):
            own = axis.values(index, share, order.count(row))
            values = (values[..., None] * own[..., None, :]).reshape(*own.shape[:-1], -1)
        return values

    def transferred(self, coefficients: Array, onto: "SplineSpace") -> Array:
        grid = coefficients.reshape(*self.shape, -1)
        for row, (old, new) in enumerate(zip(self.axes, onto.axes, strict=True)):
            grid = np.moveaxis(old.transferred(np.moveaxis(grid, row, 0), new), 0, row)
        return np.ascontiguousarray(grid).reshape(onto.size, *coefficients.shape[1:])


def rows_of(values: Array, columns: np.ndarray, size: int) -> sparse.csr_array:
    """A sparse matrix that has the last axis of `values` as its rows."""
    starts = np.arange(0, values.size + 1, values.shape[-1], dtype=np.int32)
    entries = values.ravel(), np.broadcast_to(columns.astype(np.int32), values.shape).ravel(), starts
    return sparse.csr_array(entries, shape=(len(starts) - 1, size))
