"""The two optimisers, and a stage that draws new points as either goes."""

import math
from dataclasses import replace

from ...base.arrays import Array
from ...training.lbfgs import LBFGS
from ...training.rectified_adam import RectifiedAdam
from ...training.stage import State
from .loss import DTYPE, DensityLoss
from .sampling import GROUPS
from .variants import Settings

_BLOCK = 100  # iterations between entries of the history
_FINAL_RATE = 0.01  # of Adam's first. The paper gives none; chosen, so that the noise of the batches dies down
_CORRECTIONS = 10  # TensorFlow Probability's default, as section 3.3 keeps the defaults


class RefreshedLBFGS(LBFGS):
    """Takes the gradient anew before it goes on, since the points may have changed.

    So each stored pair of a step and its change in gradient comes from one set of points, and the memory can be kept.
    """

    def __init__(self, loss: DensityLoss, iterations: int, corrections: int) -> None:
        super().__init__(loss, iterations, corrections, [DTYPE], goal=0.0)

    def advance_to(self, state: State, end: int) -> State:
        limit, self.iterations = self.iterations, end  # a block never runs past `iterations`
        state = self.evaluated(state, precision=0)
        while state.iteration < end and state.outcome is None and math.isfinite(state.loss):
            state = self.advance(state)
        self.iterations = limit
        return state


def optimiser_for(loss: DensityLoss, settings: Settings) -> RectifiedAdam | RefreshedLBFGS:
    if settings.kind.adam:
        return RectifiedAdam(loss, settings.iterations, settings.learning_rate, settings.batch, DTYPE, _FINAL_RATE)
    return RefreshedLBFGS(loss, settings.iterations, _CORRECTIONS)


class Resampling:
    """Holds the points still for `every` iterations. Its memory has the weights by which they were drawn."""

    def __init__(self, optimiser: RectifiedAdam | RefreshedLBFGS, loss: DensityLoss, every: int) -> None:
        self.name, self.iterations = optimiser.name, optimiser.iterations
        self._optimiser, self._loss, self._every = optimiser, loss, every

    def start(self, weights: Array) -> State:
        self._loss.redraw(weights, 0)
        state = self._optimiser.start(weights)
        return replace(state, memory={**state.memory, "drawn_by": weights})

    def advance(self, state: State) -> State:
        end, drawn_by = min((state.iteration // _BLOCK + 1) * _BLOCK, self.iterations), state.memory["drawn_by"]
        while state.iteration < end and state.outcome is None and math.isfinite(state.loss):
            since = state.iteration % self._every
            drawn_by = drawn_by if since else state.weights
            self._loss.redraw(drawn_by, state.iteration - since)
            state = self._optimiser.advance_to(state, min(state.iteration - since + self._every, end))
        return replace(state, memory={**state.memory, "drawn_by": drawn_by})

    def last_points(self, first: Array, last: Array, end: int) -> dict[str, Array]:
        """By group: the only points that there were, or else those that the `last` weights draw."""
        points = self._loss.draw(first, 0) if end <= self._every else self._loss.draw(last, end)
        return {group: getattr(points, group) for group in GROUPS}

    def unseen_loss(self, weights: Array, end: int) -> float:
        """At points that no iteration up to `end` has used."""
        self._loss.redraw(weights, end + 1)
        return self._loss.value(weights)
