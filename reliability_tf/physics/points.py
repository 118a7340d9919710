"""The `p` that a user's residuals and output transforms receive."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import tensorflow as tf

from ..core.checks import unknown_name

Derivative = tuple[str, ...]  # the coordinates to differentiate by, sorted; () is the field itself
Lookup = Callable[[str, Derivative], tf.Tensor]

MAX_ORDER = 6


class UnknownName(ValueError, AttributeError):
    """Bad input, and also an `AttributeError` so that `hasattr` works."""


class Points:
    """A batch of points: coordinates, inputs and fields by name, and `diff` for derivatives.

    Its own attributes are mangled, so that every name but `diff` and `normal` stays the user's.
    """

    def __init__(
        self,
        asker: str,
        values: Mapping[str, tf.Tensor],
        coordinates: Sequence[str],
        fields: Sequence[str] = (),
        lookup: Lookup | None = None,
    ) -> None:
        self.__asker = asker
        self.__values = values
        self.__coordinates = coordinates
        self.__fields = fields
        self.__lookup = lookup

    def __getattr__(self, name: str) -> tf.Tensor:
        if name.startswith("_Points__"):
            raise AttributeError(name)
        if name in self.__values:
            return self.__values[name]
        if name in self.__fields:
            return self.diff(name)
        raise UnknownName(unknown_name(self.__asker, name, "names it can use", [*self.__values, *self.__fields]))

    def diff(self, field: str, *coordinates: str) -> tf.Tensor:
        """A derivative of a field: `p.diff("u", "x", "x")` is ∂²u/∂x²."""
        if self.__lookup is None:
            raise ValueError(f"{self.__asker} calls p.diff, but it can use only coordinates, inputs and net.")
        if not isinstance(field, str):
            raise TypeError(f'p.diff takes names, as in p.diff("u", "t"), but {self.__asker} gave it a value.')
        if field not in self.__fields:
            raise ValueError(unknown_name(f"p.diff in {self.__asker}", field, "fields", self.__fields))
        return self.__lookup(field, as_derivative(f"p.diff in {self.__asker}", coordinates, self.__coordinates))


def as_derivative(asker: str, asked: Sequence[str], coordinates: Iterable[str]) -> Derivative:
    for name in asked:
        if not isinstance(name, str):
            raise TypeError(f'{asker} takes the names of coordinates, such as "x", "x" for a second derivative.')
        if name not in coordinates:
            raise ValueError(unknown_name(asker, name, "coordinates", coordinates))
    if len(asked) > MAX_ORDER:
        raise ValueError(f"{asker} is of order {len(asked)}; the limit is {MAX_ORDER}. Split it into a system.")
    return tuple(sorted(asked))
