"""The size of each field, by which its residuals and its errors are judged."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...networks.bsplines import SplineSpace

# Both chosen. Smaller shares spread the weights so far that the normal equations lose their digits.
_OF_VALUE = 1e-2  # the least size of a field that hardly varies, as a share of its value
_OF_WHOLE = 1e-6  # the least size early on, as a share of the size over all time


class Sizes(NamedTuple):
    """The `whole` size of each field, and its `local` size in each cell along the axis `row`.

    Along time, that is the size so far. An error that is small beside a field's last values may yet have grown with it.
    """

    whole: Array
    local: Array
    row: int


def sizes_of(space: SplineSpace, coefficients: Array, time: int | None) -> Sizes:
    """From coefficients by B-spline, sample and field, which are close to the spline's values."""
    row = time or 0
    axis, grid = space.axes[row], np.moveaxis(coefficients.reshape(*space.shape, *coefficients.shape[1:]), row, 0)
    grid = grid.reshape(axis.size, -1, *coefficients.shape[1:])
    low, high = np.minimum.accumulate(grid.min(axis=1)), np.maximum.accumulate(grid.max(axis=1))
    sizes = np.maximum(high - low, _OF_VALUE * np.abs(high))[axis.first + axis.degree]
    # A few samples that diverge must not set it.
    so_far = np.quantile(np.nan_to_num(sizes), 0.75, axis=1)
    whole = np.where(so_far[-1] > 0, so_far[-1], 1.0)
    if time is None:
        return Sizes(whole, np.broadcast_to(whole, so_far.shape), row)
    return Sizes(whole, np.where(so_far[-1] > 0, np.maximum(so_far, _OF_WHOLE * whole), 1.0), row)
