"""The `s` that a limit state receives: the solution for a batch of input samples, in NumPy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import elementwise

from ..core.checks import check_interval, listing, unknown_name
from ..core.inputs import Samples
from ..core.marginal import Array
from .points import Derivative, UnknownName, as_derivative

Domain = Mapping[str, tuple[float, float]]
Evaluator = Callable[[str, Derivative, Mapping[str, Array]], Array]
Profile = Callable[[Array, NDArray[np.intp]], Array]

_ROOT_CELLS = 32
_END_MARGIN = 1e-6
_PEAK_CELLS = 128
_SCAN_POINTS = 4096


class Solution:
    """Inputs and fields by name. Its own attributes are mangled, so that those names stay the user's.

    A point outside the domain is an error if `strict`, and otherwise gives NaN.
    """

    def __init__(
        self, samples: Samples, domain: Domain, fields: Sequence[str], evaluate: Evaluator, strict: bool = True
    ) -> None:
        self.__names = {**samples, **{name: Field(name, (), samples, domain, evaluate, strict) for name in fields}}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_Solution__"):
            raise AttributeError(name)
        if name not in self.__names:
            raise UnknownName(unknown_name("limit_state", name, "inputs and fields", self.__names))
        return self.__names[name]


class Field:
    """One field of the solution. Coordinates are given by name, each a number or one value for each sample."""

    def __init__(
        self, name: str, derivative: Derivative, samples: Samples, domain: Domain, evaluate: Evaluator, strict: bool
    ) -> None:
        self._name = name
        self._derivative = derivative
        self._samples = samples
        self._domain = domain
        self._evaluate = evaluate
        self._strict = strict
        self._count = len(next(iter(samples.values())))

    def __call__(self, /, **at: ArrayLike) -> Array:
        """The values at a point: `s.u(x=0, t=1)`."""
        return self._evaluate(self._name, self._derivative, self._located(at))

    def diff(self, *coordinates: str) -> "Field":
        """A derivative, itself a field: `s.u.diff("x")(x=0, t=1)`."""
        derivative = as_derivative(f"s.{self._name}.diff", (*self._derivative, *coordinates), self._domain)
        return Field(self._name, derivative, self._samples, self._domain, self._evaluate, self._strict)

    def root(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The first zero crossing along a coordinate, or NaN if there is none: `s.u.root("x", t=10)`.

        The interval, by default the whole domain, is scanned in 32 cells; two crossings in one cell are missed.
        A zero at an end, such as a condition imposes, is not a crossing.
        """
        profile, grid = self._profile(along, between, at, _ROOT_CELLS)
        grid[[0, -1]] += np.array([1, -1]) * _END_MARGIN * (grid[-1] - grid[0])
        roots, cells = np.full(self._count, np.nan), np.full(self._count, -1)
        signs = np.sign(profile(np.full(self._count, grid[0]), np.arange(self._count)))
        for start in (blocks := _blocks(grid[1:], self._count)):
            searching = np.flatnonzero((cells < 0) & (signs != 0))
            crossed = _scanned(profile, grid[1:][start : start + blocks.step], searching) * signs[searching] <= 0
            cells[searching] = np.where(crossed.any(axis=0), start + crossed.argmax(axis=0), -1)
        found = np.flatnonzero(cells >= 0)
        if len(found):
            bracket = grid[cells[found]], grid[cells[found] + 1]
            tolerances = {"xatol": 1e-11 * (grid[-1] - grid[0])}
            roots[found] = elementwise.find_root(profile, bracket, args=(found,), tolerances=tolerances).x
        return roots

    def max(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The greatest value along a coordinate: `s.u.max("t")`, or `s.u.max("t", (0, 2), x=0)`.

        The interval is scanned in 128 cells, and the highest point found is refined.
        """
        return self._extreme(-1, along, between, at)

    def min(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The least value along a coordinate; see `max`."""
        return self._extreme(1, along, between, at)

    def _extreme(
        self, sign: int, along: str, between: tuple[float, float] | None, at: Mapping[str, ArrayLike]
    ) -> Array:
        if between is not None and np.shape(between) == (2,) and between[0] == between[1] and along not in at:
            return self(**at, **{along: between[0]})  # the start of a first-passage curve
        profile, grid = self._profile(along, between, at, _PEAK_CELLS)
        return sign * _least(lambda position, rows: sign * profile(position, rows), grid, self._count)

    def _not_a_number(self, *_: Any, **__: Any) -> Any:
        place = ", ".join(f"{name}={high:g}" for name, (_, high) in self._domain.items())
        raise TypeError(f"s.{self._name} is a whole field. Say where to read it, as in s.{self._name}({place}).")

    __array__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _not_a_number
    __truediv__ = __rtruediv__ = __pow__ = __neg__ = __abs__ = _not_a_number

    def _located(self, at: Mapping[str, ArrayLike]) -> dict[str, Array]:
        asker = f"s.{self._name}"
        values = dict(self._samples)
        for name, given in at.items():
            if name not in self._domain:
                raise ValueError(unknown_name(asker, name, "coordinates", self._domain))
            position = np.asarray(given, dtype=float)
            if position.shape not in ((), (self._count,)):
                raise ValueError(
                    f"{asker} got shape {position.shape} for {name}. Give a number, or one for each sample."
                )
            if self._strict:
                check_inside(asker, name, position, self._domain)
            position = np.where(_outside(position, *self._domain[name]), np.nan, position)
            values[name] = np.broadcast_to(position, self._count)
        if missing := [name for name in self._domain if name not in at]:
            raise ValueError(f"{asker} needs a value for {listing(missing)}, given by name.")
        return values

    def _profile(
        self, along: str, between: tuple[float, float] | None, at: Mapping[str, ArrayLike], cells: int
    ) -> tuple[Profile, Array]:
        """The field as a function of one coordinate, for chosen rows of the samples, and a grid to scan it on."""
        as_derivative(f"s.{self._name}", (along,), self._domain)
        if "between" in at and "between" not in self._domain:
            raise TypeError(f'Give the interval without a name, as in s.{self._name}.max("{along}", (low, high)).')
        if along in at:
            raise ValueError(f"s.{self._name} is searched along {along!r}, so {along} cannot also be fixed.")
        span = self._domain[along] if between is None else check_interval(between, f"The range of {along}")
        check_inside(f"s.{self._name}", along, np.array(span), self._domain)
        values = self._located({**at, along: span[0]})

        def profile(position: Array, rows: NDArray[np.intp]) -> Array:
            chosen = {name: column[rows] for name, column in values.items()}
            return self._evaluate(self._name, self._derivative, {**chosen, along: position})

        return profile, np.linspace(*span, cells + 1)


def check_inside(asker: str, name: str, position: Array, domain: Domain) -> None:
    low, high = domain[name]
    outside = position[_outside(position, low, high)]
    if outside.size:
        raise ValueError(
            f"{asker} is asked for at {name}={outside[0]:g}, outside the domain ({low:g}, {high:g}), "
            "where the network is not trained. Widen the domain or move the point."
        )


def _outside(position: Array, low: float, high: float) -> NDArray[np.bool_]:
    slack = 1e-9 * (high - low)
    return (position < low - slack) | (position > high + slack)


def _scanned(profile: Profile, positions: Array, rows: NDArray[np.intp]) -> Array:
    """Shape `(positions, rows)`, in one evaluation."""
    return profile(positions.repeat(len(rows)), np.tile(rows, len(positions))).reshape(len(positions), len(rows))


def _blocks(grid: Array, count: int) -> range:
    """With few samples, many positions share an evaluation, whose fixed cost would otherwise be most of the time."""
    return range(0, len(grid), max(_SCAN_POINTS // max(count, 1), 1))


def _least(profile: Profile, grid: Array, count: int) -> Array:
    rows = np.arange(count)
    least, where = np.full(count, np.inf), np.zeros(count, dtype=int)
    for start in (blocks := _blocks(grid, count)):
        scanned = _scanned(profile, grid[start : start + blocks.step], rows)
        values = scanned.min(axis=0)
        where = np.where(values < least, start + scanned.argmin(axis=0), where)
        least = np.minimum(least, values)
    # A least value at an end is bracketed just inside it, in case the field still falls there.
    nudge = 1e-6 * (grid[1] - grid[0])
    middle = grid[where].clip(grid[0] + nudge, grid[-1] - nudge)
    bracket = grid[np.maximum(where - 1, 0)], middle, grid[np.minimum(where + 1, len(grid) - 1)]
    refined = elementwise.find_minimum(profile, bracket, args=(rows,), tolerances={"xatol": 100 * nudge, "xrtol": 0})
    return np.where(refined.success, np.minimum(least, refined.f_x), least)
