"""Training that decides for itself when to end: a generator of losses, run so that it has a history and reports."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.progress import Report
from .deadline import OutOfTime
from .history import History
from .loop import train
from .stage import UNLIMITED, Outcome, State


@dataclass(frozen=True)
class Ending:
    """`reason` completes "Training stopped after so many steps, as ..."."""

    outcome: Outcome
    reason: str


OUT_OF_TIME = Ending("limit", "its time ran out")
INTERRUPTED = Ending("limit", "it was interrupted")

Losses = Generator[float, None, Ending]  # one for each step


def train_to_end(
    name: str, losses: Losses, monitor: Callable[[], float], report: Report
) -> tuple[History, Ending | None]:
    """The ending is `None` if a loss was NaN, and `INTERRUPTED` after Ctrl-C, for the caller to raise.

    `monitor` gives a rough Pf for the reports.
    """
    stage = _Steps(name, losses)
    return train([stage], np.empty(0), lambda _: monitor(), report)[1], stage.ending


class _Steps:
    """A `Stage` whose weights are kept elsewhere."""

    iterations = UNLIMITED

    def __init__(self, name: str, losses: Losses) -> None:
        self.name, self._losses = name, losses
        self.ending: Ending | None = None

    def start(self, weights: Array) -> State:
        return State(weights, 1.0)  # about the loss of an untrained network

    def advance(self, state: State) -> State:
        try:
            return replace(state, loss=next(self._losses), iteration=state.iteration + 1)
        except StopIteration as stop:
            self.ending = ending = stop.value
        except (KeyboardInterrupt, OutOfTime) as cause:
            self.ending = ending = OUT_OF_TIME if isinstance(cause, OutOfTime) else INTERRUPTED
        steps = f"{state.iteration:,} step{'s' * (state.iteration != 1)}"
        return replace(state, outcome=ending.outcome, message=f"Training stopped after {steps}, as {ending.reason}.")
