"""Checks of the values that a distribution is fitted to."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..base.arrays import Array

_FEWEST = 3  # two parameters fit any two values
_MOST = 1_000_000  # chosen: a fit then takes some seconds
_LEAST_SCATTER = 1e-12  # relative; less is the rounding of one number
_LISTED = 8


def checked_measurements(values: Any) -> Array:
    """Nothing is dropped: a measurement may be missing because it was extreme."""
    label = (
        f"The measurements of {name!r}" if isinstance(name := getattr(values, "name", 0), str) else "The measurements"
    )
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"rt.fit takes a list or an array of measurements, not a {type(values).__name__}.")
    array = values if hasattr(values, "__array__") else np.array(list(values), dtype=object)
    array = np.ma.array(array if np.ma.isMA(array) else np.asarray(array))
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise ValueError(f"{label} have shape {array.shape}. Give one column of them, and fit each input by itself.")
    if array.size > _MOST:
        raise ValueError(f"rt.fit takes up to {_MOST:,} measurements, not {array.size:,}. Fit a random sample of them.")
    x = _as_floats(array.ravel(), label)
    if len(missing := np.flatnonzero(np.isnan(x))):
        raise ValueError(
            f"{label} are missing (NaN, None or masked) at {positions(missing)}, of {len(x):,}. Supply those, or "
            "remove them yourself if why they are missing has nothing to do with their size."
        )
    if len(infinite := np.flatnonzero(np.isinf(x))):
        raise ValueError(f"{label} are infinite at {positions(infinite)}. Correct those.")
    if len(x) < _FEWEST:
        raise ValueError(
            f"{label} are too few: a fit needs at least {_FEWEST}, not {len(x)}. "
            "State a distribution from what else you know, as with rt.lognormal(mean=..., cov=...)."
        )
    if np.ptp(x) <= _LEAST_SCATTER * np.abs(x).max():
        raise ValueError(
            f"{label} are constant: all {len(x):,} are {x[0]:g}, so they show no scatter. Measure with more digits, "
            "or declare the input as a number."
        )
    return x


def _as_floats(array: Any, label: str) -> Array:
    """NaN for each that is missing."""
    if array.dtype.kind in "fiu":
        return np.array(array.astype(float).filled(np.nan))
    x = np.full(len(array), np.nan)
    for index, value in enumerate(array.tolist()):
        if isinstance(value, Real | Decimal) and not isinstance(value, bool):
            x[index] = value
        elif not (value is None or value is np.ma.masked or type(value).__name__ == "NAType"):  # the last is pandas'
            raise TypeError(f"{label} must be numbers, but the one at position {index} is {value!r}.")
    return x


def positions(indices: Any) -> str:
    more = f" and {len(indices) - _LISTED:,} more" if len(indices) > _LISTED else ""
    return f"position{'s' * (len(indices) > 1)} {', '.join(map(str, indices[:_LISTED]))}{more} (counting from 0)"
