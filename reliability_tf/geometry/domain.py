"""Where a problem's equations hold, and the places in it where its conditions do."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import check_identifier, check_interval, check_number, unknown_name
from .boundaries import Boundary, points_on
from .shapes import Shape

Pair = tuple[str, str]
# A number for a coordinate, or a `Boundary` for a pair of them. Each entry takes away one dimension.
Place = Mapping[Any, Any]


class Domain(Mapping[str, tuple[float, float]]):
    """Maps each coordinate to the interval that bounds it. `shapes` maps pairs of coordinates to their shapes."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        if not isinstance(given, Mapping) or not given:
            raise TypeError(
                'domain must map each coordinate to its interval, as in {"t": (0, 1)}, or a pair of them to a '
                'shape, as in {("x", "y"): rt.disk((0, 0), 1)}.'
            )
        self._intervals: dict[str, tuple[float, float]] = {}
        shapes: dict[Pair, Shape] = dict(given.shapes) if isinstance(given, Domain) else {}
        for key, region in given.items():
            if not isinstance(key, tuple) and not isinstance(region, Shape):
                self._add(key, region)
            elif isinstance(key, tuple) and len(key) == 2 and isinstance(region, Shape):
                shapes[key] = region
                for name, bounds in zip(key, region.region.bounds.tolist(), strict=True):
                    self._add(name, bounds)
            else:
                raise TypeError(
                    f"domain maps {key!r} to {region!r}, but a shape goes with a pair of coordinates, as in "
                    '{("x", "y"): rt.polygon([(0, 0), (1, 0), (0, 1)])}.'
                )
        self.shapes: Mapping[Pair, Shape] = MappingProxyType(shapes)

    def __getitem__(self, name: str) -> tuple[float, float]:
        return self._intervals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._intervals)

    def __len__(self) -> int:
        return len(self._intervals)

    def __repr__(self) -> str:
        pairs = {name: pair for pair in self.shapes for name in pair}
        return repr({pairs.get(name, name): self.shapes[pairs[name]] if name in pairs else self[name] for name in self})

    def _add(self, name: str, interval: Any) -> None:
        if check_identifier(name, "coordinate") in self._intervals:
            raise ValueError(f"domain has the coordinate {name!r} twice. Give each one interval or one shape.")
        self._intervals[name] = check_interval(interval, f"domain[{name!r}]")


def checked_place(domain: Domain, label: str, at: Place) -> Place:
    if not isinstance(at, Mapping) or not at:
        raise ValueError(f'{label} needs a place, as in at={{"x": 0}} or at={{("x", "y"): shape.boundary}}.')
    place: dict[Any, Any] = {}
    for key, value in at.items():
        if isinstance(key, tuple) or isinstance(value, Boundary | Shape):
            place[key] = _checked_boundary(domain, label, key, value)
            continue
        if key not in domain:
            raise ValueError(unknown_name(label, key, "coordinates", domain))
        (low, high), place[key] = domain[key], check_number(value, f"{key} in {label}")
        if not low <= value <= high:
            raise ValueError(f"{label} is at {key}={value:g}, outside the domain ({low:g}, {high:g}). Move either.")
    for pair in domain.shapes:
        fixed = [name for name in pair if name in place]
        if fixed and (len(fixed) == 1 or pair in place):
            raise ValueError(
                f"{label} fixes {fixed[0]}, which belongs to a shape. Give part of its boundary, as in "
                f"at={{{pair}: shape.edges(0)}}, or else one point, by both {pair[0]} and {pair[1]}."
            )
    check_inside(label, {name: np.array(value) for name, value in place.items() if name in domain}, domain)
    return place


def _checked_boundary(domain: Domain, label: str, key: Any, value: Any) -> Boundary:
    if key not in domain.shapes:
        known = f"its shapes are on {', '.join(map(str, domain.shapes))}" if domain.shapes else "it has none"
        raise ValueError(f"{label} is at {key!r}, but the domain has no shape on that; {known}. Use the same key.")
    if not isinstance(value, Boundary):
        raise TypeError(
            f"{label} is at {value!r}. Give a part of the shape's boundary: its .boundary, .outline, .edges(...), "
            ".arc(...) or .holes[0].boundary, or a sum of those."
        )
    if not value.pieces:
        raise ValueError(f"{label} is on an empty part of the boundary. Check what was subtracted.")
    if (own := domain.shapes[key].region.own(value)) is None:
        raise ValueError(f"{label} is on the boundary of another shape. Take it from the domain's shape or its holes.")
    return own


def spread_over(domain: Domain, at: Place, unit: Array) -> Array:
    """Even points of a place, from even points of the unit cube. Both have a row for each coordinate."""
    shares = dict(zip(domain, unit, strict=True))
    rows = {
        name: np.full(unit.shape[1], at[name]) if name in at else low + (high - low) * shares[name]
        for name, (low, high) in domain.items()
    }
    for pair, shape in domain.shapes.items():
        if pair in at:
            rows.update(zip(pair, points_on(at[pair], shares[pair[0]])[0], strict=True))
        elif pair[0] not in at:
            rows.update(
                zip(pair, shape.region.from_unit_square(np.array([shares[name] for name in pair])), strict=True)
            )
    return np.array(list(rows.values()))


def check_inside(asker: str, positions: Mapping[str, Array], domain: Domain) -> None:
    """Of some or all of the coordinates."""
    for name, position in positions.items():
        low, high = domain[name]
        if (outside := position[_off_interval(name, position, domain)]).size:
            raise ValueError(
                f"{asker} is asked for at {name}={outside[0]:g}, outside the domain ({low:g}, {high:g}), "
                "where the network is not trained. Widen the domain or move the point."
            )
    for pair, shape in domain.shapes.items():
        if (off := _off_shape(pair, positions, domain)).any():
            x, y = (np.broadcast_to(positions[name], off.shape)[off][0] for name in pair)
            holes = [f"in holes[{index}] of" for index, hole in enumerate(shape.holes) if hole.contains(x, y)]
            raise ValueError(
                f"{asker} is asked for at {pair[0]}={x:g}, {pair[1]}={y:g}, {holes[0] if holes else 'outside'} the "
                "domain's shape, where there is no solution. Move the point into the shape or onto its boundary."
            )


def masked(positions: Mapping[str, Array], domain: Domain) -> dict[str, Array]:
    """With NaN for what is outside."""
    off = {name: _off_interval(name, position, domain) for name, position in positions.items()}
    for pair in domain.shapes:
        outside = _off_shape(pair, positions, domain)
        off |= {name: off[name] | outside for name in pair if name in off}
    return {name: np.where(off[name], np.nan, position) for name, position in positions.items()}


def _off_interval(name: str, position: Array, domain: Domain) -> NDArray[np.bool_]:
    low, high = domain[name]
    slack = (1e-6 if any(name in pair for pair in domain.shapes) else 1e-9) * (high - low)
    return (position < low - slack) | (position > high + slack)


def _off_shape(pair: Pair, positions: Mapping[str, Array], domain: Domain) -> NDArray[np.bool_]:
    """A NaN is not outside: it stands for a root that does not exist, and gives NaN in turn."""
    if not all(name in positions for name in pair):
        return np.array(False)
    x, y = (positions[name] for name in pair)
    return np.asarray(~domain.shapes[pair].contains(x, y) & ~np.isnan(x + y))
