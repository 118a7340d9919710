"""A bounded record of where a method has been, from which to draw the points that carry its probability."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...execution.samples import Samples, take
from ...inputs.inputs import Inputs

_KEPT, _KEPT_VALUES = 512, 2**19  # points of each kind, and a limit of 4 MiB on them
_MOST_EXCESS = 2.0  # in the squared radius. Chosen: a deeper point has little weight, and would need a costly search
_FARTHEST = 8.0  # in standard normal space; for a value at the very end of an input's range


class _Least:
    """The points with the least keys so far."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._size = inputs, max(min(_KEPT, _KEPT_VALUES // inputs.dimension), 16)
        self._keys: Array = np.empty(0)
        self.points: Array = np.empty((0, inputs.dimension))

    def __len__(self) -> int:
        return len(self._keys)

    def offer(self, samples: Samples, keys: Array) -> None:
        rows = np.flatnonzero(keys < (self._keys[-1] if len(self) == self._size else np.inf))
        if len(rows := rows[np.argsort(keys[rows], kind="stable")[: self._size]]):
            keys = np.concatenate([self._keys, keys[rows]])
            points = np.concatenate([self.points, self._inputs.joint.stack(take(samples, rows))])
            kept = np.argsort(keys, kind="stable")[: self._size]
            self._keys, self.points = keys[kept], points[kept]

    def standard(self) -> Array:
        if not len(self):
            return self.points
        return _standard(self._inputs, self._inputs.joint.unstack(self.points))


class Visits:
    """A uniform sample of the failed points and of the safe ones, and those nearest to zero."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._rng = inputs, np.random.default_rng(0)
        self._failed, self._safe, self._nearest = _Least(inputs), _Least(inputs), _Least(inputs)

    def __call__(self, samples: Samples, margins: Array) -> None:
        keys = self._rng.random(len(margins))
        self._failed.offer(samples, np.where(margins <= 0, keys, np.inf))
        self._safe.offer(samples, np.where(margins > 0, keys, np.inf))
        sizes = np.minimum(np.abs(margins), np.finfo(float).max)
        if self._inputs.joint.discrete:  # or the commonest value would fill the record
            sizes, rows = np.unique(sizes, return_index=True)
            samples = take(samples, rows)
        self._nearest.offer(samples, sizes)

    def distinct(self, count: int) -> Array:
        """Physical points, a row each: first those nearest to zero, and then some of each side."""
        points = np.concatenate([self._nearest.points, self._failed.points, self._safe.points])
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])[:count]]

    def points(self, result: Any, count: int) -> tuple[Array, Array | None]:
        """Points on the rarer side, in standard normal space, and the likeliest one on the other, if both were seen."""
        if found := getattr(result, "design_points", ()):
            return np.concatenate([_standard(self._inputs, each.inputs) for each in found[:count]]), None
        if not len(self._failed) or not len(self._safe):
            return self._nearest.standard()[:count], None
        rare, common = (self._safe, self._failed) if result.pf > 0.5 else (self._failed, self._safe)
        u, others = rare.standard(), common.standard()
        # A sampler's points follow the probability already. Those of searches and probes may lie far beyond it, so
        # they count less, as the normal density does, outside the radius that is typical of a failure.
        dimension, beta = u.shape[1], min(np.nan_to_num(abs(result.beta), nan=_FARTHEST), _FARTHEST)
        excess = np.maximum(np.sum(u**2, axis=1) - (beta**2 + dimension + 2 * np.sqrt(2 * dimension)), 0)
        drawn = np.argsort(excess / 2 - self._rng.gumbel(size=len(u)))[:count]
        drawn = drawn[excess[drawn] <= excess[drawn].min() + _MOST_EXCESS]
        return u[drawn], others[np.sum(others**2, axis=1).argmin()]


def _standard(inputs: Inputs, samples: Any) -> Array:
    u = inputs.to_standard(samples)
    return np.nan_to_num(u, posinf=_FARTHEST, neginf=-_FARTHEST)
