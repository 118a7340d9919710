"""A field's modes as cubic splines, which TensorFlow can evaluate and differentiate at little cost."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import interpolate

from ..base.arrays import Array

_CELLS = {1: 2048, 2: 96 * 96, 3: 24**3}  # by the number of axes. Chosen: more are more exact, and slower to build
_LEAST_CELLS = 6  # chosen, so that a very smooth field still has a spline with inner nodes
_SLACK = 1e-6  # of a coordinate, for rounding in float32
# The four B-splines that cover a cell, as polynomials in the place within it, highest power first.
_PIECES = np.array([[-1, 3, -3, 1], [3, -6, 0, 4], [-3, 3, 3, 1], [1, 0, 0, 0]]) / 6


class ModeTable:
    """Interpolates `modes` on an even grid, with more cells along the axes that span more correlation lengths."""

    def __init__(self, modes: Callable[[Array], Array], box: Array, lengths: Array) -> None:
        spans = 1 + np.ptp(box, axis=1) / lengths
        cells = spans * (_CELLS[len(box)] / spans.prod()) ** (1 / len(box))
        self._box, self._cells = box.tolist(), np.maximum(cells.round().astype(int), _LEAST_CELLS).tolist()
        # There are two more coefficients than knots, so the middles of the end cells are fitted too.
        sites = [np.union1d(np.arange(count + 1), [0.5, count - 0.5]) for count in self._cells]
        axes = [np.interp(each, [0, each[-1]], ends) for each, ends in zip(sites, box, strict=True)]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        table = modes(grid[:, 0] if len(box) == 1 else grid)
        for axis, (each, count) in enumerate(zip(sites, self._cells, strict=True)):
            spline = interpolate.make_interp_spline(each, table, t=np.arange(-3.0, count + 4), axis=axis)
            table = np.moveaxis(spline.c, 0, axis)
        self._table = table.reshape(-1, table.shape[-1])

    def __call__(self, coordinates: Sequence[Any]) -> Any:
        """The modes, of shape `(n, terms)`, for a tensor of shape `(n,)` on each axis. Outside the box they are NaN."""
        import tensorflow as tf  # whoever has tensors has loaded it already

        dtype, by_axis = coordinates[0].dtype, []
        for coordinate, (low, high), count in zip(coordinates, self._box, self._cells, strict=True):
            place, slack = (coordinate - low) * (count / (high - low)), _SLACK * max(abs(low), abs(high))
            inside = (coordinate >= low - slack) & (coordinate <= high + slack)
            cell = tf.clip_by_value(tf.cast(place, tf.int32), 0, count - 1)
            within = tf.where(inside, place - tf.cast(cell, dtype), tf.constant(np.nan, dtype))
            weights = [((a * within + b) * within + c) * within + d for a, b, c, d in _PIECES.tolist()]
            by_axis.append([(cell + offset, weight) for offset, weight in enumerate(weights)])
        table, total = tf.constant(self._table, dtype), 0.0
        for corner in itertools.product(*by_axis):
            row, weight = 0, 1.0
            for (index, factor), count in zip(corner, self._cells, strict=True):
                row, weight = row * (count + 3) + index, weight * factor
            total += tf.gather(table, row) * tf.expand_dims(weight, 1)
        return total
