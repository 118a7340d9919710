"""The `s` that a limit state receives: the solution for a batch of input samples, in NumPy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import check_interval, listing, unknown_name
from ..execution.samples import Samples
from ..geometry.domain import Domain, check_inside, masked
from .points import Derivative, UnknownName, as_derivative
from .profiles import Profile, Rows, first_root, first_root_within, least, least_within

Evaluator = Callable[[str, Derivative, Mapping[str, Array]], Array]
Span = tuple[float, float]


class Solution:
    """Inputs and fields by name. Its own attributes are mangled, so that those names stay the user's.

    A point outside the domain is an error if `strict`, and otherwise gives NaN.
    """

    def __init__(
        self,
        samples: Samples,
        domain: Mapping[Any, Any],
        fields: Sequence[str],
        evaluate: Evaluator,
        strict: bool = True,
    ) -> None:
        domain = domain if isinstance(domain, Domain) else Domain(domain)
        self.__domain, self.__fields = domain, fields
        self.__names = {**samples, **{name: Field(name, (), samples, domain, evaluate, strict) for name in fields}}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_Solution__"):
            raise AttributeError(name)
        if name == "diff" or name in self.__domain:
            field, along = self.__fields[0], name if name in self.__domain else list(self.__domain)[-1]
            raise UnknownName(
                f"limit_state asks for {name!r}, which only p has. Read a field at a place, as in "
                f's.{field}({along}=...), and a derivative as in s.{field}.diff("{along}")({along}=...).'
            )
        if name not in self.__names:
            raise UnknownName(unknown_name("limit_state", name, "inputs and fields", self.__names))
        return self.__names[name]


class Field:
    """The `s.u` of a limit state. Coordinates are given by name, each a number or one value for each sample.

    On a shape, `root`, `max` and `min` search only those stretches of their line that are in the shape.
    """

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
        return self._evaluate(self._name, self._derivative, self._with_samples(self._located(at)))

    def diff(self, *coordinates: str) -> "Field":
        """A derivative, itself a field: `s.u.diff("x")(x=0, t=1)`."""
        derivative = as_derivative(f"s.{self._name}.diff", (*self._derivative, *coordinates), self._domain)
        return Field(self._name, derivative, self._samples, self._domain, self._evaluate, self._strict)

    def root(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The first zero crossing along a coordinate, or NaN if there is none: `s.u.root("x", t=10)`.

        The interval, by default the whole domain, is scanned in 32 cells; two crossings in one cell are missed.
        A zero at an end, such as a condition imposes, is not a crossing. If the sign first changes across a hole or a
        notch, the crossing has no place, and the result is NaN.
        """
        profile, span, stretches = self._line(along, between, at)
        return first_root_within(profile, *stretches) if stretches else first_root(profile, span, self._count)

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
        profile, span, stretches = self._line(along, between, at)

        def signed(position: Array, rows: Rows) -> Array:
            return sign * profile(position, rows)

        return sign * (least_within(signed, *stretches) if stretches else least(signed, span, self._count))

    def _not_a_number(self, *_: Any, **__: Any) -> Any:
        place = ", ".join(f"{name}={high:g}" for name, (_, high) in self._domain.items())
        raise TypeError(f"s.{self._name} is a whole field. Say where to read it, as in s.{self._name}({place}).")

    __array__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _not_a_number
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __neg__ = __abs__ = _not_a_number
    __lt__ = __le__ = __gt__ = __ge__ = __float__ = __getitem__ = __iter__ = _not_a_number

    def _located(self, at: Mapping[str, ArrayLike], along: str | None = None) -> dict[str, Array]:
        """Every coordinate but `along`."""
        asker, positions = f"s.{self._name}", {}
        for name, given in at.items():
            if name not in self._domain:
                raise ValueError(unknown_name(asker, name, "coordinates", self._domain))
            positions[name] = np.asarray(given, dtype=float)
            if positions[name].shape not in ((), (self._count,)):
                raise ValueError(
                    f"{asker} got shape {positions[name].shape} for {name}. Give a number, or one for each sample."
                )
        if missing := [name for name in self._domain if name not in at and name != along]:
            raise ValueError(f"{asker} needs a value for {listing(missing)}, given by name.")
        if not self._strict:
            return masked(positions, self._domain)
        check_inside(asker, positions, self._domain)
        return positions

    def _with_samples(self, positions: Mapping[str, Array]) -> dict[str, Array]:
        return {**self._samples, **{name: np.broadcast_to(each, self._count) for name, each in positions.items()}}

    def _line(
        self, along: str, between: Span | None, at: Mapping[str, ArrayLike]
    ) -> tuple[Profile, Span, tuple[Array, Array] | None]:
        """The field as a function of one coordinate, the interval to search, and what a shape leaves of that."""
        as_derivative(f"s.{self._name}", (along,), self._domain)
        if "between" in at and "between" not in self._domain:
            raise TypeError(f'Give the interval without a name, as in s.{self._name}.max("{along}", (low, high)).')
        if along in at:
            raise ValueError(f"s.{self._name} is searched along {along!r}, so {along} cannot also be fixed.")
        span = self._domain[along] if between is None else check_interval(between, f"The range of {along}")
        check_inside(f"s.{self._name}", {along: np.array(span)}, self._domain)
        positions = self._located(at, along)
        values = self._with_samples(positions)

        def profile(position: Array, rows: Rows) -> Array:
            chosen = {name: column[rows] for name, column in values.items()}
            return self._evaluate(self._name, self._derivative, {**chosen, along: position})

        return profile, span, self._stretches(along, span, positions)

    def _stretches(self, along: str, span: Span, positions: Mapping[str, Array]) -> tuple[Array, Array] | None:
        pair = next((pair for pair in self._domain.shapes if along in pair), None)
        if pair is None:
            return None
        across = pair[1 - pair.index(along)]
        lines = np.atleast_1d(positions[across])
        starts, ends = self._domain.shapes[pair].region.intervals(pair.index(along), lines)
        starts, ends = np.maximum(starts, span[0]), np.minimum(ends, span[1])
        # Rounding may put the ends of a line that only touches the shape in either order.
        starts = np.where(starts <= ends + 1e-9 * (span[1] - span[0]), np.minimum(starts, ends), np.nan)
        if self._strict and (missed := lines[np.isnan(starts).all(axis=1) & ~np.isnan(lines)]).size:
            raise ValueError(
                f"s.{self._name} is searched along {along} from {span[0]:g} to {span[1]:g} at {across}={missed[0]:g}, "
                "which is all outside the domain's shape. Move the line or widen its interval."
            )
        shape = self._count, starts.shape[1]
        return np.broadcast_to(starts, shape), np.broadcast_to(ends, shape)
