"""A mesh of a disk with a hole at its centre."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import skfem

from ..base.arrays import Array

# Powers that crowd the cells toward the hole's corners, where the solution is singular. Chosen: higher ones leave too
# few cells for the waves.
_CORNER_GRADING, _RADIAL_GRADING = 1.8, 2.2


def graded_ring(hole: Callable[[Array], Array], radius: float, around: int, across: int) -> Any:
    """Quadratic triangles between a hole and a circle about the origin, finest at the hole's four corners.

    `hole` gives the distance of the hole's edge at each angle; its corners must lie on the axes. There are `around`
    cells in each quadrant and `across` from the hole to the rim. The boundaries are named "hole" and "rim".
    """
    steps = 4 * around
    turn, out = (grid.ravel() for grid in np.meshgrid(np.arange(steps), np.arange(across + 1), indexing="ij"))
    cells = out < across

    def node(turned: int, outward: int) -> np.ndarray:
        return (turn[cells] + turned) % steps * (across + 1) + out[cells] + outward

    a, b, c, d = node(0, 0), node(1, 0), node(1, 1), node(0, 1)
    leaning = turn[cells] % around < around / 2  # mirror images about each side's middle
    triangles = np.hstack([np.where(leaning, [a, b, c], [a, b, d]), np.where(leaning, [a, c, d], [b, c, d])])

    depth = _stretched(out / across)
    quadrant, along = np.divmod(turn / around, 1)
    crowded = along**_CORNER_GRADING / (along**_CORNER_GRADING + (1 - along) ** _CORNER_GRADING)
    evenness = np.sqrt(depth)  # the waves want even cells, and only the corners want crowded ones
    angle = np.pi / 2 * (quadrant + (1 - evenness) * crowded + evenness * along)
    distance = hole(angle) + depth * (radius - hole(angle))
    straight = skfem.MeshTri(distance * np.array([np.cos(angle), np.sin(angle)]), np.ascontiguousarray(triangles))

    mesh = skfem.MeshTri2.from_mesh(straight)
    edges = {name: np.flatnonzero((out[mesh.facets] == at).all(axis=0)) for name, at in (("hole", 0), ("rim", across))}
    nodes = mesh.doflocs.copy()
    for name, reach in (("hole", hole), ("rim", lambda _: radius)):
        middles = mesh.dofs.get_facet_dofs(edges[name]).flatten()
        bearing = np.arctan2(nodes[1, middles], nodes[0, middles])
        nodes[:, middles] = reach(bearing) * np.array([np.cos(bearing), np.sin(bearing)])
    return replace(mesh, doflocs=nodes).with_boundaries(edges)


def _stretched(share: Array) -> Array:
    """A power near the hole, which turns into even steps further out."""
    knee = 0.25
    return share**_RADIAL_GRADING * ((1 + knee) / (share + knee)) ** (_RADIAL_GRADING - 1)
