"""Finding the jumps, kinks and narrow pulses in coefficients and loads that `breaks=` does not list.

A mesh that ignores a jump converges slowly, and every level of it can step over a narrow pulse. Only a feature that
stays in place for two samples, and on two lines, can be given to a mesh that all samples share.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.stats import qmc

from ..base.arrays import Array
from ..equations.problem import PhysicsProblem
from ..execution.samples import Samples
from ..geometry.domain import spread_over
from .pointwise import Pointwise

Profiles = Callable[[Array], Array]  # from positions along a line to (functions, positions)

_CELLS, _LINES = 4096, 8
_ZOOM, _ZOOMS = 32, 11  # each narrows the bracket 8 times or more, which ends at rounding
_ABRUPT = 20  # times the second differences nearby; a sine of 8 cells a period reaches 3
_NARROW = 0.03  # of the line; a wider pulse holds a point of the coarsest mesh
_MOST = 40  # features on one line; more are a rough coefficient, which refinement has to resolve
_SAME = 1e-7  # of the range; rounding hides a kink's place below about 1e-10


def with_scanned_knots(problem: PhysicsProblem, terms: Sequence[Pointwise]) -> dict[str, Array]:
    knots, samples = {}, [problem.inputs.sample(1, rng=seed) for seed in (0, 1)]
    for name, (low, high) in problem.domain.items():
        knots[name] = np.asarray(problem.knots[name], float)
        # A long table already puts a mesh line in every place that the scan could resolve.
        for term in terms if len(knots[name]) < _CELLS // 16 else ():
            if not any(name == key or (isinstance(key, tuple) and name in key) for key in term.at):
                for place in _shared_features(problem, term, name, samples):
                    if np.abs(np.r_[low, knots[name], high] - place).min() > 10 * _SAME * (high - low):
                        knots[name] = np.sort(np.append(knots[name], place))
    return knots


def _shared_features(problem: PhysicsProblem, term: Pointwise, name: str, samples: list[Samples]) -> list[float]:
    low, high = problem.domain[name]
    lines = _LINES if len(problem.domain) - len(term.at) > 1 else 1
    unit = qmc.Halton(len(problem.domain), scramble=False).random(lines + 1)[1:].T
    anchors = spread_over(problem.domain, term.at, unit).T

    def features(sample: Samples, anchor: Array) -> Array:
        return _features(
            partial(_profiles, term, sample, dict(zip(problem.domain, anchor, strict=True)), name, low, high)
        )

    first = [features(samples[0], anchor) for anchor in anchors]
    second = [features(samples[1], anchor) for anchor, found in zip(anchors, first, strict=True) if len(found)]
    shares, others = np.concatenate(first), np.concatenate([[], *second])
    on_lines, in_other = (np.sum(np.abs(shares[:, None] - each) < _SAME, axis=1) for each in (shares, others))
    places = low + (high - low) * shares[(on_lines >= min(lines, 2)) & (in_other > 0)]
    return [float(f"{place:.14g}") for place in places]


def _profiles(
    term: Pointwise, sample: Samples, anchor: dict[str, float], name: str, low: float, high: float, shares: Array
) -> Array:
    """Loads show with the fields at zero, and coefficients with the fields at any other value."""
    coordinates = {key: np.array(value) for key, value in anchor.items()}
    coordinates[name] = (low + (high - low) * shares)[:, None]
    jets = np.zeros((len(term.uses), len(shares), 2))
    jets[:, :, 1] = np.linspace(0.4, 0.7, len(term.uses))[:, None]
    twice = {key: value.repeat(2, axis=0) for key, value in sample.items()}
    found = np.concatenate(term.linearised(twice, coordinates, jets))
    return np.nan_to_num(found.transpose(0, 2, 1).reshape(-1, len(shares)), posinf=0, neginf=0)


def _features(profiles: Profiles) -> Array:
    """As shares of the line."""
    grid = (np.arange(_CELLS) + 0.5) / _CELLS
    values = profiles(grid)
    bends = np.abs(np.diff(values, 2))
    bends[bends < 1e-11 * np.abs(values).max(axis=1, keepdims=True)] = 0
    nearby = ndimage.maximum_filter1d(bends, 2, axis=1)
    around = np.maximum(np.roll(nearby, 3, axis=1), np.roll(nearby, -4, axis=1))
    abrupt = (bends > _ABRUPT * around) & (bends == ndimage.maximum_filter1d(bends, 5, axis=1))
    abrupt[:, :2] = abrupt[:, -2:] = False  # 1 / r is steep there, and no jump
    cells = np.flatnonzero(abrupt.any(axis=0))
    cells = cells[np.diff(cells, prepend=-2) > 1]
    if len(cells) > _MOST:
        return np.empty(0)
    pulses = [place for row in bends for place in _pulses(row)]
    return np.unique(np.r_[_zoomed(profiles, abrupt[:, cells].argmax(axis=0), grid[cells], grid[cells + 2]), pulses])


def _pulses(bends: Array) -> list[float]:
    """The ends and the middle of each short stretch that holds all of a function's curvature."""
    curved = ndimage.binary_closing(bends > 1e-3 * bends.max(), np.ones(9))
    if not 0 < curved.mean() < 3 * _NARROW:
        return []
    stretches = [part for (part,) in ndimage.find_objects(ndimage.label(curved)[0])]
    short = [part for part in stretches if 2 < part.stop - part.start < _NARROW * _CELLS]  # a jump bends two cells
    inside = [part for part in short if part.start > 8 and part.stop < _CELLS - 10]
    return [(place + 1) / _CELLS for part in inside[: _MOST // 3] for place in np.linspace(part.start, part.stop, 3)]


def _zoomed(profiles: Profiles, functions: Array, starts: Array, ends: Array) -> Array:
    each = np.arange(len(starts))
    for _ in range(_ZOOMS if len(starts) else 0):
        # Wider than the bracket, so that a feature at its very end still has a second difference.
        grids = starts[:, None] + (ends - starts)[:, None] * np.linspace(-0.25, 1.25, _ZOOM)
        values = profiles(grids.ravel()).reshape(-1, *grids.shape)[functions, each]
        sharpest = np.abs(np.diff(values, 2)).argmax(axis=1)
        starts, ends = grids[each, sharpest], grids[each, sharpest + 2]
    return (starts + ends) / 2
