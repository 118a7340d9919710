"""The three-stage Radau IIA method (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5 and IV.8)."""

from math import factorial

import numpy as np

from ...base.arrays import Array

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))  # from values at the nodes to a quadratic's coefficients


def integrated(depth: int) -> Array:
    """From values at the nodes to the coefficients of θ^depth and up in that many integrals of their quadratic."""
    return np.array([factorial(k) / factorial(k + depth) for k in range(3)])[:, None] * TO_POWERS


def weights(shares: Array, depth: int) -> Array:
    """From values at the nodes to those integrals at these shares of a step."""
    return shares[:, None] ** (depth + np.arange(3)) @ integrated(depth)


MATRIX = weights(NODES, 1)


def _diagonalised() -> tuple[float, complex, Array, Array]:
    """The real eigenvalue, one of the complex pair, and real matrices into and out of their basis."""
    values, vectors = np.linalg.eig(MATRIX)
    real, pair = np.abs(values.imag).argmin(), values.imag.argmax()
    out = np.column_stack([vectors[:, real].real, vectors[:, pair].real, -vectors[:, pair].imag])
    return values[real].real, values[pair], np.linalg.inv(out), out


REAL, PAIR, INTO_BASIS, OUT_OF_BASIS = _diagonalised()
