"""Where the training points went, epoch by epoch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem, named_rows
from ...execution.samples import Samples
from ...training.plateau_adam import PlateauAdam
from ...training.stage import State
from .sampler import AnchorSampler

_MOST_VALUES = 1_000_000  # of the recorded weights; past it every second record is dropped


@dataclass(frozen=True, eq=False, repr=False)
class Focus:
    """Where AT-PINN-RA put its training points.

    Attributes:
        anchors: The inputs at the anchors, by name.
        epochs: The epochs that were recorded.
        weights: Those of the anchors (Eq. 20), with a row for each of `epochs`.
    """

    anchors: Samples
    epochs: NDArray[np.int64]
    weights: Array
    _problem: PhysicsProblem = field(kw_only=True)
    _sampler: AnchorSampler = field(kw_only=True)

    @property
    def pool(self) -> dict[str, Array]:
        """Coordinates and inputs, by name, of the Latin hypercube that the batches come from."""
        return self._named(tf.constant(self._sampler.pools[0]))

    def batch(self, epoch: int) -> dict[str, Array]:
        """Coordinates and inputs, by name, of the first batch after one of `epochs`."""
        if epoch not in self.epochs:
            nearest = self.epochs[np.abs(self.epochs - epoch).argmin()]
            raise ValueError(f"Epoch {epoch} was not recorded. Choose from .epochs; the nearest is {nearest}.")
        weights = tf.constant(self.weights[self.epochs == epoch][0])
        return self._named(self._sampler.batch(tf.constant(self._sampler.draws(int(epoch))[0]), weights)[0])

    def _named(self, points: tf.Tensor) -> dict[str, Array]:
        return {name: values.numpy() for name, values in named_rows(self._problem, points).items()}

    def __repr__(self) -> str:
        return f"Focus({self.weights.shape[1]} anchors, at {len(self.epochs)} epochs from 0 to {self.epochs[-1]})"


def focus_of(problem: PhysicsProblem, settings: Mapping[str, Any], records: Array) -> Focus:
    sampler = AnchorSampler(problem, settings)
    anchors = problem.inputs.joint.unstack(sampler.anchors)
    return Focus(anchors, records[:, 0].astype(np.int64), records[:, 1:], _problem=problem, _sampler=sampler)


class Recording:
    """A stage that keeps, after each block, a row of the epoch and then what `observe` returns."""

    def __init__(self, stage: PlateauAdam, steps: int, observe: Callable[[int, Array], Array]) -> None:
        self.name, self.iterations = stage.name, stage.iterations
        self._stage, self._steps, self._observe = stage, steps, observe
        self.records = np.empty((0, 0))

    def start(self, weights: Array) -> State:
        return self._noted(self._stage.start(weights), [])

    def advance(self, state: State) -> State:
        advanced, earlier = self._stage.advance(state), state.memory["focus"]
        if not np.isfinite(advanced.loss):
            return advanced
        return self._noted(advanced, earlier[:: 1 + (earlier.size > _MOST_VALUES)])

    def _noted(self, state: State, earlier: Any) -> State:
        epoch = state.iteration // self._steps
        self.records = np.vstack([*earlier, [epoch, *self._observe(epoch, state.weights)]])
        return replace(state, memory={**state.memory, "focus": self.records})
