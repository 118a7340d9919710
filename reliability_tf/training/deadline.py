"""How `max_seconds` bounds a whole call: work is planned to end by one time, and is broken off at a later one."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

Map = Callable[..., Any]
Made = TypeVar("Made")

# A call is promised to end within 10% and 5 s of its limit. The cutoff takes at most 5% and 2 s of that, and leaves
# the rest for the piece of work in hand and for the result.
_GRACE_SHARE, _LEAST_GRACE, _MOST_GRACE = 0.05, 2.0, 4.0
_PILOT_RATIO = 8  # between the sizes of two pilot runs, so that together they cost 1/8 + 1/64 + ... = 1/7 of the last


class OutOfTime(BaseException):
    """Not an `Exception`, since it passes through the user's limit state, which may catch those."""


@dataclass(frozen=True)
class Deadline:
    """Times by `time.monotonic`. Work that is under way at `planned` may go on until `cutoff`.

    `seconds` is the limit that was asked for. `Deadline()` never comes.
    """

    planned: float = math.inf
    cutoff: float = math.inf
    seconds: float = math.inf

    @classmethod
    def after(cls, seconds: float, started: float | None = None) -> "Deadline":
        """Counted from now, unless the call `started` earlier."""
        planned = (time.monotonic() if started is None else started) + seconds
        return cls(planned, planned + min(_LEAST_GRACE + _GRACE_SHARE * seconds, _MOST_GRACE), seconds)

    @property
    def left(self) -> float:
        """The seconds until `planned`; negative once it has passed."""
        return self.planned - time.monotonic()

    @property
    def passed(self) -> bool:
        return self.left < 0

    def share(self, part: float, least: float) -> float:
        """A part of the time that is left, and `least` seconds more, so that a tiny limit still gives an answer."""
        return part * max(self.left, 0) + least


class TimedMap:
    """A `map` that raises `OutOfTime` in place of starting on an item after its cutoff."""

    def __init__(self, mapper: Map = map, cutoff: float = math.inf) -> None:
        self._mapper, self._cutoff = mapper, cutoff

    def __call__(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        def in_time(item: Any) -> Any:
            if time.monotonic() > self._cutoff:
                raise OutOfTime
            return function(item)

        return self._mapper(in_time, items)

    @contextmanager
    def ending_by(self, cutoff: float) -> Iterator[None]:
        """Bring the cutoff forward for a while."""
        usual, self._cutoff = self._cutoff, min(self._cutoff, cutoff)
        try:
            yield
        finally:
            self._cutoff = usual


class Timed(NamedTuple, Generic[Made]):
    made: Made
    seconds: float


def timed(make: Callable[[], Made]) -> Timed[Made]:
    started = time.monotonic()
    return Timed(make(), time.monotonic() - started)


def affordable(make: Callable[[int], Made], least: int, wanted: int, seconds: float) -> Timed[Made]:
    """`make(wanted)` if that takes about `seconds` at most, or else the largest power of two that does.

    The cost is scaled up from pilot runs. Their overhead makes it err on the long side.
    """
    end, count = time.monotonic() + seconds, min(least, wanted)
    while True:
        started = time.monotonic()
        made, spent = make(count), time.monotonic() - started
        larger = wanted
        while larger > count and spent * larger / count > end - time.monotonic():
            larger //= 2
        if larger <= count:
            return Timed(made, spent)
        count = larger if larger == wanted else min(larger, _PILOT_RATIO * count)
