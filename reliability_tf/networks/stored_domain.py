"""A domain as numbers, for a model's config, and its check as TensorFlow operations, for a SavedModel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tensorflow as tf

from ..geometry.domain import Domain
from ..geometry.shapes import Shape, disk, polygon

_SLACK, _SHAPE_SLACK = 1e-9, 2e-6  # of the extent: whatever `check_inside` lets pass, in any direction


def described_domain(domain: Domain) -> dict[str, Any]:
    shapes = [[pair, _described(shape)] for pair, shape in domain.shapes.items()]
    return {"coordinates": list(domain.items()), "shapes": shapes}


def rebuilt_domain(config: Mapping[str, Any]) -> Domain:
    shapes = {name: (tuple(pair), _rebuilt(shape)) for pair, shape in config["shapes"] for name in pair}
    return Domain(dict(shapes.get(name, (name, tuple(ends))) for name, ends in config["coordinates"]))


def _described(shape: Shape) -> dict[str, Any]:
    curves: list[Any] = [piece.curve for piece in shape.outline.pieces]
    holes = [_described(hole) for hole in shape.holes]
    if shape.region.radius:
        return {"centre": curves[0].centre, "radius": curves[0].radius, "holes": holes}
    return {"vertices": [curve.start for curve in curves], "holes": holes}


def _rebuilt(described: Mapping[str, Any]) -> Shape:
    holes = [_rebuilt(hole) for hole in described["holes"]]
    if "radius" in described:
        return disk(described["centre"], described["radius"], holes=holes)
    return polygon(described["vertices"], holes=holes)


def asserted_inside(points: Mapping[str, tf.Tensor], domain: Domain) -> list[Any]:
    """As in a call, a NaN is not outside."""
    outside = {}
    for name, (low, high) in domain.items():
        slack = (_SHAPE_SLACK if any(name in pair for pair in domain.shapes) else _SLACK) * (high - low)
        value = tf.cast(points[name], tf.float64)
        outside[f"{name} is outside the domain ({low:g}, {high:g})"] = (value < low - slack) | (value > high + slack)
    for pair, shape in domain.shapes.items():
        x, y = (tf.reshape(tf.cast(points[name], tf.float64), [-1, 1]) for name in pair)
        described, slack = _described(shape), _SHAPE_SLACK * float(shape.region.extents.max())
        depths = [_depth(described, x, y), *(-_depth(hole, x, y) for hole in described["holes"])]
        outside[f"({', '.join(pair)}) is outside the domain's shape"] = tf.stack(depths) < -slack
    return [
        tf.debugging.Assert(~tf.reduce_any(where), [f"{message}, where the network is not trained."])
        for message, where in outside.items()
    ]


def _depth(outline: Mapping[str, Any], x: tf.Tensor, y: tf.Tensor) -> tf.Tensor:
    """The distance from the outline, which is negative outside it, for columns of coordinates."""
    if "radius" in outline:
        return outline["radius"] - tf.sqrt((x - outline["centre"][0]) ** 2 + (y - outline["centre"][1]) ** 2)[:, 0]
    starts = np.transpose(outline["vertices"])
    ends = np.roll(starts, -1, axis=1)
    (run, rise), x_from, y_from = ends - starts, x - starts[0], y - starts[1]
    along = tf.clip_by_value((x_from * run + y_from * rise) / (run**2 + rise**2), 0, 1)
    distance = tf.sqrt(tf.reduce_min((x_from - along * run) ** 2 + (y_from - along * rise) ** 2, axis=1))
    # A ray from a point inside crosses an odd number of edges.
    crosses = tf.not_equal(y < starts[1], y < ends[1]) & ((y_from * run - x_from * rise) * rise > 0)
    return tf.where(tf.reduce_sum(tf.cast(crosses, tf.int32), axis=1) % 2 == 1, distance, -distance)
