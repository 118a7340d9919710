"""Keeping a least-squares solution from being a compromise.

At a singular corner no spline meets the equations. Least squares then prefers a smaller, smoother solution that is
slightly wrong everywhere, and a slender cantilever can lose most of its deflection at every level alike.
"""

from collections.abc import Mapping

import numpy as np
import shapely
from scipy import spatial

from ...base.arrays import Array
from ...geometry.shapes import Shape
from ..formulation import Formulation
from .discretisation import Discretisation
from .linear import LinearSolver, normal_equations
from .newton import Norm

COMPROMISE = (
    "The equations cannot all be met on this mesh, most likely because the solution is singular at a corner. If "
    "you can, write them as a second-order system, such as elasticity in displacements alone."
)

_MOST_HIDDEN = 0.05  # the share of the solution that a compromise loses is about the square of this
_INVERSE_ITERATIONS = 4  # the least singular value is needed only to a factor of two


def corner_weights(formulation: Formulation, points: Mapping[str, Array]) -> Array:
    """The squared distance from the nearest corner or edge, as a share of the domain. Residuals are singular there."""
    domain, count = formulation.problem.domain, len(next(iter(points.values())))
    shares = {name: (points[name] - domain[name][0]) / np.ptp(domain[name]) for name in formulation.space}
    straight = set(shares).difference(formulation.problem.periodic, *domain.shapes)
    to_faces = [np.ones(count)] * 2 + [np.minimum(shares[name], 1 - shares[name]) for name in straight]
    distances = np.hypot(*np.sort(to_faces, axis=0)[:2])
    for pair, shape in domain.shapes.items():
        if not shape.region.radius:
            corners = (shapely.get_coordinates(shape.region.core) - shape.region.bounds[:, 0]) / shape.region.extents
            distances = np.minimum(distances, spatial.KDTree(corners).query(np.c_[shares[pair[0]], shares[pair[1]]])[0])
    return distances**2


def check_corners(formulation: Formulation) -> None:
    if not all(map(_has_only_convex_corners, formulation.problem.domain.shapes.values())):
        raise ValueError(
            "The shape has a re-entrant corner, which the direct solver can resolve only for a second-order system, "
            "such as heat conduction or elasticity in displacements alone. Write the equations so, or "
            "call your own solver through rt.external_program."
        )


def _has_only_convex_corners(shape: Shape) -> bool:
    core = shape.region.core
    return core.area >= (1 - 1e-9) * core.convex_hull.area and all(hole.region.radius for hole in shape.holes)


def is_compromise(
    space: Discretisation, solver: LinearSolver, norm: Norm, residuals: Array, entries: Array, sizes: Array
) -> bool:
    """Whether one sample's residuals could hide enough of the softest mode to be a large part of its fields."""
    if solver.square or not np.isfinite(residuals).all():
        return False
    weights = solver.row_weights(entries)
    matrix = solver.matrix((entries * weights[space.assembly.rows])[:, 0])
    mass = np.concatenate([space.measure(name) for name in space.unknowns]) / norm.scales**2
    solve = normal_equations(matrix)
    mode: Array = norm.scales * (1 + np.random.default_rng(0).random(space.size))
    for _ in range(_INVERSE_ITERATIONS):
        mode = solve(mass * mode)
        mode /= np.linalg.norm(matrix @ mode)
    hidden = norm.sizes(np.linalg.norm(weights * residuals) * mode[:, None])
    return bool(norm.largest(hidden) > _MOST_HIDDEN * norm.largest(sizes))
