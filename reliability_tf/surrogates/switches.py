"""Finding where a limit state jumps as one variable crosses a threshold, as when a rare load is switched on."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from ..base.arrays import Array
from .candidates import PoolEstimate
from .designs import Tail, moved
from .envelope import tested_part
from .recorded_calls import RecordedLimitState

_MOST_CALLS = 45  # on one line: about 14 for each of three jumps
_LEAST_CHANGE = 0.2  # of the suspect's height. A slope falls below it in a few halvings, and a jump never does
_WIDEST, _UNPLACED = 0.01, 0.002  # a threshold's bracket, in standard deviations and as a share of its tail
_WIDENING = 0.5  # standard deviations. Chosen: less misses steps, and more takes slopes for them
# Of the jump, on another line. Chosen: low, as its height may vary and even pass through zero.
_CONFIRMING_CHANGE, _CONFIRMING_TRIES = 0.05, 2
_STEP_SCORE = 4.5  # standard errors, which the best of a few thousand places exceeds by chance once in 100


@dataclass(frozen=True)
class SuspectedJump:
    """A mode changes by about `height` between two `ends` of the line through a `point`.

    If its `value` at the outer end is given, the surrogate knew nothing of the change. Otherwise it has smoothed it.
    """

    mode: str
    direction: Array
    point: Array
    ends: tuple[float, float]
    height: float
    value: float | None = None


def step_in_calls(on_pool: PoolEstimate, directions: Array, rng: np.random.Generator) -> SuspectedJump | None:
    """The clearest step along one of the directions in the calls that have been learnt, if there is one."""
    processes = on_pool.posterior.processes
    steps = [
        (processes[mode].likeliest_step(direction), mode, direction)
        for mode in on_pool.posterior.modes
        if not processes[mode].plateaus.staircase
        for direction in directions
    ]
    if not steps or not on_pool.pf:
        return None
    (score, height, low, high), mode, direction = max(steps, key=lambda step: step[0])
    if score < _STEP_SCORE:
        return None
    if low + high < 0:
        direction, low, high = -direction, -high, -low
    # A call that the step does not affect may lie on its wrong side, so the ends leave room.
    return SuspectedJump(mode, direction, _anchor(on_pool, rng), (low - 0.1, high + 0.1), abs(height))


def locate_jumps(
    g: RecordedLimitState, on_pool: PoolEstimate, suspect: SuspectedJump, rng: np.random.Generator
) -> tuple[tuple[Tail, ...], Tail]:
    """Bisect wherever the line changes most. Returns the switches found, and the tail in which the change lies."""
    process = tested_part(on_pool.posterior.processes[suspect.mode])

    def heights(u: Array, values: Array | None = None) -> Array:
        values = g.modes_at(u)[suspect.mode] if values is None else values
        return np.zeros(len(u)).clip(*process.bounds(values)) if suspect.value is None else process.errors(u, values)[0]

    def on_line(place: float) -> Array:
        return moved(suspect.point[None], suspect.direction, place)

    line = (
        {} if suspect.value is None else {suspect.ends[1]: heights(suspect.point[None], np.array([suspect.value]))[0]}
    )
    wanted = [end for end in suspect.ends if end not in line]
    steep: list[tuple[float, float]] = []
    while wanted and g.remaining and len(line) < _MOST_CALLS:
        line[wanted[0]] = heights(on_line(wanted[0]))[0]
        steep = [(a, b) for a, b in pairwise(sorted(line)) if abs(line[b] - line[a]) > _LEAST_CHANGE * suspect.height]
        wide = sorted((ends for ends in steep if not _narrow(*ends)), key=lambda e: -abs(line[e[1]] - line[e[0]]))
        wanted = wanted[1:] or [sum(ends) / 2 for ends in wide[:1]]
        if suspect.value is None and len(line) == 2 and not steep:  # the step may lie just outside
            wanted = [suspect.ends[1] + _WIDENING, suspect.ends[0] - _WIDENING]

    switches = []
    for ends in (ends for ends in steep if _narrow(*ends)):
        # A jump across a surface that other variables move is not at the same place on another line.
        for _ in range(min(_CONFIRMING_TRIES, g.remaining // 2)):
            if g.remaining >= 2:
                across = heights(moved(np.tile(_anchor(on_pool, rng), (2, 1)), suspect.direction, np.array(ends)))
                if np.ptp(across) > _CONFIRMING_CHANGE * abs(line[ends[1]] - line[ends[0]]):
                    switches.append(Tail(suspect.direction, sum(ends) / 2))
                    break
    unchanged = [place for place in line if abs(line[place] - line[min(line)]) <= _LEAST_CHANGE * suspect.height]
    return tuple(switches), Tail(suspect.direction, max(unchanged, default=suspect.ends[0]))


def _narrow(low: float, high: float) -> bool:
    inner, outer = sorted(np.abs([low, high]))
    return high - low < _WIDEST and special.ndtr(-outer) > (1 - _UNPLACED) * special.ndtr(-inner)


def _anchor(on_pool: PoolEstimate, rng: np.random.Generator) -> Array:
    """A likely point that is only just safe, where even a flag or a clipped value shows a change."""
    u = on_pool.short_of_failure(16, rng)
    margins = on_pool.posterior.margin(u)
    return u[np.where(margins > 0, margins, np.inf).argmin()]
