"""The adaptive loop, as for finite elements: solve, estimate the error, refine, and go round again.

To solve is to take a round of Levenberg-Marquardt steps. A `Scheme` says what the other two mean for one method.
It holds only what is fixed; whatever changes is in an immutable iterate, which each of its steps takes and returns.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

from ..base.arrays import Array
from ..base.progress import Report
from .deadline import Deadline, OutOfTime, timed
from .history import History
from .levenberg_marquardt import LevenbergMarquardt, Linearised
from .loop import train
from .stage import UNLIMITED, Outcome, State


class HasWeights(Protocol):
    @property
    def weights(self) -> Array: ...


Iterate = TypeVar("Iterate", bound=HasWeights)


class Steps(NamedTuple):
    """The `losses` of the present round's steps, and the `seconds` that the last three of any round took."""

    losses: tuple[float, ...] = ()
    seconds: tuple[float, ...] = ()

    @property
    def typical_loss(self) -> float:
        """Each loss is at fresh points, and so noisy. Eight are chosen: more would lag behind a falling loss."""
        return statistics.median(self.losses[-8:])


@dataclass(frozen=True)
class Ending:
    """`reason` completes "Training stopped after so many steps, as ..."."""

    outcome: Outcome
    reason: str


@dataclass(frozen=True)
class Restart(Generic[Iterate]):
    """A refinement after which the optimiser's damping starts afresh."""

    iterate: Iterate


OUT_OF_TIME = Ending("limit", "its time ran out")
INTERRUPTED = Ending("limit", "it was interrupted")


class Scheme(Protocol[Iterate]):
    """Any of its steps may raise `OutOfTime`. The last iterate that was returned then stands."""

    def linearise(self, iterate: Iterate) -> Linearised:
        """The least-squares problem of the next step, at the iterate's weights."""
        ...

    def step_length(self, iterate: Iterate, steps: Steps) -> float:
        """The fraction of the next step to take."""
        ...

    def update(self, iterate: Iterate, weights: Array, steps: Steps) -> Iterate:
        """The iterate after a step to these weights."""
        ...

    def reserve(self, iterate: Iterate, steps: Steps) -> float:
        """The seconds to keep back for what follows the loop, such as a last error estimate."""
        ...

    def solved(self, iterate: Iterate, steps: Steps) -> bool:
        """Whether the round is over."""
        ...

    def estimate(self, iterate: Iterate, steps: Steps) -> Iterate:
        """The iterate with its error estimated."""
        ...

    def refine(self, iterate: Iterate, steps: Steps) -> Iterate | Restart[Iterate] | Ending:
        """The iterate for the next round, or why there is none."""
        ...


class Refined(NamedTuple, Generic[Iterate]):
    """The last iterate with a finite loss. `ending` is `None` if the loss turned NaN."""

    iterate: Iterate
    history: History
    ending: Ending | None


def solve_adaptively(
    scheme: Scheme[Iterate],
    first: Iterate,
    deadline: Deadline,
    report: Report,
    monitor: Callable[[Iterate], float] = lambda _: math.nan,
) -> Refined[Iterate]:
    """Ctrl-C ends it with `INTERRUPTED`, for the caller to raise. `monitor` gives a rough Pf for the reports."""
    stage = _AdaptiveStage(scheme, first, deadline)
    history = train([stage], first.weights, lambda _: monitor(stage.iterate), report)[1]
    return Refined(stage.iterate, history, stage.ending)


class _AdaptiveStage(Generic[Iterate]):
    """The loop as a `Stage`, so that `train` keeps its history and reports its progress."""

    name = LevenbergMarquardt.name
    iterations = UNLIMITED

    def __init__(self, scheme: Scheme[Iterate], first: Iterate, deadline: Deadline) -> None:
        self._scheme, self._deadline, self._steps = scheme, deadline, Steps()
        self.iterate = first
        self.ending: Ending | None = None

    def start(self, weights: Array) -> State:
        return self._optimiser().start(weights)

    def advance(self, state: State) -> State:
        try:
            return self._step(state)
        except (KeyboardInterrupt, OutOfTime) as cause:
            # Before the first step the loss is infinite, which `train` would take for divergence.
            state = replace(state, loss=min(state.loss, 1))
            return self._ended(state, OUT_OF_TIME if isinstance(cause, OutOfTime) else INTERRUPTED)

    def _step(self, state: State) -> State:
        scheme = self._scheme
        state, seconds = timed(partial(self._optimiser().advance, state))
        if not math.isfinite(state.loss):
            return state
        steps = self._steps = Steps((*self._steps.losses, state.loss), (*self._steps.seconds[-2:], seconds))
        self.iterate = scheme.update(self.iterate, state.weights, steps)
        if scheme.reserve(self.iterate, steps) > self._deadline.left:
            return self._ended(state, OUT_OF_TIME)

        if scheme.solved(self.iterate, steps):
            self.iterate = scheme.estimate(self.iterate, steps)
            refined, self._steps = scheme.refine(self.iterate, steps), Steps((), steps.seconds)
            if isinstance(refined, Ending):
                return self._ended(state, refined)
            if isinstance(refined, Restart):
                self.iterate, state = refined.iterate, replace(state, memory=self.start(state.weights).memory)
            else:
                self.iterate = refined
        return replace(state, weights=self.iterate.weights)

    def _optimiser(self) -> LevenbergMarquardt:
        scheme, iterate = self._scheme, self.iterate
        return LevenbergMarquardt(
            lambda _: scheme.linearise(iterate), step_length=scheme.step_length(iterate, self._steps)
        )

    def _ended(self, state: State, ending: Ending) -> State:
        self.ending, message = ending, f"Training stopped after {state.iteration:,} steps, as {ending.reason}."
        return replace(state, outcome=ending.outcome, message=message)
