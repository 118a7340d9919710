"""The network's error in the distribution, measured with no solver.

Along a characteristic, the error of X is the integral of the residual ∂X/∂t - velocity. That is taken at inputs and
at nodes in time which the training has not used, so it shows the error of the neurons and of the pieces of time.
"""

import numpy as np

from ...base.arrays import Array
from ..degenerate import largest_atoms, negligible_spreads, time_ranges
from .distribution import kolmogorov
from .model import Characteristics
from .sample import draw
from .timeline import OTHER_NODES, Timeline

_LEAST_TIMES, _TIMES_A_PIECE, _MOST_TIMES = 48, 8, 256
_NOTICEABLE = 1e-3  # the probability of one value
_MARGIN = 0.1  # of the largest mean distance from the median


class Check:
    """It leaves out the times at which the response is certain, and a margin around a value that it often takes.

    Attributes:
        smeared: The greatest probability of such a value, which the network spreads over that margin.
        remarks: What was left out, in sentences.
    """

    def __init__(self, timeline: Timeline, count: int, rng: np.random.Generator) -> None:
        self.count, self.smeared, self.remarks = count, 0.0, []
        self._variables, self._weights = draw(timeline.problem, count, rng)
        self._initial = timeline.problem.dynamics.initial(self._variables)
        times = timeline.times(int(np.clip(_TIMES_A_PIECE * len(timeline.window), _LEAST_TIMES, _MOST_TIMES)))
        exact = self._initial + timeline.displacements(self._variables, times, OTHER_NODES).T
        scatter = np.abs(exact - np.median(exact, axis=1, keepdims=True)) @ self._weights
        rounding = 1e-12 * np.maximum.accumulate(np.abs(exact) @ self._weights)
        certain = scatter <= np.maximum(negligible_spreads(scatter), rounding)
        if (unchecked := certain & (times > 0)).any():  # the start is exact
            self.remarks.append(
                f"That leaves out {time_ranges(times, unchecked)}, where the response is all but certain."
            )
        self.times, self._exact = times[~certain], exact[~certain]

        self._values, masses = largest_atoms(self._exact, self._weights)
        self._margins = _MARGIN * scatter.max() * (masses > _NOTICEABLE)
        if self._margins.any():
            worst, self.smeared = masses.argmax(), float(masses.max())
            self.remarks.append(
                f"But at t={self.times[worst]:.3g} the response is exactly {self._values[worst]:.4g} with probability "
                f"{self.smeared:.3g}, so it has no density there, and the network smears that value. Those errors hold "
                f"only for thresholds more than {self._margins.max():.2g} from it."
            )

    def distances(self, model: Characteristics) -> Array:
        """The Kolmogorov distance at each of `times`. The noise of the sample tends to add to it."""
        responses, distances = model._responses(self._variables, self._initial, self.times), []
        for *pair, value, margin in zip(responses, self._exact, self._values, self._margins, strict=True):
            first, second = (np.where(np.abs(each - value) < margin, value, each) for each in pair)
            distances.append(kolmogorov(first, second, self._weights))
        return np.array(distances)
