"""The `s` that a limit state receives: the solution for a batch of input samples, in NumPy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import check_interval, listing, unknown_name
from ..execution.samples import Samples
from ..geometry.domain import Domain, check_inside, masked
from .cells import Rows
from .lazy import Lazy
from .lines import Line, ScannedLine, Span, Stretches
from .points import Derivative, UnknownName, as_derivative

Evaluator = Callable[[str, Derivative, Mapping[str, Array]], Array]
# From a field, its derivative, the coordinate to follow and the places on the others. `None` leaves it to a scan.
Lines = Callable[[str, Derivative, str, Mapping[str, Array]], Line | None]

ROW = "#row"  # among an evaluator's values, the index in the batch of each point's sample; no input can have this name


class _Source(NamedTuple):
    """What all the fields of a solution share."""

    samples: Samples
    domain: Domain
    evaluate: Evaluator
    strict: bool
    mesh: Mapping[str, Array]
    lines: Lines | None
    knots: Mapping[str, Array]


class Solution:
    """The `s` of a limit state, and what `rt.solve` returns: the solution for a batch of `n` samples.

    Each input is an attribute that holds its `n` samples, such as `s.load`. Each field is an attribute that is a
    `Field`, so `s.u(x=0, t=1)` gives the `n` values of `u` at that point.
    """

    def __init__(
        self,
        samples: Samples,
        domain: Mapping[Any, Any],
        fields: Sequence[str],
        evaluate: Evaluator,
        strict: bool = True,
        *,
        mesh: Mapping[str, Array] | None = None,
        lines: Lines | None = None,
        knots: Mapping[str, Array] | None = None,
    ) -> None:
        """Its own attributes are mangled, so that every name stays free for the user's inputs and fields.

        A point outside the domain is an error if `strict`, and otherwise gives NaN. `mesh` gives, by coordinate, the
        edges of cells on which the fields are polynomials of low degree. Without it they are scanned until they are
        resolved, and `knots` says where they may kink. On a box, `lines` takes the place of any scan.
        """
        domain = domain if isinstance(domain, Domain) else Domain(domain)
        self.__domain, self.__fields = domain, fields
        source = _Source(samples, domain, evaluate, strict, mesh or {}, lines, knots or {})
        self.__names = {**samples, **{name: Field(name, (), source) for name in fields}}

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

    On a shape, `root`, `max`, `min` and `integral` take only those stretches of their line that are in the shape.
    """

    def __init__(self, name: str, derivative: Derivative, source: _Source, absolute: bool = False) -> None:
        self._name = name
        self._derivative = derivative
        self._source = source
        self._absolute = absolute
        self._domain = source.domain
        self._count = len(next(iter(source.samples.values())))

    def __call__(self, /, **at: ArrayLike) -> Array:
        """The values at a point: `s.u(x=0, t=1)`."""
        values = self._source.evaluate(self._name, self._derivative, self._with_samples(self._located(at)))
        return abs(values) if self._absolute else values

    def __abs__(self) -> "Field":
        """The absolute value, itself a field: `abs(s.u).max("t")`."""
        return Field(self._name, self._derivative, self._source, absolute=True)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *_: Any, **options: Any) -> "Field":
        return (
            abs(self) if ufunc in (np.abs, np.fabs) and method == "__call__" and not options else self._not_a_number()
        )

    def diff(self, *coordinates: str) -> "Field":
        """A derivative, itself a field: `s.u.diff("x")(x=0, t=1)`."""
        self._check_signed("has no derivative at its zeros", "diff")
        derivative = as_derivative(f"s.{self._name}.diff", (*self._derivative, *coordinates), self._domain)
        return Field(self._name, derivative, self._source)

    def root(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The first zero crossing along a coordinate, or NaN if there is none: `s.u.root("x", t=10)`.

        The interval is by default the whole domain. It is scanned more finely wherever a crossing may have been missed.
        A zero at an end, such as a condition imposes, is not a crossing. If the sign first changes across a hole or a
        notch, the crossing has no place, and the result is NaN.
        """
        self._check_signed("never crosses zero", "root")
        line, span = self._line(along, between, at)
        return line.first_root(span)

    def max(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The greatest value along a coordinate: `s.u.max("t")`, or `s.u.max("t", (0, 2), x=0)`.

        The scan is refined until it resolves the field, and so is every peak that could be the highest.
        """
        return self._extreme(-1, along, between, at)

    def min(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The least value along a coordinate; see `max`."""
        return self._extreme(1, along, between, at)

    def integral(self, along: str, between: tuple[float, float] | None = None, /, **at: ArrayLike) -> Array:
        """The integral along a coordinate: `s.u.integral("x", t=1)`, or `s.u.integral("x", (0, 0.5), t=1)`."""
        if between is not None and _is_one_place(between) and along not in at:
            return 0 * self(**at, **{along: between[0]})
        line, span = self._line(along, between, at)
        return line.integral(span, self._absolute)

    def _check_signed(self, reason: str, method: str) -> None:
        if self._absolute:
            raise TypeError(
                f"abs(s.{self._name}) {reason}. Use s.{self._name}.{method}(...), without abs or inside it."
            )

    def _extreme(
        self, sign: int, along: str, between: tuple[float, float] | None, at: Mapping[str, ArrayLike]
    ) -> Array:
        if between is not None and _is_one_place(between) and along not in at:
            return self(**at, **{along: between[0]})  # the start of a first-passage curve
        line, span = self._line(along, between, at)
        return line.extreme(sign, span, self._absolute)

    def _not_a_number(self, *_: Any, **__: Any) -> Any:
        place = ", ".join(f"{name}={high:g}" for name, (_, high) in self._domain.items())
        raise TypeError(f"s.{self._name} is a whole field. Say where to read it, as in s.{self._name}({place}).")

    __array__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _not_a_number
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __neg__ = _not_a_number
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
        if not self._source.strict:
            return masked(positions, self._domain)
        check_inside(asker, positions, self._domain)
        return positions

    def _with_samples(self, positions: Mapping[str, Array]) -> dict[str, Any]:
        places = {name: np.broadcast_to(each, self._count) for name, each in positions.items()}
        return {**self._source.samples, **places, ROW: np.arange(self._count)}

    def _line(self, along: str, between: Span | None, at: Mapping[str, ArrayLike]) -> tuple[Line, Span]:
        """The field as a function of one coordinate, and the interval to search."""
        as_derivative(f"s.{self._name}", (along,), self._domain)
        if "between" in at and "between" not in self._domain:
            raise TypeError(f'Give the interval without a name, as in s.{self._name}.max("{along}", (low, high)).')
        if along in at:
            raise ValueError(f"s.{self._name} is searched along {along!r}, so {along} cannot also be fixed.")
        span = self._domain[along] if between is None else check_interval(between, f"The range of {along}")
        check_inside(f"s.{self._name}", {along: np.array(span)}, self._domain)
        positions = self._located(at, along)
        values, source = self._with_samples(positions), self._source
        if source.lines and (line := source.lines(self._name, self._derivative, along, positions)):
            return line, span

        def profile(position: Array, rows: Rows) -> Array:
            # An input may have thousands of terms, so its rows are gathered only if they are read.
            chosen = Lazy(values, lambda name: values[name][rows], {along: position})
            return source.evaluate(self._name, self._derivative, chosen)

        if stretches := self._stretches(along, span, positions):
            return Stretches(profile, *stretches, source.mesh.get(along), source.knots.get(along)), span
        return ScannedLine(profile, self._count, source.mesh.get(along), source.knots.get(along)), span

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
        if self._source.strict and (missed := lines[np.isnan(starts).all(axis=1) & ~np.isnan(lines)]).size:
            raise ValueError(
                f"s.{self._name} is searched along {along} from {span[0]:g} to {span[1]:g} at {across}={missed[0]:g}, "
                "which is all outside the domain's shape. Move the line or widen its interval."
            )
        shape = self._count, starts.shape[1]
        return np.broadcast_to(starts, shape), np.broadcast_to(ends, shape)


def _is_one_place(between: Any) -> bool:
    return np.shape(between) == (2,) and between[0] == between[1]
