"""The failed segments of lines, as weighted failure points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..inputs.distributions import Distribution
from ..problem.failure_sample import Failures, FailureSample

_POINTS = 8  # on each segment. Chosen: the scatter between the lines then outweighs that along them
_POINTS_ON_THE_ONLY_LINE = 2**14  # chosen: a mean over them is then within about 1%


class Segments(NamedTuple):
    """The number of each one's line, and the positions of its ends there, which may be infinite."""

    lines: NDArray[np.intp]
    low: Array
    high: Array


def failed_segments(failed: NDArray[np.bool_], edges: Array) -> Segments:
    """From the state at each node of each line, and the position of the change, if any, between two nodes."""
    padded, far = np.pad(failed, [(0, 0), (1, 1)]), np.full((len(failed), 1), np.inf)
    edges = np.hstack([-far, edges, far])
    entering, leaving = padded[:, 1:] & ~padded[:, :-1], ~padded[:, 1:] & padded[:, :-1]
    return Segments(np.nonzero(entering)[0], edges[entering], edges[leaving])


def keep_segments(
    sample: FailureSample,
    families: Sequence[tuple[Array, Array, Segments]],
    law: Distribution,
    count: int,
    share: float = 1.0,
) -> None:
    """Each family has its origins, directions and segments. `law` is the distribution of a position on a line.

    Lines whose numbers are equal modulo `count` make one contribution, which is `share` times their sum.
    """
    dimension = families[0][0].shape[1]
    size, parts = _POINTS if dimension > 1 else _POINTS_ON_THE_ONLY_LINE, []
    for origins, directions, (lines, low, high) in families:
        beyond, inside = law.sf(high)[:, None], (law.sf(low) - law.sf(high))[:, None]
        strata = (np.arange(size) + sample.rng.random((len(lines), size))) / size
        positions = law.isf((beyond + strata * inside).clip(1e-300, 1 - 1e-16))
        u = origins[lines, None] + positions[..., None] * directions[lines, None]
        # In one variable there is one line, so the points on it must show the error.
        groups = lines.repeat(size) % count if dimension > 1 else np.tile(np.arange(size), len(lines))
        parts.append((u.reshape(-1, dimension), (share * inside / (size if dimension > 1 else 1)).repeat(size), groups))
    sample.add(Failures(*map(np.concatenate, zip(*parts, strict=True))), count if dimension > 1 else size)
