"""Circular arcs, and triangles that have them as sides. Points of the plane are complex numbers.

An arc is given by its ends and its turn: the angle by which its direction turns left. A turn of 0 is a straight line.
"""

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Array

Points = NDArray[np.complexfloating]


def as_rows(points: Points) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def bulge(turns: Array, shares: Array) -> Points:
    """From a point of the chord to the arc's point at the same share of its length, as a multiple of the chord."""
    angles = 1j * np.where(turns == 0, 1, turns)
    return np.where(turns == 0, 0, np.expm1(angles * shares) / np.expm1(angles) - shares)


def blend(corners: Points, turns: Array, barycentric: Array) -> Points:
    """Maps barycentric coordinates (triangle, point, 3) into triangles whose side k is an arc from corner k to k + 1.

    Each arc's bulge fades toward the other sides as the product of its ends' coordinates. This blending is smooth up
    to the corners, as high orders of convergence need.
    """
    points = np.einsum("tpk,tk->tp", barycentric, corners)
    for side, following in enumerate((1, 2, 0)):
        curved = np.flatnonzero(turns[:, side])
        first, second = barycentric[curved, :, side], barycentric[curved, :, following]
        shares = (1 + second - first) / 2
        fading = first * second / np.maximum(shares * (1 - shares), np.finfo(float).eps)
        chords = corners[curved, following] - corners[curved, side]
        points[curved] += chords[:, None] * fading * bulge(turns[curved, side, None], shares)
    return points


def least_jacobian(corners: Points, turns: Array) -> Array:
    """Of `blend` at the corners, the midpoints of the sides and the centroid, as a share of the straight triangle's."""
    samples = np.vstack([np.eye(3), (1 - np.eye(3)) / 2, np.full(3, 1 / 3)])
    # Drawn in a little, so that the differences stay inside.
    samples, step = 0.997 * samples + 0.001, 1e-4
    stencil = np.vstack([samples, samples + step * np.array([-1, 1, 0]), samples + step * np.array([-1, 0, 1])])
    corners = corners - corners[:, :1]
    mapped = blend(corners, turns, np.broadcast_to(stencil, (len(corners), *stencil.shape)))
    here, first, second = np.split(mapped, 3, axis=1)
    areas = (np.conj(first - here) * (second - here)).imag.min(axis=1) / step**2
    return areas / (np.conj(corners[:, 1]) * corners[:, 2]).imag
