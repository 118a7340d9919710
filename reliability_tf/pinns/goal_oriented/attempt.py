"""What the training of one form of the network comes to, and the error estimates that both forms take on the way."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...training.deadline import Deadline, OutOfTime, TimedMap, timed
from ...training.endings import INTERRUPTED, Ending
from ...training.history import History
from ..a_posteriori import constants
from ..a_posteriori.budget import CorrectedPf
from ..a_posteriori.checks import Invalid
from ..a_posteriori.estimate import ErrorEstimate, EstimateSettings, Network, estimate_error
from ..gauss_newton.context import Context

REACHED = Ending("reached", "the interval is within the tolerance")
FUTILE = Ending("stalled", "more would not help")  # since the fault is the problem's
OUT_OF_REACH = Ending("stalled", "this form of network can get no closer")

DEFAULT_SECONDS = 300
CONFIRMATIONS = 3  # rounds in a row that must blame the problem, since a young network can mimic a faulty one
_PILOTS_AN_ESTIMATE = 4  # about what a full estimate costs, until one has been timed
_SECONDS_AFTER_INTERRUPT = 10.0  # for an error estimate, before someone at the keyboard would press Ctrl-C again


class Estimates(NamedTuple):
    """The error estimates so far. `settings` are those of the `latest`, with the hints of all."""

    settings: EstimateSettings
    latest: ErrorEstimate | None = None
    last_full: ErrorEstimate | None = None
    pilot_seconds: float = 0.0
    full_seconds: float = 0.0
    blaming: int = 0  # how many in a row blame the problem
    to_beat: float = math.inf  # the half-width that another form of network has reached
    beaten: bool = False

    @classmethod
    def none(cls, context: Context, seed: int) -> "Estimates":
        return cls(EstimateSettings(seed, 0, 0.0, np.empty((0, context.problem.inputs.dimension))))

    @property
    def rough_pf(self) -> float:
        return self.latest.pf if self.latest else math.nan

    @property
    def reserve(self) -> float:
        """The seconds that a last one may take."""
        return max(_PILOTS_AN_ESTIMATE * self.pilot_seconds, self.full_seconds)

    @property
    def standing(self) -> ErrorEstimate | None:
        """The answer if there is no further estimate."""
        return self.last_full and _unconfirmed(self.last_full)

    def allowance(self, context: Context, work: float) -> float:
        """The work after which to give up: this `work`, until there is an interval that is the best so far.

        It counts work and not time, so that a run repeats exactly. Someone who grants more time gets more of it.
        """
        return math.inf if self.beaten or self.blaming else work * max(context.deadline.seconds / DEFAULT_SECONDS, 1)

    def renewed(
        self, context: Context, ansatz: Network, work: float, solved: bool, pilot_only: bool = False
    ) -> tuple["Estimates", ErrorEstimate]:
        """By a pilot estimate, and a full one if that is promising. Only a `solved` problem can be blamed."""
        estimate = partial(next_estimate, context, ansatz, work=work)
        latest, seconds = timed(partial(estimate, self.settings, pilot=True))
        renewed = self._replace(settings=latest.settings, pilot_seconds=seconds)
        if latest.promising and not pilot_only:
            latest, seconds = timed(partial(estimate, latest.settings))
            missed = latest.outcome.missed if isinstance(latest.outcome, Invalid) else None
            hints = latest.lines.hints if missed is None else np.concatenate([missed, latest.lines.hints])
            renewed = renewed._replace(
                settings=latest.settings._replace(hints=hints), last_full=latest, full_seconds=seconds
            )
        blaming, beaten = (self.blaming + 1) * (latest.blames_problem and solved), latest.width < self.to_beat
        return renewed._replace(latest=latest, blaming=blaming, beaten=self.beaten or beaten), latest

    def final(self, context: Context, ansatz: Network, work: float, ending: Ending | None) -> ErrorEstimate | None:
        """That of the last network. If time runs out first, that of an earlier one, if there is any."""
        if ending in (REACHED, FUTILE):
            return self.latest
        if ending == INTERRUPTED:
            cutoff = time.monotonic() + _SECONDS_AFTER_INTERRUPT
            context = replace(context, deadline=Deadline(-math.inf, cutoff), mapper=TimedMap(context.mapper, cutoff))
        try:
            final = next_estimate(context, ansatz, self.settings, work)
        except OutOfTime:
            return self.standing
        return best_of(self.standing, _unconfirmed(final))


class Attempt(NamedTuple):
    """The `estimate` may be of an earlier network than the last `ansatz`. `ending` is `None` if the loss turned NaN."""

    ansatz: Network
    estimates: Estimates
    estimate: ErrorEstimate | None
    history: History
    ending: Ending | None

    @property
    def met(self) -> bool:
        return self.estimate is not None and self.estimate.met


def best_of(earlier: ErrorEstimate | None, later: ErrorEstimate) -> ErrorEstimate:
    """The one with the narrower interval, unless the `later` casts doubt on the other."""
    if not earlier or not isinstance(before := earlier.outcome, CorrectedPf):
        return later
    if isinstance(after := later.outcome, Invalid):
        return later if later.blames_problem or after.missed is not None else earlier
    if before.interval[1] < after.interval[0] or after.interval[1] < before.interval[0]:
        return later.invalidated("two networks gave intervals that do not overlap")
    return earlier if earlier.width < later.width else later


def next_estimate(
    context: Context, ansatz: Network, previous: EstimateSettings, work: float, pilot: bool = False
) -> ErrorEstimate:
    """With fresh random numbers, and a share of the `work` that the training has taken."""
    settings = previous._replace(attempt=previous.attempt + 1, work=constants.WORK_SHARE * work)
    return estimate_error(context, ansatz, settings, pilot)


def _unconfirmed(estimate: ErrorEstimate) -> ErrorEstimate:
    """That a limit state never fails, or always does, is believed only after some rounds in a row."""
    return (
        estimate if estimate.lines.boundary else estimate.invalidated("the network has not found the limit state yet")
    )
