"""Finding the jumps, kinks and narrow pulses in coefficients and loads that `breaks=` does not list.

A mesh that ignores a jump converges slowly, and every level of it can step over a narrow pulse. Only a feature that is
in the same place on two lines lies along a line of the mesh.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.stats import qmc

from ..base.arrays import Array
from ..equations.problem import PhysicsProblem
from ..execution.samples import Samples
from ..geometry.domain import spread_over
from .pointwise import Pointwise

Profiles = Callable[[Array], Array]  # from positions along a line to (functions, positions)

_KINK, _JUMP, _PULSE = range(3)
_CELLS, _LINES = 4096, 8
_ZOOM, _ZOOMS = 32, 11  # each narrows the bracket 8 times or more, which ends at rounding
_ABRUPT = 20  # times the second differences nearby; a sine of 8 cells a period reaches 3
_NARROW = 0.03  # of the line; a wider pulse holds a point of the coarsest mesh
_MOST = 40  # features on one line; more are a rough coefficient, which refinement has to resolve
_SAME = 1e-7  # of the range; rounding hides a kink's place below about 1e-10


class _Features(NamedTuple):
    shares: Array  # of the coordinate's range
    kinds: NDArray[np.intp]


_NONE = _Features(np.empty(0), np.empty(0, np.intp))


class Knots:
    """From a scan of two samples.

    Attributes:
        shared: By coordinate, those of the problem and those that two samples have in common.
        moving: Whether the place of a jump depends on the inputs, as a layer's of random thickness does.
        narrowest: By coordinate, the width of the narrowest pulse that moves so.
    """

    def __init__(self, problem: PhysicsProblem, terms: Sequence[Pointwise]) -> None:
        self._problem, self.shared = problem, {name: np.asarray(problem.knots[name], float) for name in problem.domain}
        self.narrowest = dict.fromkeys(problem.domain, np.inf)
        self._moving: list[tuple[Pointwise, str]] = []
        samples = [problem.inputs.sample(1, rng=seed) for seed in (0, 1)]
        for name, term in product(problem.domain, terms):
            fixed = any(name == key or (isinstance(key, tuple) and name in key) for key in term.at)
            # A long table already puts a mesh line in every place that the scan could resolve.
            if name in term.varies_along and not fixed and len(problem.knots[name]) < _CELLS // 16:
                self._compare(term, name, *(_aligned_features(problem, term, name, sample) for sample in samples))
        self.moving = bool(self._moving)

    def _compare(self, term: Pointwise, name: str, first: _Features, second: _Features) -> None:
        for own, other in ((first, second), (second, first)):
            # Where a pulse seems to end depends on its height, so only its place has to agree.
            reach = np.where(own.kinds == _PULSE, _NARROW / 8, _SAME)[:, None]
            common = np.sum(np.abs(own.shares[:, None] - other.shares) < reach, axis=1) > 0
            if own is first:
                self.shared[name] = self._added(self.shared[name], name, own.shares[common])
            if (own.kinds[~common] != _KINK).any() and (term, name) not in self._moving:
                self._moving.append((term, name))
            gaps = np.diff(np.sort(own.shares))[~(common[np.argsort(own.shares)][1:])]
            width = gaps[gaps > 1 / _CELLS].min(initial=np.inf) * np.ptp(self._problem.domain[name])
            self.narrowest[name] = min(self.narrowest[name], width)

    def of(self, sample: Samples) -> dict[str, Array]:
        knots = dict(self.shared)
        for term, name in self._moving:
            knots[name] = self._added(knots[name], name, _aligned_features(self._problem, term, name, sample).shares)
        return knots

    def _added(self, knots: Array, name: str, shares: Array) -> Array:
        low, high = self._problem.domain[name]
        for place in (float(f"{low + (high - low) * share:.14g}") for share in shares):
            if np.abs(np.r_[low, knots, high] - place).min() > 10 * _SAME * (high - low):
                knots = np.sort(np.append(knots, place))
        return knots


def _aligned_features(problem: PhysicsProblem, term: Pointwise, name: str, sample: Samples) -> _Features:
    domain = problem.domain
    lines = _LINES if len(domain) - len(term.at) > 1 else 1
    unit = qmc.Halton(len(domain), scramble=False).random(lines + 1)[1:].T
    anchors = [dict(zip(domain, point, strict=True)) for point in spread_over(domain, term.at, unit).T]
    found = [_features(partial(_profiles, term, sample, anchor, name, *domain[name])) for anchor in anchors]
    shares, kinds = (np.concatenate(each) for each in zip(*found, strict=True))
    aligned = np.sum(np.abs(shares[:, None] - shares) < _SAME, axis=1) >= min(lines, 2)
    return _Features(shares[aligned], kinds[aligned])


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
    return np.where(np.isfinite(found), found, 0).transpose(0, 2, 1).reshape(-1, len(shares))


def _features(profiles: Profiles) -> _Features:
    grid = (np.arange(_CELLS) + 0.5) / _CELLS
    values = profiles(grid)
    values = values[varying := np.flatnonzero(np.ptp(values, axis=1))]
    if not len(varying):
        return _NONE
    bends = np.abs(np.diff(values, 2))
    bends[bends < 1e-11 * np.abs(values).max(axis=1, keepdims=True)] = 0
    nearby = ndimage.maximum_filter1d(bends, 2, axis=1)
    around = np.maximum(np.roll(nearby, 3, axis=1), np.roll(nearby, -4, axis=1))
    abrupt = (bends > _ABRUPT * around) & (bends == ndimage.maximum_filter1d(bends, 5, axis=1))
    abrupt[:, :2] = abrupt[:, -2:] = False  # 1 / r is steep there, and no jump
    cells = np.flatnonzero(abrupt.any(axis=0))
    cells = cells[np.diff(cells, prepend=-2) > 1]
    if len(cells) > _MOST:
        return _NONE
    sharp = _zoomed(profiles, varying[abrupt[:, cells].argmax(axis=0)], grid[cells], grid[cells + 2])
    pulses = np.setdiff1d([place for row in bends for place in _pulses(row)], sharp.shares)
    return _Features(np.r_[sharp.shares, pulses], np.r_[sharp.kinds, np.full(len(pulses), _PULSE)])


def _pulses(bends: Array) -> list[float]:
    """The ends and the middle of each short stretch that holds all of a function's curvature."""
    curved = ndimage.binary_closing(bends > 1e-3 * bends.max(), np.ones(9))
    if not 0 < curved.mean() < 3 * _NARROW:
        return []
    stretches = [part for (part,) in ndimage.find_objects(ndimage.label(curved)[0])]
    short = [part for part in stretches if 3 < part.stop - part.start < _NARROW * _CELLS]  # a jump bends two cells
    inside = [part for part in short if part.start > 8 and part.stop < _CELLS - 10]
    return [(place + 1) / _CELLS for part in inside[: _MOST // 3] for place in np.linspace(part.start, part.stop, 3)]


def _zoomed(profiles: Profiles, functions: NDArray[np.intp], starts: Array, ends: Array) -> _Features:
    each, bends = np.arange(len(starts)), [np.zeros(len(starts))]
    for _ in range(_ZOOMS if len(starts) else 0):
        # Wider than the bracket, so that a feature at its very end still has a second difference.
        grids = starts[:, None] + (ends - starts)[:, None] * np.linspace(-0.25, 1.25, _ZOOM)
        found = np.abs(np.diff(profiles(grids.ravel()).reshape(-1, *grids.shape)[functions, each], 2))
        starts, ends = grids[each, found.argmax(axis=1)], grids[each, found.argmax(axis=1) + 2]
        bends.append(found.max(axis=1))
    # A kink's second difference shrinks with the bracket, and a jump's does not.
    return _Features((starts + ends) / 2, np.where(bends[len(bends) // 2] > 0.1 * np.max(bends, axis=0), _JUMP, _KINK))
