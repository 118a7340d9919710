"""Choosing the time steps on a few samples, once for all.

With the same steps for every sample the limit state is smooth in the inputs, and a batch shares each evaluation.
"""

import math

import numpy as np

from ...base.arrays import Array
from ..ode.tableau import NODES
from ..scheme import TooLarge
from .discretisation import Discretisation
from .newton import Norm
from .radau import Radau, Step

MOST_STEPS, _MOST_VALUES = 50_000, 2**26  # the second is 512 MiB for the history of one sample
_NODAL = 0.018  # the greatest value of s (s - c1) (s - c2) (s - 1) on the step, which scales its polynomial's error
_SHORTEST = 2.0**-8  # of the first step, for a sample on which Newton's method fails


def tolerance_of(level: int) -> float:
    """For the error of a step's cubic, against the field's range. A sixteenth of it halves the steps."""
    return 3e-3 / 16**level


def chosen_steps(
    space: Discretisation, radau: Radau, norm: Norm, start: Step, level: int, ranges: Array | None
) -> tuple[Array, Array]:
    """The times, and each field's range by sample. Without `ranges` to measure errors against, none is controlled.

    Lengths change by powers of two, so that a linear problem seldom needs a new factorisation.
    """
    time = space.formulation.time or ""
    low, high = space.formulation.problem.domain[time]
    longest, first = (high - low) / 2 ** (3 + level), (high - low) / 2 ** (7 + 2 * level)
    times, last, wanted, extremes = [low], start, first, []
    shares = {name: (own := space.measure(name)) / own.sum() for name in space.formulation.problem.fields}
    for end in (*space.formulation.knots[time], high):
        begun = last.end
        while last.end < end:
            count = math.ceil((end - last.end) / min(wanted, longest, (end - begun) / 2**level) - 1e-6)
            step = radau.step(last, end if count <= 1 else last.end + (end - last.end) / count, insist=wanted <= first)
            if (step.found != last.found).any() and step.length > _SHORTEST * first:
                wanted = step.length / 4
                continue
            # After a knot the last step says nothing of this one's smoothness.
            judged, excess = ranges is not None and last.end > begun and step.found.any(), 0.0
            if judged and ranges is not None:
                excess = _error(space, norm, shares, last, step, ranges) / tolerance_of(level)
            change = 2.0 ** np.clip(math.floor(math.log2(0.9 * (excess + 1e-30) ** -0.25)), -3, 1 + (ranges is None))
            if excess > 1 and step.length > 1.01 * first:
                wanted = max(step.length * min(change, 0.5), first)
                continue
            if change > 1 and (judged or ranges is None or count <= 1):
                wanted = max(wanted, step.length * change)
            elif step.length < first:
                wanted = max(wanted, 2 * step.length)
            times.append((last := step).end)
            extremes.append(_extremes(space, step.stages))
            _check_length(space, len(times))
    return np.array(times), np.fmax.reduce(extremes).sum(axis=0)


def _extremes(space: Discretisation, stages: Array) -> Array:
    """The greatest value of each field, and that of its negative."""
    parts = [stages[part][space.relevance[part] > 0.1] for part in space.unknowns.values()]
    return np.array([[(sign * part).max(axis=(0, 1)) for part in parts] for sign in (1, -1)])


def _error(space: Discretisation, norm: Norm, shares: dict[str, Array], last: Step, step: Step, ranges: Array) -> float:
    """Of the step's cubic, from the fourth divided difference with one more point. It is a mean square in space."""
    places = np.r_[(NODES[1] - 1) * last.length / step.length, 0, NODES]
    weights = 1 / np.prod(places[:, None] - places + np.eye(len(places)), axis=1)
    values = np.concatenate([last.stages[:, 1:], step.stages], axis=1)
    squares = (_NODAL * (weights @ values)) ** 2
    errors = np.sqrt([share @ squares[space.unknowns[name]] for name, share in shares.items()])
    # A field that hardly changes, or one that outgrows the first pass, is measured against its size.
    against = np.fmax(np.fmax(ranges, 1e-3 * norm.floored(step.sizes)), _extremes(space, step.stages).sum(axis=0))
    return float((errors / against[: len(shares)])[:, step.found].max())


def _check_length(space: Discretisation, steps: int) -> None:
    if steps > (most := min(MOST_STEPS, _MOST_VALUES // (len(NODES) * space.size))):
        raise TooLarge(
            f"It would take more than {most:,} time steps, which is the limit for {space.size:,} unknowns. Shorten "
            f"the range of {space.formulation.time}, or use a symmetry to shrink the domain."
        )
