"""By how much a solution's error moves the distribution of a response, measured with no solver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...pinns.a_posteriori import constants
from ...pinns.a_posteriori.corrections import Corrector
from ...pinns.a_posteriori.estimate import Network, corrector_for, limit_state_on
from ...pinns.gauss_newton.context import Context, LimitState
from ...pinns.gauss_newton.sampler import Pool
from ..degenerate import time_ranges
from .probe import Probe

# All chosen. More of each make the estimate steadier, at a cost in proportion.
_SOLVES, _TIMES, _SAMPLES = 40, 41, 2048
_PILOT_SOLVES, _FAR_OVER = 8, 1.5  # these few are enough to show an error of over this many tolerances
_LARGEST_RESIDUAL = 0.75  # the share that is counted, so that an error is at most quadrupled for it
_NEIGHBOURS = 32  # samples between which a density is estimated. Fewer are noisy; more flatten a peak
_LEAST_SPREAD = 0.1  # of the largest in the window. Lower chases the certain start; higher leaves out more times


class DistributionError(NamedTuple):
    """The most `probability` that is moved, at the times that `remark` does not leave out."""

    probability: float
    remark: str = ""


def distribution_error(
    context: Context,
    ansatz: Network,
    pool: Pool,
    probe: Probe,
    rng: np.random.Generator,
    solver: Corrector | None = None,
) -> DistributionError:
    """The most probability that the response's typical error could carry across any threshold, at any time.

    The error comes from `rt.pinn`'s defect correction, here at ordinary samples of the inputs. Its root mean square is
    taken to act one way, which errs on the safe side. `solver` is that correction, if the caller has built it already.
    """
    dimension, times = context.problem.inputs.dimension, np.linspace(*probe.window, _TIMES)

    def reading(count: int) -> LimitState:
        """For `count` samples, each repeated for all the times."""
        return lambda s: probe.read(s, np.tile(times, count))

    def response(u: Array) -> Array:
        return limit_state_on(replace(context, limit_state=reading(len(u))), ansatz)(u.repeat(_TIMES, axis=0))

    responses = response(rng.standard_normal((_SAMPLES, dimension)))
    responses = np.sort(responses.reshape(_SAMPLES, _TIMES), axis=0)
    spreads = responses[-_SAMPLES // 20] - responses[_SAMPLES // 20]
    # Where the response is all but certain, as at its start, any error at all would move the whole probability.
    discounts = np.minimum(spreads / max(_LEAST_SPREAD * spreads.max(), np.finfo(float).tiny), 1)
    solver, errors, losses = solver or corrector_for(context, ansatz, pool, rng), [], []
    if solver.too_fast:
        return DistributionError(1.0)
    for count in (_PILOT_SOLVES, _SOLVES - _PILOT_SOLVES):
        batch, rows = solver.at(rng.standard_normal((count, dimension))), np.arange(count).repeat(_TIMES)
        changes = batch.corrected(reading(count), batch.points[rows], rows) - response(batch.points)
        # What a correction leaves of the residual, it may leave of the error too.
        errors.append(changes.reshape(count, -1) / (1 - batch.residual_ratio.clip(max=_LARGEST_RESIDUAL))[:, None])
        losses.append(batch.loss)
        sizes = np.sqrt(np.mean(np.concatenate(errors) ** 2, axis=0))
        if not (np.isfinite(sizes + responses).all() and np.median(np.concatenate(losses)) < constants.LARGEST_LOSS):
            return DistributionError(1.0)
        if (error := float(_moved(responses, sizes * discounts).max())) > _FAR_OVER * context.tolerance:
            break
    if not (blurred := _moved(responses, sizes) > max(error, context.tolerance)).any():
        return DistributionError(error)
    where = f"{time_ranges(times, blurred)}, where the response is all but certain"
    return DistributionError(error, f"That leaves out {where}; there it is placed to about {sizes[blurred].max():.1g}.")


def undecided(probe: Probe) -> ValueError:
    return ValueError(
        f"The equations have too few conditions to decide {probe.field!r}, so it has no one distribution. "
        "Add the missing initial or boundary rt.Condition."
    )


def _moved(responses: Array, sizes: Array) -> Array:
    """The most probability in any interval as long as `sizes`, for sorted `responses` with a column for each time."""
    moved = []
    for column, size in zip(responses.T, sizes, strict=True):
        counted = np.max(np.searchsorted(column, column + size) - np.arange(_SAMPLES))
        # A short interval holds too few samples to count, and gets its share of a longer one.
        shortest = np.min(column[_NEIGHBOURS:] - column[:-_NEIGHBOURS])
        moved.append(counted if size >= shortest else _NEIGHBOURS * size / shortest)
    return np.array(moved) / _SAMPLES
