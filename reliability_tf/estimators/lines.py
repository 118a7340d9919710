"""The exact probability of failing along lines, for directional simulation and line sampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats
from scipy.optimize import elementwise

from ..base.arrays import Array
from .calls import UNKNOWN, CountedLimitState
from .segments import Segments, failed_segments
from .study import Study
from .tally import DEFAULT_COV, Tally, binomial_interval

_ROOT_TOLERANCE = 1e-5  # in standard normal space; it moves Pf by under 0.01% up to beta = 9
_ROOT_ERROR = 5e-5  # what that tolerance can cost, relative to Pf

Beyond = Callable[[Array, NDArray[np.intp]], Array]


@dataclass(frozen=True)
class Crossings:
    """Where lines cross the limit state: the number of the line, and the position on it. `failed` lies between."""

    lines: NDArray[np.intp]
    positions: Array
    failed: Segments


def failure_on_lines(
    g: CountedLimitState, origins: Array, directions: Array, grid: Array, scanned: Array, beyond: Beyond
) -> tuple[Array, Crossings]:
    """For each line origin + position * direction, from the values `scanned` at the positions in `grid`.

    `beyond(positions, lines)` is the probability past a position. The state at each end of the grid is taken to hold
    from there outward. There are two rows: a cell with a failed call in it counts as wholly failed in the first, and
    as wholly safe in the second.
    """
    failed, unknown = scanned <= 0, scanned == UNKNOWN
    undecided = unknown[:, 1:] | unknown[:, :-1]
    line, cell = np.nonzero((failed[:, 1:] != failed[:, :-1]) & ~undecided)
    inner, outer = grid[cell], grid[cell + 1]

    def margin(position: Array, index: NDArray[np.intp]) -> Array:
        values = scanned[line[index], cell[index] + (position != inner[index])]
        new = (position != inner[index]) & (position != outer[index])
        values[new] = g(origins[line[index[new]]] + position[new, None] * directions[line[index[new]]])
        lost = index[values == UNKNOWN]
        undecided[line[lost], cell[lost]] = True
        # Zero is failure, so a plateau at zero must not pass for the root.
        margins = np.where(values == 0, -1e-300, values).clip(-1e300, 1e300)
        return np.where(values == UNKNOWN, 0.0, margins)  # ends the search in that cell

    roots = inner
    if len(cell):
        tolerances = {"xatol": _ROOT_TOLERANCE, "xrtol": 0, "fatol": 0, "frtol": 0}
        roots = elementwise.find_root(margin, (inner, outer), args=(np.arange(len(cell)),), tolerances=tolerances).x
    # Entering the failure region adds all the probability beyond that root; leaving takes it away.
    changes = np.where(failed[line, cell + 1], 1, -1) * beyond(roots, line) * ~undecided[line, cell]
    from_start = beyond(np.full(len(origins), -np.inf), np.arange(len(origins)))
    crossings = np.bincount(line, changes, minlength=len(origins))

    def total(at_points: NDArray[np.bool_], assumed: int) -> Array:
        """An undecided cell changes the state to `assumed` at its inner end, and back at its outer one."""
        line, cell = np.nonzero(undecided)
        steps = (assumed - at_points[line, cell].astype(int)) * beyond(grid[cell], line)
        steps += (at_points[line, cell + 1].astype(int) - assumed) * beyond(grid[cell + 1], line)
        return (at_points[:, 0] * from_start + crossings + np.bincount(line, steps, minlength=len(origins))).clip(0)

    sure = ~undecided[line, cell]
    edges = np.where(failed[:, 1:], grid[:-1], grid[1:])  # as in the first row, where a cell is undecided
    edges[line[sure], cell[sure]] = roots[sure]
    found = Crossings(line[sure], roots[sure], failed_segments(failed, edges))
    return np.stack([total(failed, 1), total(failed & ~unknown, 0)]), found


def failure_on_parallel_lines(
    g: CountedLimitState, origins: Array, directions: Array, index: int, grid: Array
) -> tuple[Array, Crossings]:
    """Like `failure_on_lines`, along `directions[index]`, in the part of space that is nearest to that direction."""
    starts, rays = line_starts(origins, directions, index), np.broadcast_to(directions[index], origins.shape)
    failure, found = failure_on_lines(
        g,
        origins,
        rays,
        grid,
        scan(g, origins, rays, grid),
        lambda at, line: special.ndtr(-np.maximum(at, starts[line])),
    )
    own = found.positions > starts[found.lines]
    lines, low, high = found.failed
    segments = Segments(lines, np.maximum(low, starts[lines]), np.maximum(high, starts[lines]))
    return failure, Crossings(found.lines[own], found.positions[own], segments)


def line_starts(origins: Array, directions: Array, index: int) -> Array:
    """Before these positions along `directions[index]` another is nearer, and its own lines count the failures."""
    others = np.delete(directions, index, axis=0)
    return (origins @ others.T / (1 - others @ directions[index])).max(axis=1, initial=-np.inf)


def distinct_directions(vectors: Array, cosine: float) -> Array:
    """Unit vectors, without any that is as near as `cosine` to an earlier one."""
    directions = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    kept = directions[:1]
    for direction in directions[1:]:
        if (kept @ direction).max() < cosine:
            kept = np.vstack([kept, direction])
    return kept


def scan(g: CountedLimitState, origins: Array, directions: Array, grid: Array) -> Array:
    points = origins[:, None, :] + directions[:, None, :] * grid[:, None]
    return g(points.reshape(-1, g.dimension)).reshape(len(origins), len(grid))


def sample_lines(study: Study, contributions: Callable[[int], tuple[Array, Array]], scanned_points: int) -> None:
    """Gather `contributions(count)`, of which each costs a scan of `scanned_points` and some root finding.

    It also returns the points at which its lines cross the limit state.
    """
    g, tally = study.g, Tally(floor=_ROOT_ERROR)
    study.tally, spent_before = tally, g.calls
    if g.dimension == 1:
        return _integrate_one_line(study, *contributions(1))
    while study.wants_more:
        # Batches shrink near the end, since one that runs out of calls is lost.
        cost = (g.calls - spent_before) / tally.count if tally.count else 2 * scanned_points
        count = min(study.next_batch(first=100), int(0.7 * g.remaining / cost), g.largest_batch // scanned_points)
        tally.add(*contributions(max(count, 1))[0])
        tally.bound = binomial_interval(0, tally.count)[1]
        study.record()


def _integrate_one_line(study: Study, failure: Array, roots: Array) -> None:
    """Many lines average noise out, and their scatter shows it. One line has only its roots' own uncertainty."""
    moved = sum(_blur(study.g, root) * stats.norm.pdf(root) for root in roots[:, 0])
    error = min(moved / failure[0, 0], 10.0) if failure[0, 0] else 0.0
    study.rounding = max(study.rounding, 2 * error)  # the probes see the other sign only part of the way out
    # Twice the one line that there is, so that the tally has a variance, which is zero.
    study.tally.add(*np.repeat(failure, 2, axis=1))
    study.tally.bound = binomial_interval(0, 1)[1]
    study.exact = True
    if error > DEFAULT_COV:
        study.caveats.append(
            f"Noise makes the limit state change sign many times near its root, which may move Pf by "
            f"{error:.0%}. A sampler of points, such as rt.estimate, averages that out."
        )


def _blur(g: CountedLimitState, root: float) -> float:
    """How far from a root, in one variable, the limit state still takes either sign. It is 0 for a clean crossing."""
    near = _ROOT_TOLERANCE * np.array([-8.0, -4, -2, 2, 4, 8])
    with g.allowance(g.remaining):
        values = g(root + near[:, None], allow_nan=True)
        if (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all():
            return 0.0
        distances = _ROOT_TOLERANCE * 1.5 ** np.arange(2, 26)  # out to a quarter of a standard deviation
        failed = (g(root + np.concatenate([distances, -distances])[:, None], allow_nan=True) <= 0).reshape(2, -1)
        return float(distances[(failed != failed[:, -1:]).any(axis=0)].max(initial=0))
    return 0.0
