"""Viscous Burgers' equation with a perturbed boundary, from Chakraborty (2020), section 4.2."""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import elementwise

from ..base.arrays import Array
from ..inputs.distributions import uniform
from ..problem.problem import Problem
from ._benchmark import Benchmark, check_case

_VISCOSITY, _END = 0.05, 10.0  # the paper gives neither; see docs/chakraborty2020.md
_MODES = 40  # with room to spare: at t = 3, the front moves by under 1e-9 from 28 on
_BATCH = 1024


def burgers(*, threshold: float = 0.45, time: float = _END) -> Benchmark:
    """u_t + u u_x = 0.05 u_xx on (-1, 1), with u(-1) = 1 + delta, u(1) = -1 and delta uniform on (0, 0.1).

    It starts from the straight line between those values, and fails when its zero crossing has passed `threshold`.
    """
    check_case(threshold, time, _END)
    return Benchmark(
        Problem({"delta": uniform(0, 0.1)}, lambda delta: threshold - front(delta, time)),
        domain={"x": (-1, 1), "t": (0, _END)},
        fields={"u": _with_conditions},
        residual=lambda p: p.diff("u", "t") + p.u * p.diff("u", "x") - _VISCOSITY * p.diff("u", "x", "x"),
        limit_state=lambda s: threshold - s.u.root("x", t=time),
    )


def _with_conditions(p: Any, net: Any) -> Any:
    return (1 - p.x) * (1 + p.x) * p.t * net - 1 + (1 - p.x) * (1 + p.delta / 2)  # Eq. 31 and 33


def front(delta: Array, time: float, size: int = _MODES) -> Array:
    """Where u = 0.

    With u = -2ν φ_x / φ (Cole-Hopf), φ solves the heat equation with Robin ends. A Legendre-Galerkin form of that
    is a symmetric system of this `size`, which its eigenvectors solve exactly in time.
    """
    starts = range(0, len(delta), _BATCH)
    return np.concatenate([_solve(delta[start : start + _BATCH], time, size) for start in starts])


def _solve(delta: Array, time: float, size: int) -> Array:
    nodes, projection, stiffness, left, right, to_slope = _basis(size)
    slope = 1 + delta[:, None] / 2
    initial = np.exp(-((slope - 1) * nodes - slope * nodes**2 / 2) / (2 * _VISCOSITY)) @ projection
    operator = ((1 + delta[:, None, None]) * np.outer(left, left) + np.outer(right, right)) / 2 - _VISCOSITY * stiffness
    rates, modes = np.linalg.eigh(operator)
    amplitudes = np.einsum("nij,ni->nj", modes, initial) * np.exp((rates - rates[:, -1:]) * time)
    gradient = to_slope @ np.einsum("nij,nj->in", modes, amplitudes)

    def phi_x(x: Array, sample: np.ndarray) -> Array:
        return legendre.legval(x, gradient[:, sample], tensor=False)

    return elementwise.find_root(phi_x, (-1.0, 1.0), args=(np.arange(len(delta)),), tolerances={"xatol": 1e-13}).x


@cache
def _basis(size: int) -> tuple[Array, ...]:
    """Quadrature and matrices for the orthonormal Legendre polynomials."""
    norms = np.diag(np.sqrt(np.arange(size) + 0.5))
    to_slope = legendre.legder(norms)
    nodes, weights = legendre.leggauss(2 * size)
    values, slopes = legendre.legval(nodes, norms), legendre.legval(nodes, to_slope)
    ends = legendre.legval(-1.0, norms), legendre.legval(1.0, norms)
    return nodes, (values * weights).T, (slopes * weights) @ slopes.T, *ends, to_slope
