"""The response's distribution at each time: the joint density with the inputs integrated out."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from ..base.arrays import Array

_TIMES_AT_ONCE, _MOST_KEPT = 16, 512


class Distribution(Protocol):
    """At one time. `support` is a finite interval that holds all the mass, which need not be one."""

    support: tuple[float, float]

    def pdf(self, x: Array) -> Array: ...

    def cdf(self, x: Array) -> Array:
        """The integral of `pdf` up to `x`, which may lie outside the support or be infinite."""
        ...

    def table(self) -> tuple[Array, Array]:
        """Values and their levels, which rise from 0 to 1 and are near enough to interpolate linearly."""
        ...

    def quadrature(self) -> tuple[Array, Array]:
        """Values, and weights that add up to one, for taking expectations."""
        ...


class Marginals:
    """Keeps the latest distributions that `integrate(times)` gave, since most uses ask for the same times again."""

    def __init__(self, integrate: Callable[[list[float]], Sequence[Distribution]]) -> None:
        self._integrate = integrate
        self._kept: dict[float, Distribution] = {}

    def at(self, times: list[float]) -> Iterator[Distribution]:
        """Several times are integrated together, which may cost little more than one."""
        for start in range(0, len(times), _TIMES_AT_ONCE):
            batch, kept = times[start : start + _TIMES_AT_ONCE], self._kept
            if missing := [time for time in batch if time not in kept]:
                kept = kept | dict(zip(missing, self._integrate(missing), strict=True))
                self._kept = dict(list(kept.items())[-_MOST_KEPT:])
            yield from (kept[time] for time in batch)
