"""Where a triangulation gets the vertices that its outline does not have."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...base.arrays import Array, Indices
from ...geometry.boundaries import Circle
from .arcs import Points, as_rows
from .outline import Outline

# Of the values tried, these gave the fewest nodes on eight plates with holes, at about the same error.
_RING_GROWTH = 2.6
_CLEARANCE = 0.2  # from other edges, as a share of the ring's radius
_SLIT = 0.25  # chosen; a slit's width, as a share of the distance from a vertex to the ends of the segment opposite


def rings(outline: Outline) -> Points:
    """Staggered rings of eight points around each circular hole, as far as there is room.

    Circumcentres alone would crowd the hole, and so take more triangles.
    """
    segments, points = outline.segments, np.empty(0, complex)
    chords = shapely.linestrings(as_rows(outline.vertices[segments.ends]))
    for number, piece in enumerate(outline.pieces):
        if piece.side > 0 or not isinstance(piece.curve, Circle):
            continue
        centre, own = outline.scaled(np.array(piece.curve.centre)), segments.curves == number
        spokes = (outline.vertices[segments.ends[own][0, 0]] - centre) * np.exp(2j * np.pi * np.arange(8) / 8)
        obstacles = shapely.STRtree([*chords[~own], *shapely.points(as_rows(np.concatenate([outline.points, points])))])
        while len(spokes):
            spokes = spokes * _RING_GROWTH * np.exp(1j * np.pi / 8)
            room = obstacles.query_nearest(shapely.points(as_rows(centre + spokes)), None, True, all_matches=False)[1]
            inside = outline.shape.contains(*outline.unscaled(centre + spokes).T)
            spokes = spokes[inside & (room > _CLEARANCE * np.abs(spokes))]
            points = np.concatenate([points, centre + spokes])
    return points


def circumcentres(corners: Points, ends: Points) -> tuple[Points, Indices]:
    """The triangles' centres to insert, and the segments to split in place of centres behind them or too near."""
    if not len(corners):
        return np.empty(0, complex), np.empty(0, np.intp)
    a, b = (corners[:, 1:] - corners[:, :1]).T
    offsets = (np.abs(a) ** 2 * b - np.abs(b) ** 2 * a) / (2j * (np.conj(a) * b).imag)
    centres, centroids = corners[:, 0] + offsets, corners.mean(axis=1)
    chords = shapely.linestrings(as_rows(ends))
    paths = shapely.linestrings(as_rows(np.stack([centroids, centres], axis=1)))
    hidden, crossed = shapely.STRtree(chords).query(paths, "intersects")
    order = np.argsort(shapely.distance(shapely.points(as_rows(centroids[hidden])), chords[crossed]), kind="stable")
    encroached = list(crossed[order][np.unique(hidden[order], return_index=True)[1]])
    visible, tree = ~np.isin(np.arange(len(centres)), hidden), KDTree(as_rows(centres))
    free = visible.copy()
    for segment, near in enumerate(tree.query_ball_point(as_rows(ends.mean(axis=1)), np.abs(np.diff(ends)[:, 0]) / 2)):
        if near and visible[near].any():
            encroached.append(segment)
            free[near] = False
    # A centre in another triangle's circumcircle removes that triangle too.
    taken = np.zeros(len(centres), bool)
    for index in np.flatnonzero(free)[np.argsort(-np.abs(offsets[free]), kind="stable")]:
        taken[index] = not taken[tree.query_ball_point(tree.data[index], abs(offsets[index]))].any()
    return centres[taken], np.array(encroached, np.intp)


def split_shares(vertices: Points, ends: Indices, sharp_vertices: Indices) -> Array:
    """Halves; but at a power of two from a sharp corner, so that its segments do not split one another for ever."""
    lengths, (first, last) = np.abs(np.diff(vertices[ends])[:, 0]), np.isin(ends, sharp_vertices).T
    shell = 2 ** np.round(np.log2(lengths / 2)) / lengths
    shares = np.where(first == last, 0.5, np.where(first, shell, 1 - shell))
    # The same goes for the two sides of a slit, unless their vertices are opposite one another.
    start, end = vertices[ends].T
    seen = (vertices[KDTree(as_rows(vertices)).query(as_rows((start + end) / 2))[1]] - start) / (end - start)
    return np.where(np.abs(seen.imag) < _SLIT * np.minimum(seen.real, 1 - seen.real) - 1e-9, seen.real, shares)
