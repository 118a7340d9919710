"""The principal curvatures of the limit state at a design point, by second differences that suit its noise."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..base.arrays import Array
from .calls import CallsSpent, CountedLimitState
from .differences import Linearisation

_LONGEST_STEP = 1.0  # a standard deviation, which is about as far as the curvatures matter


class Curvatures(NamedTuple):
    """The curvatures and their errors.

    Attributes:
        values: Positive where the limit state bends into the failure region.
        blur: The noise over the squared step, which is the unit of their random errors.
        sum_error: Of their sum: two standard deviations of the noise, the truncation, and the error of the slope.
    """

    values: Array
    blur: float
    sum_error: float


def measure_curvatures(g: CountedLimitState, point: Linearisation, least_step: float) -> Curvatures:
    """The eigenvalues of the Hessian in the tangent plane."""
    if g.dimension * (g.dimension - 1) > g.remaining:
        raise CallsSpent
    tangents = linalg.null_space(point.direction[None]).T
    step, sum_error = _step(g, point, tangents, least_step) if point.noise and len(tangents) else (least_step, 0.0)
    rows, columns = np.tril_indices(len(tangents))
    hessian = np.zeros((len(tangents), len(tangents)))
    for start in range(0, len(rows), g.largest_batch):  # one batch, unless there are hundreds of variables
        pairs = rows[start : start + g.largest_batch], columns[start : start + g.largest_batch]
        hessian[pairs] = _second_differences(g, point, tangents[pairs[0]] + tangents[pairs[1]], step / 2) / 4
    # Along (a + b) / 2 the second derivative is (Haa + 2 Hab + Hbb) / 4.
    diagonal = hessian.diagonal().copy()
    hessian = 2 * hessian - (diagonal[:, None] + diagonal) / 2
    values = np.linalg.eigvalsh(hessian, UPLO="L") / point.slope
    return Curvatures(values, point.noise / step**2, sum_error + 2 * point.tilt * float(np.abs(values).sum()))


def _second_differences(
    g: CountedLimitState, point: Linearisation, directions: Array, step: float, *, allow_nan: bool = False
) -> Array:
    offsets = step * directions
    ahead, behind = np.split(g(point.u + np.concatenate([offsets, -offsets]), allow_nan=allow_nan), 2)
    with np.errstate(invalid="ignore"):
        return (ahead - 2 * point.value + behind) / step**2


def _step(g: CountedLimitState, point: Linearisation, tangents: Array, least: float) -> tuple[float, float]:
    """Halve a long step until truncation costs the curvatures' sum less than noise does. Returns its error too."""

    def diagonal(step: float) -> Array:
        return _second_differences(g, point, tangents, step, allow_nan=True) / point.slope

    count = len(tangents)
    # The optimum is (48 noise / fourth derivative)^(1/4). This start is that for a gentle 0.05 slopes, shared by all.
    step = max(min((1000 * point.noise * count) ** 0.25, _LONGEST_STEP), least)
    longer, trials = diagonal(2 * step), []
    while True:
        shorter = diagonal(step)
        # Truncation goes as the squared step, so it is a third of the change; half allows for the higher terms.
        truncation = np.nan_to_num(max(abs(np.sum(longer - shorter)), np.linalg.norm(longer - shorter)) / 2, nan=np.inf)
        # Each second difference has two errors of its own, and twice that of the centre, which all share.
        noise = 2 * point.noise / step**2 * np.sqrt(2 * count + 4 * count**2)
        trials.append((step, float(truncation + noise)))
        if truncation < 2 * noise or step < 2 * least:
            return min(trials, key=lambda trial: trial[1])
        step, longer = step / 2, shorter
