"""Scattering of a plane wave, from Li, Feng and Wang (2023), section 4.3."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import linalg

from ..base.arrays import Array
from ..base.checks import check_count, check_number
from ..inputs.distributions import normal
from ..problem.problem import Problem
from ._benchmark import Benchmark

CENTRE, RADIUS, SENSOR = np.array([0.8, 0.5]), 0.45, np.array([0.7264, 0.4912])
_HOLE_SIDE = 0.1
_AROUND, _ACROSS = 14, 28  # cells; chosen for a quick solve, with the error that docs/li2023.md tabulates
_MOST_REFINEMENT = 8  # 400,000 unknowns


class WaveField(NamedTuple):
    """A solution of `rt.catalog.helmholtz` on its mesh.

    Attributes:
        x: The first coordinate of each vertex.
        y: The second.
        triangles: A row for each triangle, with the numbers of its vertices.
        u: The complex solution at each vertex.
    """

    x: Array
    y: Array
    triangles: NDArray[np.intp]
    u: NDArray[np.complexfloating]


def _diamond(angle: Array) -> Array:
    return _HOLE_SIDE / np.sqrt(2) / (np.abs(np.cos(angle)) + np.abs(np.sin(angle)))


class Scattering:
    """Quadratic finite elements. The matrices do not depend on κ, so they are assembled once, at the first solve."""

    def __init__(self, refinement: int, hole: Callable[[Array], Array] = _diamond) -> None:
        self._refinement, self._hole = refinement, hole

    def at_sensor(self, kappa: Array) -> NDArray[np.complexfloating]:
        return np.array([(self._system["sensor"] @ self._solve(value))[0] for value in kappa])

    def field(self, kappa: float) -> WaveField:
        basis = self._system["basis"]
        vertices = basis.nodal_dofs[0]
        x, y = basis.doflocs[:, vertices] + CENTRE[:, None]
        return WaveField(x, y, basis.mesh.t.T, self._solve(kappa)[vertices])

    def _solve(self, kappa: float) -> NDArray[np.complexfloating]:
        system = self._system
        free, fixed = system["free"], system["fixed"]
        rows = system["stiffness"] - kappa**2 * system["mass"] - 1j * kappa * system["rim"]
        u = np.zeros(rows.shape[1], complex)
        u[fixed] = -np.exp(-1j * kappa * (system["basis"].doflocs[0, fixed] + CENTRE[0]))
        # The matrix is symmetric, so an ordering for symmetric ones fills in least.
        factors = linalg.splu(rows[:, free].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        u[free] = factors.solve(-(rows @ u))
        return u

    @cached_property
    def _system(self) -> dict[str, Any]:
        import skfem  # late, to keep the package's import quick
        from skfem.models.poisson import laplace, mass

        from ._scattering_mesh import graded_ring

        mesh = graded_ring(self._hole, RADIUS, _AROUND * self._refinement, _ACROSS * self._refinement)
        basis = skfem.Basis(mesh, skfem.ElementTriP2())
        fixed = basis.get_dofs("hole").all()
        free = basis.complement_dofs(fixed)
        # The sensor lies among straight-sided cells, and only a mesh of those can locate a point.
        straight = skfem.MeshTri(mesh.p[:, : mesh.nvertices].copy(), mesh.t)
        return {
            "basis": basis,
            "free": free,
            "fixed": fixed,
            "stiffness": laplace.assemble(basis)[free],
            "mass": mass.assemble(basis)[free],
            "rim": mass.assemble(basis.boundary("rim"))[free],
            "sensor": skfem.Basis(straight, skfem.ElementTriP2(), intorder=1)
            .probes((SENSOR - CENTRE)[:, None])
            .tocsr(),
        }


class _Helmholtz(Benchmark):
    def __init__(self, solver: Scattering, threshold: float) -> None:
        self._solver, self._threshold = solver, threshold
        super().__init__(Problem({"kappa": normal(mean=60, std=1)}, self._limit_state))

    def field(self, kappa: float) -> WaveField:
        """The whole solution at one wave number."""
        return self._solver.field(check_number(kappa, "kappa"))

    def _limit_state(self, kappa: Array) -> Array:
        return self._threshold - self._solver.at_sensor(kappa).real


def helmholtz(*, threshold: float = 1.0, refinement: int = 1) -> _Helmholtz:
    """-Δu - κ²u = 0 on a disk with a square hole, with κ normal (60, 1). It fails when Re u at a sensor reaches 1.

    The disk has centre (0.8, 0.5) and radius 0.45. The hole has side 0.1, and is turned by 45°. On the hole
    u = -exp(-iκx), and on the rim ∂u/∂n = iκu. The sensor is at (0.7264, 0.4912). Failure lies in two narrow bands
    of κ, on crests that barely pass 1, so Pf depends on the mesh.

    Each call is a finite element solve, with about 6,400 times `refinement`² unknowns. The benchmark's
    `field(kappa)` gives the whole solution, as `x`, `y`, `triangles` and `u`.
    """
    solver = Scattering(check_count(refinement, "refinement", most=_MOST_REFINEMENT))
    return _Helmholtz(solver, check_number(threshold, "threshold"))
