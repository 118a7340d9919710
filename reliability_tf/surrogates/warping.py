"""A limit state that levels off on its safe side, straightened for a Gaussian process.

Ahead of a front a response is almost zero, and then grows by orders of magnitude. Its logarithm is far smoother.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..estimators.calls import CountedLimitState
from ..execution.samples import Samples
from ..problem.evaluation import Evaluation

_SAMPLES, _SPREAD = 16, 2.0  # chosen wider than the inputs, so that some reach the front
_LEVEL = 0.02  # of the samples' range, within which half of them lie. Chosen; for a plane it is about 0.5
_DEEPEST = 1e-3  # of the ceiling; a response below it may be the solver's noise, and is learnt as a plateau


@dataclass(frozen=True)
class Warped(Evaluation):
    """It has -log(1 - g / ceiling) in place of g. The sign is the same, and so is Pf."""

    ceiling: float = 1.0

    def by_mode(self, samples: Samples, **options: Any) -> dict[str, Array]:
        return {
            name: -np.log1p(np.maximum(-values / self.ceiling, _DEEPEST - 1))
            for name, values in super().by_mode(samples, **options).items()
        }


def ceiling_of(g: CountedLimitState, rng: np.random.Generator) -> float | None:
    """The safe value at which the limit state levels off, if it does."""
    if g.modes or g.remaining < 4 * _SAMPLES:
        return None
    values = g(_SPREAD * rng.standard_normal((_SAMPLES, g.dimension)), allow_nan=True)
    if len(values := values[np.isfinite(values)]) < _SAMPLES / 2 or (ceiling := float(values.max())) <= 0:
        return None
    gaps = 1 - values / ceiling
    return ceiling if np.median(gaps) < _LEVEL * min(gaps.max(), 1) else None
