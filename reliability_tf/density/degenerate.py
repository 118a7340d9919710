"""Times at which the response has no density: it is deterministic, or has an atom, a value with positive probability.

A smooth network is never exactly at that value, so there the Kolmogorov distance stays large however near it comes.
"""

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array

# Of an earlier spread. Chosen as about the error that integration on the time mesh has gathered by then.
_NEGLIGIBLE = 1e-5
_MOST_RANGES = 3  # in a message


def negligible_spreads(spreads: Array) -> Array:
    """For spreads in order of time, those below which the response counts as deterministic."""
    so_far = np.maximum.accumulate(spreads)
    return np.maximum(_NEGLIGIBLE * np.append(so_far[1:], so_far[-1]), np.finfo(float).tiny)


def largest_atoms(responses: Array, weights: Array) -> tuple[Array, Array]:
    """For each row, the repeated value with the most probability, and that probability."""
    found = []
    for row in responses:
        values, groups, counts = np.unique(row, return_inverse=True, return_counts=True)
        masses = np.bincount(groups, weights) * (counts > 1)
        found.append((values[masses.argmax()], masses.max()))
    values, masses = np.reshape(found, (-1, 2)).T
    return values, masses


def time_ranges(times: Array, marked: NDArray[np.bool_]) -> str:
    """The runs of marked times, each up to the unmarked times beside it: "t = 0 to 0.4, 3.1 to 3.3"."""
    starts, stops = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).T
    runs = zip(times[(starts - 1).clip(0)], times[stops.clip(max=len(times) - 1)], strict=True)
    spans = [f"{start:.3g} to {end:.3g}" for start, end in runs]
    return f"t = {', '.join(spans[:_MOST_RANGES])}{' and others' * (len(spans) > _MOST_RANGES)}"
