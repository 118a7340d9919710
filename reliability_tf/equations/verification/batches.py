"""Whether a function's value at a point depends on that point alone."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from .trial import Batch, Trial, rows_of, size_of

_TOLERANCE = 1e-6  # of a value: a few roundings in float32, for NumPy code that cannot be looked into
ULPS = 20  # chosen with room to spare: Eigen's vectorised functions are good to a few units in the last place
_SUBSET = 3  # points; so few that any mean or maximum over the batch changes


def check_pointwise(function: Trial, *batches: Batch) -> None:
    """Refuse a function that draws random numbers or mixes the points of a batch; by default, of its `example`."""
    rng = np.random.default_rng(0)
    for batch in batches or [function.example]:
        values = function(batch)
        change, tolerance = change_on_reshuffling(function, batch, values, rng), _TOLERANCE * np.abs(values)
        if not (change > tolerance).any():
            continue
        if not np.allclose(function(batch), values, rtol=_TOLERANCE, atol=0, equal_nan=True):
            raise ValueError(
                f"{function.label} gives other values each time at the same points, so it seems to draw random "
                "numbers. Declare each random quantity in inputs, and read it from p."
            )
        # Vectorised and scalar kernels round differently, so a point's place in a batch does matter that much.
        if (change > tolerance + ULPS * function.rounding(batch)).any():
            raise ValueError(
                f"{function.label} mixes the points of a batch: its value at one point changes with the others. They "
                "are unrelated and in no order, so a sum, mean, maximum or cumsum over them, a roll, a difference of "
                "neighbours, an index such as [0], or shape (n, 1) against (n,) has no meaning. Compute each value "
                "from its own point, and reduce a vector input with axis=1. In an equation, take a derivative with "
                "p.diff, and make an integral a field of its own, whose derivative is the integrand."
            )


def change_on_reshuffling(
    function: Callable[[Batch], Array], batch: Batch, values: Array, rng: np.random.Generator
) -> Array:
    """How far `values` move when the batch is reshuffled, or cut down to a few of its points. NaN counts as 0."""
    order, change = rng.permutation(size_of(batch)), np.zeros_like(values)
    for rows in (order, order[:_SUBSET]):
        with np.errstate(all="ignore"):
            change[..., rows] = np.fmax(change[..., rows], np.abs(function(rows_of(batch, rows)) - values[..., rows]))
    return change
