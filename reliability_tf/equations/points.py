"""The `p` that a user's residuals and output transforms receive."""

from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import tensorflow as tf

from ..base.checks import unknown_name

Derivative = tuple[str, ...]  # the coordinates to differentiate by, sorted; () is the field itself
Use = tuple[str, Derivative]  # a field's name, and one of its derivatives
Lookup = Callable[[str, Derivative], tf.Tensor]
Fluxes = Callable[[tf.Tensor, Derivative], tf.Tensor]  # from the values of an expression to a derivative of it
Normal = Callable[[Mapping[str, tf.Tensor]], dict[str, tf.Tensor]]  # from coordinates to its components that are not 0

MAX_ORDER = 6  # chosen: beams and plates need 4, and nested tapes double their cost with each order


class UnknownName(ValueError, AttributeError):
    """Bad input, and also an `AttributeError` so that `hasattr` works."""


class Points:
    """The `p` of a residual, an output transform or a velocity: a batch of points.

    Each coordinate and input is an attribute that holds a TensorFlow tensor with a value for each point, such as `p.t`
    or `p.load`. In a residual, so is each field, such as `p.u`.
    """

    # Its own attributes are mangled, so that every name but `diff` and `normal` stays the user's.

    def __init__(
        self,
        asker: str,
        values: Mapping[str, tf.Tensor],
        coordinates: Sequence[str],
        fields: Sequence[str] = (),
        lookup: Lookup | None = None,
        normal: Normal | None = None,
        fluxes: Fluxes | None = None,
    ) -> None:
        self.__asker = asker
        self.__values = values
        self.__coordinates = coordinates
        self.__fields = fields
        self.__lookup = lookup
        self.__normal = normal
        self.__fluxes = fluxes
        self.__components: dict[str, tf.Tensor] = {}

    def __getattr__(self, name: str) -> tf.Tensor:
        if name.startswith("_Points__"):
            raise AttributeError(name)
        if name in self.__values:
            return self.__values[name]
        if name in self.__fields:
            return self.diff(name)
        raise UnknownName(unknown_name(self.__asker, name, "names it can use", [*self.__values, *self.__fields]))

    @property
    def normal(self) -> Any:
        """The outward unit normal, as a named tuple with a component for each coordinate, such as `p.normal.x`."""
        components, zero = self.__outward(), tf.zeros_like(self.__values[self.__coordinates[0]])
        named: Any = namedtuple("Normal", self.__coordinates, rename=True)  # type: ignore[misc]
        return named(*(components.get(name, zero) for name in self.__coordinates))

    def diff(self, field: "str | Callable[[Points], tf.Tensor]", *coordinates: str) -> tf.Tensor:
        """A derivative of a field: `p.diff("u", "x", "x")` is ∂²u/∂x², and `p.diff("u", "normal")` is ∂u/∂n.

        In place of a name it takes an expression, as in `p.diff(lambda p: p.k * p.diff("u", "x"), "x")`.
        """
        if self.__lookup is None:
            raise ValueError(f"{self.__asker} calls p.diff, but it can use only coordinates, inputs and net.")
        if callable(field) and not coordinates:
            return self.__value_of(field)
        if callable(field) and self.__fluxes is not None:
            return self.__along(partial(self.__fluxes, self.__value_of(field)), coordinates)
        if not isinstance(field, str):
            raise TypeError(
                f'p.diff takes names, as in p.diff("u", "t"), but {self.__asker} gave it a value. For an expression, '
                'give a function, as in p.diff(lambda p: p.u**2, "t").'
            )
        if field not in self.__fields:
            raise ValueError(unknown_name(f"p.diff in {self.__asker}", field, "fields", self.__fields))
        return self.__along(partial(self.__lookup, field), coordinates)

    def __along(self, derivative_of: Callable[[Derivative], tf.Tensor], coordinates: Sequence[str]) -> tf.Tensor:
        for index, name in enumerate(coordinates):
            if isinstance(name, str) and name == "normal":
                others = (*coordinates[:index], *coordinates[index + 1 :])
                return tf.add_n(
                    [part * self.__along(derivative_of, (c, *others)) for c, part in self.__outward().items()]
                )
        return derivative_of(as_derivative(f"p.diff in {self.__asker}", coordinates, self.__coordinates))

    def __value_of(self, expression: "Callable[[Points], tf.Tensor]") -> tf.Tensor:
        value, like = expression(self), self.__values[self.__coordinates[0]]
        if not tf.is_tensor(value) or not value.dtype.is_floating or not value.shape.is_compatible_with(like.shape):
            raise TypeError(
                f"The expression that {self.__asker} gives to p.diff must return one real tensor computed from its "
                "own p, with a value for each point. For several expressions, call p.diff on each."
            )
        return tf.cast(value, like.dtype)

    def __outward(self) -> dict[str, tf.Tensor]:
        if self.__normal is None:
            raise ValueError(
                f"{self.__asker} uses the normal, which only a condition on a shape's boundary or on one face of "
                'a box has. Elsewhere, name the direction, as in p.diff("u", "x").'
            )
        self.__components = self.__components or self.__normal(self.__values)
        return self.__components


def as_derivative(asker: str, asked: Sequence[str], coordinates: Iterable[str]) -> Derivative:
    for name in asked:
        if not isinstance(name, str):
            raise TypeError(f'{asker} takes the names of coordinates, such as "x", "x" for a second derivative.')
        if name not in coordinates:
            raise ValueError(unknown_name(asker, name, "coordinates", coordinates))
    if len(asked) > MAX_ORDER:
        raise ValueError(f"{asker} is of order {len(asked)}; the limit is {MAX_ORDER}. Split it into a system.")
    return tuple(sorted(asked))
