"""Phrases that the messages about a density's error share."""

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array

_MOST_STRETCHES = 3


def stretches(times: Array, marked: NDArray[np.bool_]) -> str:
    """The runs of marked times, each up to the unmarked times beside it: "t = 0 to 0.4, 3.1 to 3.3"."""
    starts, stops = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).T
    runs = zip(times[(starts - 1).clip(0)], times[stops.clip(max=len(times) - 1)], strict=True)
    spans = [f"{start:.3g} to {end:.3g}" for start, end in runs]
    return f"t = {', '.join(spans[:_MOST_STRETCHES])}{' and others' * (len(spans) > _MOST_STRETCHES)}"
