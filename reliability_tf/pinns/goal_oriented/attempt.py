"""What the training of one form of the network comes to, and the error estimates that both forms take on the way."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...training.deadline import Deadline, OutOfTime, TimedMap, timed
from ...training.history import History
from ...training.refinement import INTERRUPTED, Ending
from ..a_posteriori import constants
from ..a_posteriori.checks import Invalid
from ..a_posteriori.estimate import ErrorEstimate, EstimateSettings, Network, estimate_error
from ..gauss_newton.context import Context

REACHED = Ending("reached", "the interval is within the tolerance")
FUTILE = Ending("stalled", "more would not help")  # since the fault is the problem's
OUT_OF_REACH = Ending("stalled", "this form of network can get no closer")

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
        return renewed._replace(latest=latest, blaming=(self.blaming + 1) * (latest.blames_problem and solved)), latest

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
            return self.last_full
        if final.lines.boundary is None:
            final = final.invalidated("the network has not found the limit state yet")
        return self.last_full if self.last_full and self.last_full.width < final.width else final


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

    @property
    def width(self) -> float:
        """Of its interval."""
        return self.estimate.width if self.estimate else math.inf


def next_estimate(
    context: Context, ansatz: Network, previous: EstimateSettings, work: float, pilot: bool = False
) -> ErrorEstimate:
    """With fresh random numbers, and a share of the `work` that the training has taken."""
    settings = previous._replace(attempt=previous.attempt + 1, work=constants.WORK_SHARE * work)
    return estimate_error(context, ansatz, settings, pilot)
