"""What the training loop asks of a loss and of an optimiser stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import tensorflow as tf

from ..base.arrays import Array

Outcome = Literal["limit", "reached", "stalled", "diverged"]

UNLIMITED = 10**15  # the `iterations` of a stage that ends by a rule of its own

_BLOCK_WORK = 4e9  # weights × points × iterations: a few seconds on one core


class Objective(Protocol):
    """A mean loss over `points` fixed points, as a function of one flat float64 vector of weights."""

    points: int

    def value_and_gradient(
        self, weights: tf.Tensor, dtype: tf.DType, batch: tuple[tf.Tensor, int] | None = None
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """Computed in `dtype` and returned in float64. `batch` is (step, size), for that step's share of the points."""
        ...

    def inlined_size(self, dtype: tf.DType) -> float:
        """The operations that each call adds to an XLA program around it; infinite if it cannot be in one."""
        ...


@dataclass(frozen=True)
class State:
    """Everything that a stage needs in order to go on exactly as if it had never paused."""

    weights: Array
    loss: float
    iteration: int = 0
    memory: Mapping[str, Any] = field(default_factory=dict)
    outcome: Outcome | None = None
    message: str = ""  # why it stopped, if the loop's own words for the outcome do not fit


class Stage(Protocol):
    name: str
    iterations: int

    def start(self, weights: Array) -> State: ...

    def advance(self, state: State) -> State:
        """Run one block of iterations."""
        ...


def block_end(state: State, limit: int, points: int, longest: int) -> int:
    """Where the next block ends. It depends on sizes and not on the clock, so that runs repeat exactly."""
    length = max(1, min(longest, int(_BLOCK_WORK / (points * len(state.weights)))))
    return min((state.iteration // length + 1) * length, limit)
