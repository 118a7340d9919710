"""Where a problem jumps or kinks along each coordinate, and along which coordinates it repeats."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..base.checks import check_number, unknown_name
from ..geometry.domain import Domain, Place
from .tables import CALLS

Affine = tuple[str | None, float, float]  # a coordinate, its factor and an offset; a constant has no coordinate

_SAME_PLACE = 1e-9  # of a coordinate's range, as in the check that a point is inside the domain
# A record of n steps usually ends one step short of its duration. Its last value may be held for that step, unless
# the step is more than this share of the table. Chosen.
_LAST_STEP = 0.05


def checked_breaks(domain: Domain, breaks: Mapping[str, Any] | None) -> dict[str, tuple[float, ...]]:
    if not isinstance(breaks, Mapping | None):
        raise TypeError(f'breaks must map coordinates to places, as in {{"x": [0.2]}}, not {breaks!r}.')
    checked = {}
    for name, given in (breaks or {}).items():
        if name not in domain:
            raise ValueError(unknown_name("breaks", name, "coordinates", domain))
        low, high = domain[name]
        places = [check_number(each, f"Each of breaks[{name!r}]") for each in np.ravel(np.array(given, dtype=object))]
        slack = _SAME_PLACE * (high - low)
        if outside := [each for each in places if not low - slack <= each <= high + slack]:
            raise ValueError(f"breaks has {name}={outside[0]:g}, outside the domain ({low:g}, {high:g}). Move either.")
        checked[name] = tuple(sorted(set(places)))
    return checked


def checked_periodic(domain: Domain, periodic: Sequence[str]) -> tuple[str, ...]:
    if not isinstance(periodic, list | tuple) or not all(isinstance(name, str) for name in periodic):
        raise TypeError(f'periodic must be a list of coordinates, as in ["x"], not {periodic!r}.')
    for name in periodic:
        if name not in domain:
            raise ValueError(unknown_name("periodic", name, "coordinates", domain))
        if any(name in pair for pair in domain.shapes):
            raise ValueError(f"periodic has {name!r}, which belongs to a shape. Only an interval can repeat.")
    return tuple(dict.fromkeys(periodic))


def merged(domain: Domain, *sources: Mapping[str, Any]) -> dict[str, Array]:
    """For every coordinate, the distinct places strictly inside its range, sorted."""
    knots = {}
    for name, (low, high) in domain.items():
        places = np.sort(np.concatenate([[], *(source.get(name, ()) for source in sources)]))
        slack = _SAME_PLACE * (high - low)
        places = places[(places > low + slack) & (places < high - slack)]
        knots[name] = places[np.diff(places, prepend=low) > slack]
    return knots


@contextmanager
def recorded(label: str, domain: Domain, at: Place, values: Mapping[str, tf.Tensor]) -> Iterator[dict[str, Array]]:
    """Around the tracing of a function. What it yields then holds the knots of the tables read at a coordinate."""
    first = next(iter(values.values()))
    start, found = len(first.graph.get_collection(CALLS)), dict[str, Array]()
    yield found
    if first.dtype != tf.float64:  # the constants of a float32 graph are rounded
        return
    known: dict[Any, Affine | None] = {
        each.ref(): (name, 1.0, 0.0) if name in domain else None for name, each in values.items()
    }
    for argument, x, _ in first.graph.get_collection(CALLS)[start:]:
        name, factor, offset = _affine(argument, known) or (None, 0, 0)
        if name and factor:
            span = np.array([at[name]] * 2 if name in at else domain[name])
            if not any(name in pair for pair in at if isinstance(pair, tuple)):
                _check_covered(label, name, x, np.sort(factor * span + offset))
            if name not in at:
                found[name] = np.append(found.get(name, ()), (x - offset) / factor)


def tables_in(graph: tf.Graph) -> list[Array]:
    """The columns of every table that was read in this graph."""
    return [column for _, *columns in graph.get_collection(CALLS) for column in columns if column is not None]


def _check_covered(label: str, name: str, x: Array, reach: Array) -> None:
    length = x[-1] - x[0]
    slack = np.minimum(np.diff(x)[[0, -1]], _LAST_STEP * length) + 1e-6 * length
    if reach[0] < x[0] - slack[0] or reach[1] > x[-1] + slack[1]:
        raise ValueError(
            f"{label} reads rt.tabulated from {reach[0]:g} to {reach[1]:g} as {name} covers its range, but the table "
            f"runs from {x[0]:g} to {x[-1]:g}. Check the units, shorten the domain, or add points that say what holds "
            "beyond the data, such as zeros after a record ends."
        )


def _affine(tensor: tf.Tensor, known: dict[Any, Affine | None]) -> Affine | None:
    """`None` unless the tensor is a constant times one coordinate, plus a constant."""
    if tensor.ref() not in known:
        known[tensor.ref()] = _affine_result(tensor, known)
    return known[tensor.ref()]


def _affine_result(tensor: tf.Tensor, known: dict[Any, Affine | None]) -> Affine | None:
    kind = tensor.op.type
    if kind == "Const":
        # The stand-ins for the fields are constants too, but with a value for each point.
        return None if tensor.shape.rank else (None, 0.0, float(tf.get_static_value(tensor)))
    if kind == "ZerosLike":
        return None, 0.0, 0.0
    if kind not in ("Identity", "Cast", "Neg", "AddV2", "Sub", "Mul", "RealDiv") or not tensor.dtype.is_floating:
        return None
    parts = [part for each in tensor.op.inputs if (part := _affine(each, known))]
    if len(parts) < len(tensor.op.inputs):
        return None
    (name, a, b), (other, c, d) = parts[0], parts[-1]
    if len(parts) == 1:
        return (name, -a, -b) if kind == "Neg" else parts[0]
    if kind in ("AddV2", "Sub") and (not name or not other or name == other):
        sign = 1 if kind == "AddV2" else -1
        return name or other, a + sign * c, b + sign * d
    if kind == "Mul" and not (name and other):
        return name or other, a * d + b * c, b * d
    return (name, a / d, b / d) if kind == "RealDiv" and not other and d else None
