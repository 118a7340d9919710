"""Pf by a network, corrected for that network's error, and whatever stands in the way of trusting it."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...base.arrays import Array
from ...estimators.survey import LEAST_PF, Boundary, Survey
from .ansatz import Ansatz
from .correction import LEAST_PINS, SAMPLING_SHARE, Correction, corrected
from .deadline import OutOfTime, TimedMap
from .freedom import undecided
from .job import Job
from .pins import Pinner, Pins
from .quadrature import Quadrature
from .sampler import Pool, Sampler, focused_pool, wide_samples
from .scales import balance, rescaled
from .surrogate import Margins
from .system import net_at

_FEW_PINS, _MOST_PINS, _BATCH = 4, 768, 32
_WIDEST = 0.5  # in beta; a larger error is beyond what a linearised equation can measure
_LARGEST_CORRECTION = 0.04  # in beta
_LOOSE = 3.0
_LARGEST_LOSS = 1e-3  # at a pin, after its correction
_STUCK, _ROUNDING_LOSS = 0.9, 1e-10  # the share of a residual that a pin leaves, if that is more than rounding
_SCOUTED, _SCOUT_POINTS = 256, 32
_SMOOTHABLE = 5  # random variables, up to which a polynomial removes much of the pins' scatter
_NEGLIGIBLE = 1e-3  # of Pf


@dataclass(frozen=True)
class Recipe:
    """With the network, this decides an assessment. `work` is what pins may cost; `hints` may be failure regions."""

    seed: int
    attempt: int
    work: float
    hints: Array


class Assessment:
    """A `glance` only says whether the network is `promising`. Its pins are few, and never used for the answer.

    Attributes:
        pf, interval: The interval is (0, 1) if the error could not be measured, and `obstacle` then says why.
        ansatz, pool, balance: The network rescaled, and where and with what weights training should go on.
        suspects: Inputs, away from the known limit state, at which the network may have the wrong sign.
        loose: Whether the equations seem to leave the limit state undecided.
        undefined: A point at which the limit state is NaN, if such points are likely enough to matter.
    """

    def __init__(self, job: Job, ansatz: Ansatz, recipe: Recipe, glance: bool = False) -> None:
        equations, inputs = job.equations, job.equations.problem.inputs
        self.job, self.recipe, self.unscaled = job, recipe, ansatz
        self._timed = TimedMap(job.spread)
        job = replace(job, spread=self._timed)
        self._rng = rng = np.random.default_rng([recipe.seed, recipe.attempt])
        self._surveyed = Margins(job, ansatz)
        self.survey = Survey(self._surveyed.problem(), recipe.hints, not glance, rng, job.deadline)
        self.pool = focused_pool(inputs, self.survey, Margins(job, ansatz), rng)
        self._sampler = Sampler(equations, rng, job.spread)
        self.ansatz = rescaled(equations, ansatz, self._sampler, self.pool)
        self.balance = balance(equations, self.ansatz, self._sampler, self.pool)
        self._margins = Margins(job, self.ansatz)
        self._pinner = Pinner(job, self.ansatz, self.balance, rng)

        self.pf, self.interval = self.survey.pf, (0.0, 1.0)
        self.pins, self.promising, self.loose, self.obstacle = 0, False, False, ""
        self.suspects: Array = np.empty((0, inputs.dimension))
        self.undefined = self._undefined_point()
        if self.undefined is not None:
            self.obstacle = "the limit state is NaN at likely inputs"
        elif undecided(job, self.ansatz, self.balance, self.survey.nearest[0], rng):
            self.loose, self.obstacle = True, "the equations seem to have too few conditions"
        elif self.survey.boundary is None:
            self._confirm_no_boundary()
        else:
            self._measure_while_there_is_time(self.survey.boundary, glance)
        if not glance and not self.obstacle:
            self._scout()
        # A large correction can steer the training, but it may be a fraction of the error, so it is no answer.
        if not glance and abs(stats.norm.ppf(self.pf) - stats.norm.ppf(self.survey.pf)) > _LARGEST_CORRECTION:
            self.obstacle = self.obstacle or "the network's error is too large to measure"
        if self.obstacle:
            self.pf, self.interval, self.promising = self.survey.pf, (0.0, 1.0), False

    def distrust(self, reason: str) -> None:
        self.pf, self.interval, self.obstacle = self.survey.pf, (0.0, 1.0), self.obstacle or reason

    @property
    def half_width(self) -> float:
        """As a fraction of Pf."""
        return (self.interval[1] - self.interval[0]) / (2 * self.pf) if self.pf else math.inf

    @property
    def met(self) -> bool:
        return self.pins >= LEAST_PINS and not self.obstacle and self.half_width <= self.job.tolerance

    @property
    def futile(self) -> bool:
        """The fault seems to be the problem's, and not the network's."""
        return self.loose or self.undefined is not None or (self.survey.boundary is None and not self.obstacle)

    def _measure_while_there_is_time(self, boundary: Boundary, glance: bool) -> None:
        """Once there is an interval, further work only narrows it, and may be broken off with nothing lost."""
        try:
            self._measure(boundary, glance)
        except OutOfTime:
            if self.pins < LEAST_PINS:
                raise
        self._timed.cutoff = math.inf

    def _measure(self, boundary: Boundary, glance: bool) -> None:
        """Pin more points for as long as their scatter, and nothing else, keeps the interval too wide."""
        affordable = int(np.clip(self.recipe.work / self._pinner.work, 2 * LEAST_PINS, _MOST_PINS))
        wanted = int(np.clip(affordable // 16, _FEW_PINS, LEAST_PINS - _FEW_PINS)) if glance else LEAST_PINS
        quadrature = Quadrature(boundary.points, affordable, self._rng)
        batches: list[tuple[Array, Array, Array]] = []
        started = time.monotonic()
        while self.pins < wanted:
            batch = quadrature.order[self.pins : min(wanted, self.pins + int(np.clip(self.pins, _FEW_PINS, _BATCH)))]
            pins = self._pinner.at(boundary.points[batch])
            batches.append(
                (*self._pinner.shifts(pins, boundary.normals[batch], boundary.slopes[batch]), pins.looseness)
            )
            shifts, doubts, looseness = map(np.concatenate, zip(*batches, strict=True))
            self.pins = len(shifts)
            self._judge(looseness, pins)
            if self.obstacle or not (correction := self._correct(boundary, quadrature, shifts, doubts)):
                return
            smoothable = glance and boundary.points.shape[1] <= _SMOOTHABLE
            self.promising = correction.pins_needed <= affordable * (6 if smoothable else 1)
            if self.job.late:
                return
            if self.pins == LEAST_PINS:  # half of their time is kept back for the search for other failures
                self._timed.cutoff = self.job.deadline - (time.monotonic() - started) / 2
            if not glance and self.pins >= wanted and self.promising:
                self.survey.refine(SAMPLING_SHARE * self.job.tolerance)
                if (correction := self._correct(boundary, quadrature, shifts, doubts)) and not self.met:
                    # Aiming past the need, and looking seldom, keeps a lucky run of pins from ending the search.
                    wanted = int(min(max(1.2 * correction.pins_needed, 1.3 * self.pins), affordable))

    def _correct(self, boundary: Boundary, quadrature: Quadrature, shifts: Array, doubts: Array) -> Correction | None:
        if np.isfinite(shifts + doubts.T).all():
            survey = self.survey
            correction = corrected(
                survey.pf, survey.half_width, boundary, quadrature, shifts, doubts, self.job.tolerance
            )
            if correction.width <= _WIDEST:
                self.pf, self.interval = correction.pf, correction.interval
                return correction
        self.obstacle = "the network's error is too large to measure"
        return None

    def _confirm_no_boundary(self) -> None:
        pins = self._pinner.at(self.survey.nearest[:_FEW_PINS])
        self._judge(pins.looseness, pins)
        if self.survey.pf not in (0, 1) or not _sure_of_sign(pins, 0.25).all():
            self.obstacle = self.obstacle or "the network is too far off to tell where the limit state is"
        bound = max(self.survey.half_width, LEAST_PF)
        self.interval, self.promising = (1 - bound, 1.0) if self.pf else (0.0, bound), True

    def _judge(self, looseness: Array, pins: Pins) -> None:
        if not np.median(pins.loss) < _LARGEST_LOSS:
            self.obstacle = "the network does not solve the equations"
        elif np.median(looseness) > _LOOSE:
            self.obstacle = "a jump or a narrow load slips between the points, or a condition is missing"
        elif np.median(pins.unexplained) > _STUCK and np.median(pins.loss) > _ROUNDING_LOSS:
            self.obstacle = "no correction lowers the residual, so conditions may conflict, or a load may jump"

    def _scout(self) -> None:
        """Pin the inputs whose residual is largest for their distance from failure, since failures may hide there."""
        equations, boundary = self.job.equations, self.survey.boundary
        u = wide_samples(self.survey, _SCOUTED, self._rng)
        values, sizes = Pool.at(equations.problem.inputs, u).values.repeat(_SCOUT_POINTS, axis=1), np.zeros(len(u))
        for term, (orders, weights) in enumerate(zip(equations.orders, self.balance, strict=True)):
            points = self._sampler.even(term, self.pool, values.shape[1])[0]
            points[-len(values) :] = values
            residuals = equations.residuals(term, points, net_at(self.ansatz, points, orders))
            sizes += (weights @ np.abs(residuals)).reshape(len(u), -1).mean(axis=1)
        margins = np.abs(self._margins(u))
        away = margins > (0 if boundary is None else 0.2 * np.median(boundary.slopes))
        risks = np.where(away, np.nan_to_num(sizes / margins), 0)
        pins = self._pinner.at(u[np.argsort(-risks)[:_FEW_PINS]])
        self.suspects = pins.points[~_sure_of_sign(pins, 1.0) & np.isfinite(pins.before)]
        if len(self.suspects):
            self.obstacle = "the network may be missing failures away from those it has found"

    def _undefined_point(self) -> Array | None:
        plain = self._rng.standard_normal((256, self.suspects.shape[1]))
        centres = self.survey.nearest if self.survey.boundary is None else self.survey.boundary.points
        near = self._rng.choice(centres, len(plain)) + 0.5 * plain
        u = np.concatenate([plain, near, wide_samples(self.survey, len(plain), self._rng)])
        undefined = u[np.isnan(self._margins(u))]
        if self.job.equations.problem.domain.shapes:  # a hole is easily missed by these few points
            undefined = np.concatenate([undefined, self._surveyed.undefined])
        # A half-space this far away in any one variable holds too little to matter.
        reach = stats.norm.isf(max(_NEGLIGIBLE * self.survey.pf, LEAST_PF))
        likely = undefined[np.abs(undefined).max(axis=1) < reach]
        return likely[:1] if len(likely) else None


def _sure_of_sign(pins: Pins, share: float) -> NDArray[np.bool_]:
    """Whether the error toward zero is under this share of the limit state's value."""
    toward_zero = np.sign(pins.before) * (pins.before - pins.after)
    return toward_zero + np.abs(pins.doubt).sum(axis=1) < share * np.abs(pins.before)
