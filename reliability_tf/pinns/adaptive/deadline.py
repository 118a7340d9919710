"""How `max_seconds` bounds a whole call: work is planned to end by one time, and is broken off at a later one."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

Map = Callable[..., Any]

# A call may run over by 10% plus 5 s. These leave the rest of that for the piece of work in hand, and for the result.
_GRACE_SHARE, _LEAST_GRACE, _MOST_GRACE = 0.05, 2.0, 4.0


class OutOfTime(BaseException):
    """Not an `Exception`, since it passes through the user's limit state, which may catch those."""


@dataclass(frozen=True)
class Deadline:
    """Times by `time.monotonic`. An error estimate that is under way at `planned` may go on until `cutoff`."""

    planned: float = math.inf
    cutoff: float = math.inf

    @classmethod
    def after(cls, seconds: float, started: float) -> "Deadline":
        return cls(started + seconds, started + seconds + min(_LEAST_GRACE + _GRACE_SHARE * seconds, _MOST_GRACE))


class TimedMap:
    """A `map` that raises `OutOfTime` after `cutoff`. A network is always evaluated through one, in small parts."""

    def __init__(self, spread: Map, cutoff: float = math.inf) -> None:
        self._spread, self.cutoff = spread, cutoff

    def __call__(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        def in_time(item: Any) -> Any:
            if time.monotonic() > self.cutoff:
                raise OutOfTime
            return function(item)

        return self._spread(in_time, items)
