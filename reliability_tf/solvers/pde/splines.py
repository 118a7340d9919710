"""B-spline bases on an interval, and their tensor products."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import BSpline

from ...base.arrays import Array, Indices


class Splines:
    """Polynomials of this degree between the edges. Each edge is a knot as often as `repeats` says."""

    def __init__(self, edges: Array, degree: int, repeats: ArrayLike, periodic: bool) -> None:
        self.degree, self._ends = degree, (edges[0], edges[-1])
        counts = np.broadcast_to(repeats, len(edges)).copy()
        if periodic:
            period = edges[:-1].repeat(counts[:-1])
            self.size = len(period)
            turns, places = np.divmod(np.arange(counts[0] - 1 - degree, self.size + degree + 1), self.size)
            self._knots = period[places] + turns * (edges[-1] - edges[0])
        else:
            counts[[0, -1]] = degree + 1
            self._knots = edges.repeat(counts)
            self.size = len(self._knots) - degree - 1
        self._count = len(self._knots) - degree - 1
        # At any point, one function of each class modulo degree + 1 is not zero, so one spline a class gives them all.
        classes = np.eye(degree + 1)[np.arange(self._count) % (degree + 1)]
        self._by_class = BSpline.construct_fast(self._knots, classes, degree)

    def __call__(self, points: Array, order: int) -> tuple[Indices, Array]:
        """The functions that are not zero at each point, and their derivatives of this order there."""
        points = np.clip(points, self._ends[0], np.nextafter(self._ends[1], -np.inf))
        last = np.clip(np.searchsorted(self._knots, points, side="right") - 1, self.degree, self._count - 1)
        functions = last[:, None] + np.arange(-self.degree, 1)
        values = np.take_along_axis(self._by_class(points, nu=order), functions % (self.degree + 1), axis=1)
        return functions % self.size, values


def tensor_matrix(bases: Sequence[Splines], points: Sequence[Array], orders: Sequence[int]) -> sparse.csr_array:
    """From the coefficients, in C order, to a derivative at the points."""
    count = len(points[0])
    functions, values, size = np.zeros((count, 1), np.intp), np.ones((count, 1)), 1
    for basis, along, order in zip(bases, points, orders, strict=True):
        own, factors = basis(along, order)
        functions = (functions[:, :, None] * basis.size + own[:, None, :]).reshape(count, -1)
        values, size = (values[:, :, None] * factors[:, None, :]).reshape(count, -1), size * basis.size
    starts = np.arange(count + 1) * values.shape[1]
    return sparse.csr_array((values.ravel(), functions.ravel(), starts), (count, size))


def subdivided(fixed: Array, cells: int, each: int, layers: int = 0) -> Array:
    """Edges that include the fixed ones, about `cells` in all and at least `each` between two of those.

    `layers` more cells shrink toward each end by thirds, as boundary layers need.
    """
    counts = np.maximum(np.ceil(cells * np.diff(fixed) / np.ptp(fixed) - 1e-9).astype(int), each)
    edges = np.interp(np.arange(counts.sum() + 1), np.r_[0, np.cumsum(counts)], fixed)
    shares = 3.0 ** -np.arange(1, layers + 1)
    return np.unique(np.r_[edges, edges[0] + (edges[1] - edges[0]) * shares, edges[-1] - np.diff(edges)[-1] * shares])


def gauss_points(edges: Array, count: int) -> tuple[Array, Array]:
    """This many in each cell, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()
