"""The record of a training."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .stage import Outcome


class Step(NamedTuple):
    """The state of a training after one block of iterations.

    Attributes:
        stage: The name of the optimiser's stage.
        iteration: The count of iterations so far.
        seconds: The time spent in training so far.
        loss: The training loss.
        pf: A rough estimate, or NaN if none was made.
    """

    stage: str
    iteration: int
    seconds: float
    loss: float
    pf: float


class Stop(NamedTuple):
    """How a stage of training ended.

    Attributes:
        stage: Its name.
        iterations: How many it took.
        outcome: "limit" if it reached its limit, "reached" if it met its goal, or else "stalled" or "diverged".
        message: The reason, as a sentence.
    """

    stage: str
    iterations: int
    outcome: Outcome
    message: str


@dataclass(frozen=True, repr=False)
class History:
    """The record of a training.

    Attributes:
        steps: A `Step` for each block of iterations, in order.
        stops: A `Stop` for each stage, which says why it ended.
    """

    steps: Sequence[Step] = ()
    stops: Sequence[Stop] = ()

    @property
    def loss(self) -> Array:
        """The loss at each of `steps`."""
        return np.array([step.loss for step in self.steps])

    @property
    def pf(self) -> Array:
        """The rough Pf at each of `steps`, or NaN where none was made."""
        return np.array([step.pf for step in self.steps])

    @property
    def seconds(self) -> float:
        """The time spent in training, over all resumptions."""
        return self.steps[-1].seconds if self.steps else 0.0

    def __repr__(self) -> str:
        return f"History({len(self.steps)} steps: {' '.join(stop.message for stop in self.stops)})"


def concatenated(earlier: History, later: History) -> History:
    steps = [step._replace(seconds=step.seconds + earlier.seconds) for step in later.steps]
    return History((*earlier.steps, *steps), (*earlier.stops, *later.stops))


def history_to_json(history: History) -> dict[str, list[dict]]:
    return {"steps": [step._asdict() for step in history.steps], "stops": [stop._asdict() for stop in history.stops]}


def history_from_json(stored: dict[str, list[dict]]) -> History:
    return History(tuple(Step(**step) for step in stored["steps"]), tuple(Stop(**stop) for stop in stored["stops"]))
