"""The result of `rt.pinn`, and the training and assessment that make it."""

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
from ...estimators.survey import LEAST_PF
from ...execution.samples import describe_sample
from ...networks.pinn import surrogate_of
from ...problem.result import announced
from ...training.history import History
from ...training.loop import train
from ..network_result import NetworkResult
from ..trained import Trained
from .ansatz import Ansatz
from .assessment import Assessment, Recipe
from .deadline import Deadline, OutOfTime
from .job import Job, LimitState, on_all_cores
from .pointwise import Pointwise
from .refinement import Refinement
from .surrogate import Margins

METHOD = "PINN"
LEAST_TOLERANCE = 1e-3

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
    _failures: Array  # a few points of the limit state, in standard normal space
    _equations: Pointwise

    def reassess(
        self,
        limit_state: LimitState,
        *,
        tolerance: float | None = None,
        max_seconds: float = 0,
        progress: bool | Report = True,
        rng: Seed = None,
    ) -> "CorrectedResult":
        """Pf for another limit state, such as another threshold or time, with the network's error measured anew.

        Args:
            limit_state: As in `rt.PhysicsProblem`.
            tolerance: As in `rt.pinn`; by default that of the training.
            max_seconds: The time for the whole call, in which a copy of the network trains if the tolerance is not met.
                With 0 there is no training, and the error estimate takes as long as it needs.
            progress: As in `rt.pinn`.
            rng: By default the seed of the training, so that this too repeats exactly.
        """
        results = self._reassessed(
            [limit_state], time.monotonic(), tolerance=tolerance, max_seconds=max_seconds, progress=progress, rng=rng
        )
        return next(results)

    def _reassessed(  # type: ignore[override]
        self,
        limit_states: Sequence[LimitState],
        started: float,
        *,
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
        for done, limit_state in enumerate(limit_states):
            check_limit_state(self._equations.problem, limit_state)
            if rng is not None:
                settings = {**settings, "seed": int(np.random.default_rng(rng).integers(2**53))}
            now = time.monotonic()
            training_ends = now + (whole.planned - now) / (len(limit_states) - done) if max_seconds else -math.inf
            result = assess(
                self._equations, replace(trained, settings=settings), limit_state, whole, training_ends, progress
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
    settings, ansatz = trained.settings, Ansatz.of(trained.model)
    recipe = Recipe(settings["seed"], trained.assessed["attempt"], trained.assessed["work"], trained.input_points.T)
    try:
        with on_all_cores() as spread:
            job = Job(equations, limit_state, settings["tolerance"], math.inf, spread)
            assessment = Assessment(job.within(deadline), ansatz, recipe)
    except OutOfTime:
        return announced(_unmeasured(equations, trained, limit_state, math.nan, []))
    if trained.fault:
        assessment.distrust("the problem fails the checks that come before training")
        return announced(_result(assessment, trained, [], trained.fault, conclusive=False))
    if not assessment.met and time.monotonic() < training_ends:
        deadline = replace(deadline, planned=training_ends)
        return refine(equations, limit_state, settings, deadline, progress, assessment, trained.history)
    remedy = f"To train toward this limit state, give reassess a {'larger ' * math.isfinite(training_ends)}max_seconds."
    return announced(_result(assessment, trained, [], remedy, conclusive=True))


def refine(
    equations: Pointwise,
    limit_state: LimitState,
    settings: Mapping[str, Any],
    deadline: Deadline,
    progress: bool | Report,
    earlier: Assessment | None = None,
    earlier_history: History | None = None,
) -> CorrectedResult:
    with on_all_cores() as spread, reporter(progress) as report:
        job = Job(equations, limit_state, settings["tolerance"], math.inf, spread).within(deadline)
        stage = Refinement(job, settings["seed"], settings["points"], earlier)
        history = train([stage], stage.ansatz.weights, lambda _: stage.pf, report)[1]
        assessment = stage.finish()
    ansatz, recipe = (assessment.unscaled, assessment.recipe) if assessment else (stage.ansatz, stage.recipe)
    trained = Trained(
        METHOD,
        ansatz.as_model(equations.problem),
        (earlier_history or History())._followed_by(history),
        settings,
        recipe.hints.T,
        {"attempt": recipe.attempt, "work": recipe.work},
    )
    stop, remedy = history.stops[-1], "Raise max_seconds or tolerance; the manual lists what rt.pinn finds hard."
    if assessment:
        result = _result(assessment, trained, [stop.message], remedy, conclusive=stop.outcome == "stalled")
    else:
        result = _unmeasured(equations, trained, limit_state, stage.pf, [stop.message])
    if stage.interrupted:
        raise Interrupted(result)
    return announced(result)


def _unmeasured(
    equations: Pointwise, trained: Trained, limit_state: LimitState, pf: float, said: list[str]
) -> CorrectedResult:
    """When time ran out before any error estimate. `pf` is the latest rough value, or NaN if there is none."""
    dimension = equations.problem.inputs.dimension
    if math.isnan(pf):
        margins = Margins(Job(equations, limit_state, 1, math.inf, map), Ansatz.of(trained.model))
        u = np.random.default_rng(trained.settings["seed"]).standard_normal((_ROUGH_SAMPLES, dimension))
        pf = float(np.mean(margins(u) <= 0))
    verdict = "Pf cannot be trusted: time ran out before the network's error was measured. Raise max_seconds."
    return CorrectedResult(
        pf=pf,
        interval=(0.0, 1.0),
        converged=False,
        message=" ".join([*said, verdict]),
        network_pf=pf,
        importance={},
        _failures=np.empty((0, dimension)),
        **_about_network(equations, trained, limit_state),
    )


def _about_network(equations: Pointwise, trained: Trained, limit_state: LimitState) -> dict[str, Any]:
    return {
        "method": METHOD,
        "interval_covers": "sampling and surrogate",
        "calls": 0,
        "surrogate": surrogate_of(trained.model, limit_state),
        "model": trained.model,
        "history": trained.history,
        "settings": trained.settings,
        "_equations": equations,
        "_trained": trained,
    }


def _result(
    assessment: Assessment, trained: Trained, said: list[str], remedy: str, conclusive: bool
) -> CorrectedResult:
    """A fault is laid on the problem only if the finding is `conclusive`, since a young network can mimic one."""
    survey, inputs = assessment.survey, trained.model.problem.inputs
    normals = np.empty((0, inputs.dimension)) if survey.boundary is None else survey.boundary.normals
    result = CorrectedResult(
        pf=assessment.pf,
        interval=assessment.interval,
        converged=assessment.met,
        message=" ".join([*said, _verdict(assessment), *[remedy] * (not assessment.met and not assessment.futile)]),
        network_pf=survey.pf,
        importance=inputs.joint.importance(normals) if len(normals) else {},
        _failures=normals if survey.boundary is None else survey.boundary.points[:8],
        **_about_network(assessment.job.equations, trained, assessment.job.limit_state),
    )
    if conclusive and (fault := _fault(assessment, result)):
        unusable = replace(result, pf=math.nan, network_pf=math.nan, message=fault)
        raise ConvergenceError(f"{fault} This error's .result keeps the network, to reassess or save.", unusable)
    return result


def _verdict(assessment: Assessment) -> str:
    if assessment.obstacle:
        return f"Pf cannot be trusted: {assessment.obstacle}."
    if assessment.survey.boundary is None:
        return (
            f"The limit state {'always' if assessment.pf else 'never'} fails, down to a probability of {LEAST_PF:g} "
            "where a search could follow it. Check its sign, threshold and units: failure is limit_state <= 0."
        )
    change = assessment.pf / assessment.survey.pf - 1
    measured = f"The network's error, measured at {assessment.pins} points, moved Pf by {change:+.2%}"
    short = "" if assessment.met else f", against a tolerance of {assessment.job.tolerance:.2%}"
    return f"{measured}; the half-width is {assessment.half_width:.2%}{short}."


def _fault(assessment: Assessment, result: CorrectedResult) -> str:
    if assessment.loose:
        return (
            "The equations have too few conditions: many solutions fit them, each with its own Pf. Add the missing "
            "initial or boundary rt.Condition. A problem at resonance, or a violently unstable one, looks the same."
        )
    if assessment.undefined is None or result.surrogate is None:
        return ""
    sample = result.surrogate.inputs.from_standard(assessment.undefined)
    try:
        result.surrogate.evaluation.margins(sample, allow_nan=True)
    except ValueError as error:  # a point outside the domain
        return str(error)
    return (
        f"limit_state is NaN at likely inputs, such as {describe_sample(sample, 0)}, and NaN is neither safe nor "
        "failed. Return a value there. A root is NaN where the field has no zero crossing."
    )
