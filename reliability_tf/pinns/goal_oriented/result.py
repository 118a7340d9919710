"""The result of `rt.pinn`: how it is made from an error estimate, and how it answers other limit states."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import Seed, check_number
from ...base.errors import ConvergenceError, Interrupted
from ...base.progress import Report, reporter
from ...equations.verification.equations import check_limit_state
from ...inputs.correlation import Correlation
from ...networks.pinn import surrogate_of
from ...problem.result import announced
from ...training.deadline import Deadline, OutOfTime, TimedMap
from ...training.endings import INTERRUPTED
from ...training.history import History, concatenated
from ..a_posteriori.budget import CorrectedPf
from ..a_posteriori.estimate import ErrorEstimate, EstimateSettings, estimate_error, limit_state_on
from ..gauss_newton.context import Context, LimitState, open_context
from ..gauss_newton.pointwise import Pointwise
from ..network_result import NetworkResult
from ..trained import Trained
from .attempt import FUTILE, OUT_OF_REACH, Attempt
from .forms import best_attempt, network_of
from .messages import fault_of_problem, verdict
from .new_inputs import hints_for, model_for, out_of_range, with_inputs

METHOD = "PINN"
LEAST_TOLERANCE = 1e-3  # chosen: line sampling gets a quarter of it, and claims no better than 1e-4

_DIRECTLY = "rt.estimate(problem) solves the equations directly, with no network, and reaches further."
_ROUGH_SAMPLES = 256  # few enough to fit in what is left of the time, whatever the limit state


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CorrectedResult(NetworkResult):
    """Pf by a network, corrected for the network's measured error. The interval counts that error and sampling.

    Attributes:
        network_pf: Pf before the correction, as sampling `surrogate` would give it.
        importance: Each input's share of the variance of the limit state, averaged over its likely points.
    """

    network_pf: float
    importance: Mapping[str, float]
    _boundary_points: Array  # a few points of the limit state, in standard normal space
    _equations: Pointwise

    def __post_init__(self) -> None:
        # For the plots. As a field without the underscore it would be public.
        object.__setattr__(self, "boundary_points", self._boundary_points)

    def reassess(
        self,
        limit_state: LimitState | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        correlation: Correlation | None = None,
        tolerance: float | None = None,
        max_seconds: float = 0,
        progress: bool | Report = True,
        rng: Seed = None,
    ) -> "CorrectedResult":
        """Pf for another threshold, time or distribution of the inputs, with the network's error measured anew.

        Args:
            limit_state: As in `rt.PhysicsProblem`; by default that of this result.
            inputs: New distributions for some or all of the inputs, within the range that the network was trained on.
                A constant may change only if no equation reads it.
            correlation: As in `rt.Problem`, in place of the present one; `{}` makes the inputs independent.
            tolerance: As in `rt.pinn`; by default that of the training.
            max_seconds: The time for the whole call, in which a copy of the network trains if the tolerance is not met.
                With 0 there is no training, and the error estimate takes as long as it needs.
            progress: As in `rt.pinn`.
            rng: By default the seed of the training, so that this too repeats exactly.
        """
        results = self._reassessed(
            [self._limit_state if limit_state is None else limit_state],
            time.monotonic(),
            inputs=inputs,
            correlation=correlation,
            tolerance=tolerance,
            max_seconds=max_seconds,
            progress=progress,
            rng=rng,
        )
        return next(results)

    def _reassessed(  # type: ignore[override]
        self,
        limit_states: Sequence[LimitState],
        started: float,
        *,
        inputs: Mapping[str, Any] | None = None,
        correlation: Correlation | None = None,
        tolerance: float | None = None,
        max_seconds: float = 0,
        progress: bool | Report = True,
        rng: Seed = None,
    ) -> Iterator["CorrectedResult"]:
        """Each may train for an equal share of the time that is left. Those that there is no time for are left out."""
        if check_number(max_seconds, "max_seconds") < 0:
            raise ValueError(f"max_seconds must be 0 or more, not {max_seconds!r}.")
        settings = {**self.settings, "tolerance": self.settings["tolerance"] if tolerance is None else tolerance}
        check_tolerance(settings["tolerance"])
        whole, trained = Deadline.after(max_seconds, started) if max_seconds else Deadline(), self._trained
        equations = with_inputs(self._equations, trained, inputs, correlation)
        for done, limit_state in enumerate(limit_states):
            check_limit_state(equations.problem, limit_state)
            if rng is not None:
                settings = {**settings, "seed": int(np.random.default_rng(rng).integers(2**53))}
            now = time.monotonic()
            training_ends = now + (whole.planned - now) / (len(limit_states) - done) if max_seconds else -math.inf
            result: CorrectedResult = assess(
                equations, replace(trained, settings=settings), limit_state, whole, training_ends, progress
            )
            yield result
            if time.monotonic() > whole.planned:
                return
            trained = result._trained  # any training for one serves the next

    def _rows(self) -> list[tuple[str, str]]:
        leading = sorted(self.importance.items(), key=lambda item: -item[1])[:6]
        shares = ", ".join(f"{name} {share:.1%}" for name, share in leading)
        return super()._rows() + [("importance", shares)] * bool(leading)


def check_tolerance(tolerance: Any) -> float:
    if not LEAST_TOLERANCE <= check_number(tolerance, "tolerance") < 1:
        raise ValueError(
            f"tolerance is a fraction of Pf, from {LEAST_TOLERANCE:g} to under 1, not {tolerance!r}. For 1%, give 0.01."
        )
    return float(tolerance)


def assess(
    equations: Pointwise,
    trained: Trained,
    limit_state: LimitState,
    deadline: Deadline,
    training_ends: float = -math.inf,
    progress: bool | Report = False,
) -> CorrectedResult:
    """Assess a trained network, and if it falls short, train it until `training_ends`, by `time.monotonic`."""
    settings, stored, inputs = trained.settings, trained.assessed, equations.problem.inputs
    as_before = EstimateSettings(settings["seed"], stored["attempt"], stored["work"], hints_for(trained, inputs))
    try:
        with open_context(equations, limit_state, settings["tolerance"], deadline) as context:
            estimate = estimate_error(context, network_of(model_for(trained, context.problem)), as_before)
    except OutOfTime:
        return announced(_unmeasured(context, trained, math.nan, []))
    if trained.fault:
        estimate = estimate.invalidated("the problem fails the checks that come before training")
        return announced(_result(context, trained, estimate, [], trained.fault, conclusive=False))
    if invalid := out_of_range(trained, inputs, estimate.lines, context.tolerance):
        estimate = replace(estimate, outcome=invalid)
    if estimate.met or time.monotonic() >= training_ends:
        larger = "larger " * math.isfinite(training_ends)
        remedy = f"To train toward this limit state, give reassess a {larger}max_seconds."
        return announced(_result(context, trained, estimate, [], remedy, conclusive=True))

    deadline = replace(deadline, planned=training_ends)
    with open_context(equations, limit_state, context.tolerance, deadline) as context, reporter(progress) as report:
        attempt = best_attempt(context, settings["seed"], settings["points"], report, estimate)
    return result_of_training(context, attempt, settings, trained.history)


def result_of_training(
    context: Context, attempt: Attempt, settings: Mapping[str, Any], earlier_history: History | None = None
) -> CorrectedResult:
    """It keeps the network that the estimate is of, which may not be the last."""
    last, estimates, estimate, history, ending = attempt
    _, number, work, hints = (estimate or estimates).settings
    history = concatenated(earlier_history or History(), history)
    model = (estimate.ansatz if estimate else last).as_model(context.problem)
    trained = Trained(METHOD, model, history, settings, hints.T, {"attempt": number, "work": work})
    stop, remedy = (
        history.stops[-1],
        _DIRECTLY if ending == OUT_OF_REACH else f"Raise max_seconds or tolerance. {_DIRECTLY}",
    )
    if estimate:
        result = _result(context, trained, estimate, [stop.message], remedy, conclusive=ending == FUTILE)
    else:
        result = _unmeasured(context, trained, estimates.rough_pf, [stop.message])
    if ending == INTERRUPTED:
        raise Interrupted(result)
    return announced(result)


def _unmeasured(context: Context, trained: Trained, pf: float, said: list[str]) -> CorrectedResult:
    """When time ran out before any error estimate. `pf` is the latest rough value, or NaN if there is none."""
    dimension, model = context.problem.inputs.dimension, model_for(trained, context.problem)
    if math.isnan(pf):
        g = limit_state_on(replace(context, mapper=TimedMap()), network_of(model))
        u = np.random.default_rng(trained.settings["seed"]).standard_normal((_ROUGH_SAMPLES, dimension))
        pf = float(np.mean(g(u) <= 0))
    cause = (
        f"Pf cannot be trusted: time ran out before the network's error was measured. Raise max_seconds. {_DIRECTLY}"
    )
    return CorrectedResult(
        method=METHOD,
        pf=pf,
        interval=(0.0, 1.0),
        interval_covers="sampling and surrogate",
        calls=0,
        converged=False,
        message=" ".join([*said, cause]),
        surrogate=surrogate_of(model, context.limit_state),
        model=model,
        history=trained.history,
        settings=trained.settings,
        network_pf=pf,
        importance={},
        _boundary_points=np.empty((0, dimension)),
        _equations=context.equations,
        _trained=trained,
        _limit_state=context.limit_state,
    )


def _result(
    context: Context, trained: Trained, estimate: ErrorEstimate, said: list[str], remedy: str, conclusive: bool
) -> CorrectedResult:
    """A fault is laid on the problem only if the finding is `conclusive`, since a young network can mimic one."""
    remedies = [remedy] * (not estimate.met and not estimate.blames_problem)
    message = " ".join([*said, verdict(estimate, context.tolerance), *remedies])
    result = replace(_unmeasured(context, trained, estimate.lines.pf, []), message=message)
    if boundary := estimate.lines.boundary:
        importance = context.problem.inputs.joint.importance(boundary.normals, boundary.points)
        result = replace(result, importance=importance, _boundary_points=boundary.points[:8])
    if isinstance(outcome := estimate.outcome, CorrectedPf):
        return replace(result, pf=outcome.pf, interval=outcome.interval, converged=outcome.met)
    if conclusive and (fault := fault_of_problem(outcome, surrogate_of(result.model, context.limit_state))):
        unusable = replace(result, pf=math.nan, network_pf=math.nan, message=fault)
        raise ConvergenceError(f"{fault} This error's .result keeps the network, to reassess or save.", unusable)
    return result
