"""The outward normal at a condition's points, found from their coordinates in operations that XLA can compile."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import tensorflow as tf

from ..geometry.boundaries import Boundary, Circle, Piece
from ..geometry.domain import Domain, Pair, Place
from .points import Normal


def normal_of(domain: Domain, at: Place) -> Normal | None:
    """`None` unless the place is on one shape's boundary, or else on one face of the box."""
    if curved := [pair for pair in domain.shapes if pair in at]:
        return partial(_of_boundary, curved[0], at[curved[0]]) if len(curved) == 1 else None
    straight = set(domain).difference(*domain.shapes)
    faces = [name for name in at if name in straight and at[name] in domain[name]]
    return partial(_of_face, faces[0], 1 if at[faces[0]] == domain[faces[0]][1] else -1) if len(faces) == 1 else None


def _of_face(name: str, sign: int, values: Mapping[str, tf.Tensor]) -> dict[str, tf.Tensor]:
    return {name: sign * tf.ones_like(values[name])}


def _of_boundary(pair: Pair, boundary: Boundary, values: Mapping[str, tf.Tensor]) -> dict[str, tf.Tensor]:
    """That of the nearest piece. Only the condition's own pieces compete, so its end points are not in doubt."""
    size, dtype = float(boundary.lengths.max()), values[pair[0]].dtype
    table = np.array([_described(piece, size) for piece in boundary.pieces]).T
    x0, y0, run_x, run_y, length, radius, fixed_x, fixed_y, radial = (tf.constant(row, dtype) for row in table)
    # Differences come first and are scaled before they are squared, which is what float32 needs.
    dx, dy = (values[pair[0]][:, None] - x0) / size, (values[pair[1]][:, None] - y0) / size
    along = tf.minimum(tf.maximum(dx * run_x + dy * run_y, 0), length)
    distances = tf.abs(tf.sqrt((dx - along * run_x) ** 2 + (dy - along * run_y) ** 2) - radius)
    nearest = tf.one_hot(tf.argmin(distances, axis=1), table.shape[1], dtype=dtype)
    x, y = (tf.reduce_sum(nearest * (fixed + radial * d), axis=1) for fixed, d in ((fixed_x, dx), (fixed_y, dy)))
    norm = tf.sqrt(x * x + y * y)
    return {pair[0]: x / norm, pair[1]: y / norm}


def _described(piece: Piece, size: float) -> tuple[float, ...]:
    """A circle is what lies at its radius from a segment of no length."""
    if isinstance(curve := piece.curve, Circle):
        return *curve.centre, 0, 0, 0, curve.radius / size, 0, 0, piece.side * size / curve.radius
    normal = curve.normal
    return *curve.start, -normal[1], normal[0], curve.length / size, 0, *(piece.side * normal), 0
