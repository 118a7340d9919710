"""Fitting the whole call into `max_seconds`, by timing each kind of work before doing more of it."""

from collections.abc import Callable
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

Made = TypeVar("Made")

_LEAP = 8  # between the sizes of two pilots, so that together they cost a seventh of the last


class Timed(NamedTuple, Generic[Made]):
    made: Made
    seconds: float


def timed(make: Callable[[], Made]) -> Timed[Made]:
    started = monotonic()
    return Timed(make(), monotonic() - started)


class Deadline:
    def __init__(self, seconds: float) -> None:
        self.seconds, self._end = seconds, monotonic() + seconds

    @property
    def left(self) -> float:
        """Negative once it has passed."""
        return self._end - monotonic()

    def share(self, part: float, least: float) -> float:
        """A part of the time that is left, and `least` seconds more, so that a tiny limit still gives an answer."""
        return part * max(self.left, 0) + least


def affordable(make: Callable[[int], Made], least: int, wanted: int, seconds: float) -> Timed[Made]:
    """`make(wanted)` if that takes about `seconds` at most, or else the largest power of two that does.

    The cost is scaled up from pilots. Their overhead makes it err on the long side.
    """
    end, count = monotonic() + seconds, min(least, wanted)
    while True:
        started = monotonic()
        made, spent = make(count), monotonic() - started
        larger = wanted
        while larger > count and spent * larger / count > end - monotonic():
            larger //= 2
        if larger <= count:
            return Timed(made, spent)
        count = larger if larger == wanted else min(larger, _LEAP * count)
