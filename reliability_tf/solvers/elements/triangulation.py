"""A coarse triangulation of good quality, by Delaunay refinement (Ruppert 1995).

Each round triangulates anew with SciPy, and then splits many segments and triangles at once. Triangles may stay
slender where they span a thin part or a sharp corner, since only their large angles harm an approximation.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from ...base.arrays import Array, Indices, Mask
from .arcs import Points, as_rows, least_jacobian
from .outline import SAME, Outline, Segments
from .steiner_points import circumcentres, rings, split_shares

_SMALLEST_ANGLE = np.radians(15)  # chosen for few triangles; Ruppert's refinement is proven to end up to 20.7°
_SHARP = np.radians(60)  # between two segments; below this the proof fails
# These four are chosen, for few elements of which none is much worse than the rest.
_LONGEST_SIDE = 0.8  # of the shape's size
_THIN_ASPECT = 16  # of a triangle across a thin part
_OBTUSE = np.radians(125)
_LEAST_JACOBIAN = 0.4  # of a curved triangle, as a share of the straight one's
# Where a break touches a circle no element fits, so an arc of this angle stays straight. That adds 1e-7 r² of area.
_CUSP_TURN = 0.01
_ROUNDS = 60  # each about halves the triangles that it refines, so twenty would reach the smallest
_MOST_VERTICES = 20_000  # two million nodes at level 0, which is more than can be solved
_FRAME = 1.5 * np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])  # keeps collinear vertices off the convex hull


class Triangulation(NamedTuple):
    vertices: Points
    segments: Segments
    triangles: Indices  # anticlockwise; side k runs from corner k to k + 1
    sides: Indices  # the segment on each side, or -1
    turns: Array  # of each side


def triangulate(outline: Outline) -> Triangulation:
    vertices, segments = np.concatenate([outline.vertices, rings(outline)]), outline.segments
    sharp_vertices, sharp_curves = _sharp_corners(vertices, segments)
    for attempt in range(2 * _ROUNDS):
        mesh, chosen = _conforming(vertices, segments, len(outline.pieces))
        centres, aimed, shares = vertices[:0], chosen[:0], segments.turns[:0]
        if not len(chosen):
            distorted = _distorted(mesh, sharp_vertices)
            # Two arcs of a circle meet at a straight angle however short they are, so their triangle needs a centre.
            bad = distorted & (np.count_nonzero(mesh.turns, axis=1) > 1)
            arcs = mesh.sides[(distorted & ~bad)[:, None] & (mesh.turns != 0)]
            if attempt < _ROUNDS and len(vertices) < _MOST_VERTICES:
                poor, aimed, shares = _poor(mesh, sharp_curves)
                bad |= poor & ~distorted
            centres, encroached = circumcentres(vertices[mesh.triangles[bad]], vertices[segments.ends])
            chosen = np.unique(np.concatenate([arcs, aimed, encroached]))
            if not len(chosen) + len(centres):
                return mesh
        at = split_shares(vertices, segments.ends[chosen], sharp_vertices)
        at[np.searchsorted(chosen, aimed)] = shares
        lengths = np.abs(np.diff(vertices[segments.ends[chosen]])[:, 0])
        if (lengths < SAME / 100).any() or len(vertices) > 4 * _MOST_VERTICES:
            break
        vertices, segments = segments.split(np.concatenate([vertices, centres]), chosen, at)
    x, y = outline.unscaled(vertices[-1:])[0]
    raise ValueError(
        f"The shape cannot be meshed near ({x:g}, {y:g}), where its edges or breaks come too close for its size. "
        "Widen the gap, or close it."
    )


def _sharp_corners(vertices: Points, segments: Segments) -> tuple[Indices, sparse.csr_array]:
    """The vertices where segments meet at a sharp angle, and a matrix that marks the curves that do."""
    ends, directions = segments.ends.ravel(), segments.directions(vertices).ravel()
    incidence = sparse.csr_array((np.ones(len(ends)), (np.arange(len(ends)), ends)))
    first, second = (incidence @ incidence.T).nonzero()
    sharp = (first != second) & (np.abs(np.angle(directions[first] / directions[second])) < _SHARP)
    curves, count = (segments.curves[first[sharp] // 2], segments.curves[second[sharp] // 2]), segments.curves.max() + 1
    return np.unique(ends[first[sharp]]), sparse.csr_array((np.ones(sharp.sum()), curves), shape=(count, count))


def _conforming(vertices: Points, segments: Segments, pieces: int) -> tuple[Triangulation, Indices]:
    """The Delaunay triangles in the shape, and the segments that must be split before those can be trusted."""
    points = np.concatenate([vertices, _FRAME])
    delaunay = Delaunay(as_rows(points))
    triangles, neighbours = delaunay.simplices.astype(np.intp), np.roll(delaunay.neighbors, 1, axis=1)
    numbers = np.arange(1, len(segments.ends) + 1)
    table = sparse.csr_array((numbers, tuple(segments.ends.T)), shape=(len(points), len(points)))
    # Positive where a side runs the way of its segment.
    signed = (table - table.T)[triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()].reshape(-1, 3)
    sides = np.abs(signed) - 1
    turns = np.sign(signed) * segments.turns[sides]
    # A vertex between an arc and its chord sees the chord at a wider angle than the arc's own points do.
    under_arc = (turns < 0) & (np.roll(_angles(points[triangles]), 1, axis=1) > np.pi + turns / 2)
    walls = (sides >= 0) & (segments.curves[sides] < pieces)
    rows, columns = np.nonzero(~walls & (neighbours >= 0))
    graph = sparse.coo_array((np.ones(len(rows)), (rows, neighbours[rows, columns])), shape=(len(triangles),) * 2)
    regions = connected_components(graph, directed=False)[1]
    inside = np.isin(regions, regions[(walls & (signed > 0)).any(axis=1)]) & (triangles < len(vertices)).all(axis=1)
    mesh = Triangulation(vertices, segments, triangles[inside], sides[inside], turns[inside])
    return mesh, np.union1d(np.setdiff1d(numbers - 1, sides), sides[under_arc])


def _angles(corners: Points) -> Array:
    return np.abs(np.angle((np.roll(corners, 1, axis=1) - corners) * np.conj(np.roll(corners, -1, axis=1) - corners)))


def _distorted(mesh: Triangulation, sharp_vertices: Indices) -> Mask:
    """Which triangles their arcs would fold, or nearly. Those at the tip of a cusp are made straight instead."""
    corners, curved = mesh.vertices[mesh.triangles], mesh.turns.any(axis=1)
    distorted = np.zeros(len(corners), bool)
    distorted[curved] = least_jacobian(corners[curved], mesh.turns[curved]) < _LEAST_JACOBIAN
    sagittas = np.abs((np.roll(corners, -1, axis=1) - corners) * mesh.turns).max(axis=1) / 8
    slight = (np.abs(mesh.turns).max(axis=1) < _CUSP_TURN) | (sagittas < SAME)
    tips = distorted & slight & np.isin(mesh.triangles, sharp_vertices).any(axis=1)
    mesh.turns[tips] = 0
    return distorted & ~tips


def _poor(mesh: Triangulation, sharp_curves: sparse.csr_array) -> tuple[Mask, Indices, Array]:
    """The triangles that need a circumcentre; and for those better cut by a height, its segment and share of that."""
    corners, segments, rows = mesh.vertices[mesh.triangles], mesh.segments, np.arange(len(mesh.triangles))
    angles, lengths = _angles(corners), np.abs(np.roll(corners, -1, axis=1) - corners)
    shortest, longest, obtuse = lengths.argmin(axis=1), lengths.argmax(axis=1), angles.max(axis=1) > _OBTUSE
    entries = np.ones(segments.ends.size), (segments.ends.ravel(), np.repeat(segments.curves, 2))
    curves = sparse.csr_array(entries, shape=(len(mesh.vertices), sharp_curves.shape[0]))
    fixed, first, second = curves.sum(axis=1) > 0, *(mesh.triangles[rows, (shortest + k) % 3] for k in (0, 1))
    spanning = fixed[first] & fixed[second] & (mesh.sides >= 0).any(axis=1)
    thin = (mesh.sides[rows, shortest] < 0) & (lengths.max(axis=1) < _THIN_ASPECT * lengths.min(axis=1))
    wedged = (curves[first] @ sharp_curves).multiply(curves[second]).sum(axis=1) > 0
    wedged &= (mesh.sides[rows, shortest] < 0) | (mesh.sides >= 0).all(axis=1)
    poor = (angles.min(axis=1) < _SMALLEST_ANGLE) & ~(spanning & (thin | wedged) & ~obtuse)
    poor = (poor & (lengths.max(axis=1) > 5 * SAME)) | (lengths.max(axis=1) > _LONGEST_SIDE)
    # A vertex opposite each vertex makes right angles across a thin part, where midpoints would never line up.
    apex, base = mesh.triangles[rows, (longest + 2) % 3], mesh.sides[rows, longest]
    cut = poor & obtuse & (base >= 0) & fixed[apex] & (np.count_nonzero(mesh.turns, axis=1) < 2)
    start, end = mesh.vertices[segments.ends[base[cut]]].T
    aimed, unique = np.unique(base[cut], return_index=True)
    return poor & ~cut, aimed, ((mesh.vertices[apex[cut]] - start) / (end - start)).real[unique]
