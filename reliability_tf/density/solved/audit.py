"""By how much a solution's error moves the distribution of a response, measured with no solver."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...pinns.adaptive.ansatz import Ansatz
from ...pinns.adaptive.job import Job
from ...pinns.adaptive.pins import Pinner
from ...pinns.adaptive.surrogate import Margins
from ..degenerate import time_ranges
from .place import Place

_PINS, _FEW_PINS, _TIMES, _SAMPLES = 40, 8, 41, 2048
_LARGEST_LOSS = 1e-3  # at a pin, after its correction
_MOST_UNEXPLAINED = 0.75
_NEIGHBOURS = 32  # samples between which a density is estimated
_LEAST_SPREAD = 0.1  # of the largest in the window


class Audit(NamedTuple):
    """`error` is the most probability that is moved, at the times that `remark` does not leave out."""

    error: float
    remark: str = ""


def audit(
    job: Job, ansatz: Ansatz, balance: Sequence[Array], place: Place, tolerance: float, rng: np.random.Generator
) -> Audit:
    """The most probability that the response's typical error could carry across any threshold, at any time.

    The error comes from `rt.pinn`'s pins, here at ordinary samples of the inputs. Its root mean square is taken to
    act one way, which errs on the safe side. A few pins are enough to show that it is far over the `tolerance`.
    """
    dimension, times = job.equations.problem.inputs.dimension, np.linspace(*place.window, _TIMES)

    def margins(count: int) -> Margins:
        """For `count` samples, each repeated for all the times."""
        return Margins(replace(job, limit_state=lambda s: place.read(s, np.tile(times, count))), ansatz)

    responses = margins(_SAMPLES)(rng.standard_normal((_SAMPLES, dimension)).repeat(_TIMES, axis=0))
    responses = np.sort(responses.reshape(_SAMPLES, _TIMES), axis=0)
    spreads = responses[-_SAMPLES // 20] - responses[_SAMPLES // 20]
    # Where the response is all but certain, as at its start, any error at all would move the whole probability.
    discounts = np.minimum(spreads / max(_LEAST_SPREAD * spreads.max(), np.finfo(float).tiny), 1)
    pinner, errors, losses = Pinner(job, ansatz, balance, rng), [], []
    for count in (_FEW_PINS, _PINS - _FEW_PINS):
        pins, rows = pinner.at(rng.standard_normal((count, dimension))), np.arange(count).repeat(_TIMES)
        before = margins(count)(pins.points[rows])
        after = margins(count).corrected(pins.points[rows], pinner._shape, pins.weights[rows], pins.directions[rows])
        # What a correction leaves of the residual, it may leave of the error too.
        errors.append((after - before).reshape(count, -1) / (1 - pins.unexplained.clip(max=_MOST_UNEXPLAINED))[:, None])
        losses.append(pins.loss)
        sizes = np.sqrt(np.mean(np.concatenate(errors) ** 2, axis=0))
        if not (np.isfinite(sizes + responses).all() and np.median(np.concatenate(losses)) < _LARGEST_LOSS):
            return Audit(1.0)
        if (error := float(_moved(responses, sizes * discounts).max())) > 1.5 * tolerance:
            break
    if not (blurred := _moved(responses, sizes) > max(error, tolerance)).any():
        return Audit(error)
    where = f"{time_ranges(times, blurred)}, where the response is all but certain"
    return Audit(error, f"That leaves out {where}; there it is placed to about {sizes[blurred].max():.1g}.")


def _moved(responses: Array, sizes: Array) -> Array:
    """The most probability in any interval as long as `sizes`, for sorted `responses` with a column for each time."""
    moved = []
    for column, size in zip(responses.T, sizes, strict=True):
        counted = np.max(np.searchsorted(column, column + size) - np.arange(_SAMPLES))
        # A short interval holds too few samples to count, and gets its share of a longer one.
        shortest = np.min(column[_NEIGHBOURS:] - column[:-_NEIGHBOURS])
        moved.append(counted if size >= shortest else _NEIGHBOURS * size / shortest)
    return np.array(moved) / _SAMPLES
