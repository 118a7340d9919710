"""Lagrange polynomials on the Gauss-Lobatto-Legendre nodes of [-1, 1]."""

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import special

from ...base.arrays import Array


class Lobatto:
    """`derivative` takes values at the nodes to slopes there. The quadrature is exact to degree 2 `degree` - 1."""

    def __init__(self, degree: int) -> None:
        inner = special.roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else []
        self.degree = degree
        self.nodes: Array = np.concatenate([[-1.0], inner, [1.0]])
        last = legendre.Legendre.basis(degree)(self.nodes)
        self.weights: Array = 2 / (degree * (degree + 1) * last**2)
        slopes = last[:, None] / last / (self.nodes[:, None] - self.nodes + np.eye(degree + 1))
        np.fill_diagonal(slopes, 0)
        slopes[0, 0], slopes[-1, -1] = -degree * (degree + 1) / 4, degree * (degree + 1) / 4
        self.derivative: Array = slopes
        self._coefficients = np.linalg.inv(polynomial.polyvander(self.nodes, degree))

    def basis(self, positions: Array) -> Array:
        """A row for each position, and a column for each node."""
        return polynomial.polyvander(positions, self.degree) @ self._coefficients
