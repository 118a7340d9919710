"""The network's error in the distribution, measured with no solver.

Along a characteristic, the error of X is the integral of the residual ∂X/∂t - velocity. That is taken at inputs and
at nodes in time which the training has not used, so it shows the error of the neurons and of the pieces of time.
"""

import numpy as np

from ...core.marginal import Array
from .distribution import kolmogorov
from .fitting import CERTAIN
from .model import Characteristics
from .sample import draw
from .timeline import OTHER_NODES, Timeline

_LEAST_TIMES, _TIMES_A_PIECE, _MOST_TIMES = 48, 8, 256


class Check:
    def __init__(self, timeline: Timeline, count: int, rng: np.random.Generator) -> None:
        self.count = count
        self._variables, self._weights = draw(timeline.problem, count, rng)
        self._initial = timeline.problem._initial_at(self._variables)
        times = timeline.times(int(np.clip(_TIMES_A_PIECE * len(timeline.window), _LEAST_TIMES, _MOST_TIMES)))
        displacements = timeline.displacements(self._variables, times, OTHER_NODES).T
        exact = self._initial + displacements
        # Between two certain values the distance is 1, however near they are.
        scatter = np.abs(exact - np.median(exact, axis=1, keepdims=True)) @ self._weights
        rounding = 1e-10 * np.max(np.abs(exact) @ self._weights)
        uncertain = scatter > max(CERTAIN * scatter.max(), rounding)
        self.times, self._exact = times[uncertain], exact[uncertain]

    def distances(self, model: Characteristics) -> Array:
        """The Kolmogorov distance at each of `times`. The noise of the sample tends to add to it."""
        responses = model._responses(self._variables, self._initial, self.times)
        return np.array([kolmogorov(*pair, self._weights) for pair in zip(responses, self._exact, strict=True)])
