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
from .deadline import Deadline, timed
from .endings import OUT_OF_TIME, Ending, Losses, train_to_end
from .history import History
from .levenberg_marquardt import LevenbergMarquardt, Linearised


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
class Restart(Generic[Iterate]):
    """A refinement after which the optimiser's damping starts afresh."""

    iterate: Iterate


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
    iterate = first

    def optimiser(steps: Steps) -> LevenbergMarquardt:
        return LevenbergMarquardt(lambda _: scheme.linearise(iterate), step_length=scheme.step_length(iterate, steps))

    def losses() -> Losses:
        nonlocal iterate
        steps = Steps()
        state = fresh = optimiser(steps).start(iterate.weights)
        while True:
            state, seconds = timed(partial(optimiser(steps).advance, replace(state, weights=iterate.weights)))
            steps = Steps((*steps.losses, state.loss), (*steps.seconds[-2:], seconds))
            if math.isfinite(state.loss):
                iterate = scheme.update(iterate, state.weights, steps)
            yield state.loss
            if scheme.reserve(iterate, steps) > deadline.left:
                return OUT_OF_TIME
            if scheme.solved(iterate, steps):
                iterate = scheme.estimate(iterate, steps)
                refined, steps = scheme.refine(iterate, steps), Steps((), steps.seconds)
                if isinstance(refined, Ending):
                    return refined
                iterate, state = (refined.iterate, fresh) if isinstance(refined, Restart) else (refined, state)

    history, ending = train_to_end(LevenbergMarquardt.name, losses(), lambda: monitor(iterate), report)
    return Refined(iterate, history, ending)
