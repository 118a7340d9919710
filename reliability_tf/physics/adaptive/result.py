"""The result of `rt.pinn`, and the training and assessment that make it."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.checks import Seed, check_number
from ...core.errors import ConvergenceError, Interrupted
from ...core.inputs import describe_sample
from ...core.marginal import Array
from ...core.progress import Report, reporter
from ...core.result import announced
from ...estimators.survey import LEAST_PF
from ...training.history import History
from ...training.loop import train
from ..model import surrogate_of
from ..network_result import NetworkResult
from ..trained import Trained
from .ansatz import Ansatz
from .assessment import Assessment, Recipe
from .job import Job, LimitState, on_all_cores
from .pointwise import Pointwise
from .refinement import Refinement

METHOD = "PINN"
LEAST_TOLERANCE = 1e-3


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
            max_seconds: If the tolerance is not met, a copy of the network may train toward it for about this long.
            progress: As in `rt.pinn`.
            rng: By default the seed of the training, so that this too repeats exactly.
        """
        self._equations.problem._try_limit_state(limit_state)
        if check_number(max_seconds, "max_seconds") < 0:
            raise ValueError(f"max_seconds must be 0 or more, not {max_seconds!r}.")
        settings = {**self.settings, "tolerance": self.settings["tolerance"] if tolerance is None else tolerance}
        check_tolerance(settings["tolerance"])
        if rng is not None:
            settings["seed"] = int(np.random.default_rng(rng).integers(2**53))
        trained = replace(self._trained, settings=settings)
        return assess(self._equations, trained, limit_state, max_seconds, progress)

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
    equations: Pointwise, trained: Trained, limit_state: LimitState, seconds: float = 0, progress: bool | Report = False
) -> CorrectedResult:
    """Assess a trained network, and train it for up to `seconds` more if it falls short."""
    settings, ansatz, deadline = trained.settings, Ansatz.of(trained.model), time.monotonic() + seconds
    recipe = Recipe(settings["seed"], trained.assessed["attempt"], trained.assessed["work"], trained.input_points.T)
    with on_all_cores() as spread:
        assessment = Assessment(Job(equations, limit_state, settings["tolerance"], math.inf, spread), ansatz, recipe)
    if seconds and not assessment.met and time.monotonic() < deadline:
        return refine(equations, limit_state, settings, deadline, progress, ansatz, trained.history)
    remedy = "To train toward this limit state, give reassess a max_seconds."
    return announced(_result(assessment, trained, [], remedy, conclusive=True))


def refine(
    equations: Pointwise,
    limit_state: LimitState,
    settings: Mapping[str, Any],
    deadline: float,
    progress: bool | Report,
    ansatz: Ansatz | None = None,
    earlier: History | None = None,
) -> CorrectedResult:
    with on_all_cores() as spread, reporter(progress) as report:
        job = Job(equations, limit_state, settings["tolerance"], deadline, spread)
        stage = Refinement(job, settings["seed"], settings["points"], ansatz)
        history = train([stage], stage.ansatz.weights, lambda _: stage.pf, report)[1]
        assessment = stage.finish()
    recipe, stop = assessment.recipe, history.stops[-1]
    trained = Trained(
        METHOD,
        assessment.unscaled.as_model(equations.problem),
        (earlier or History())._followed_by(history),
        settings,
        recipe.hints.T,
        {"attempt": recipe.attempt, "work": recipe.work},
    )
    remedy = "Raise max_seconds or tolerance; the manual lists what rt.pinn finds hard."
    result = _result(assessment, trained, [stop.message], remedy, conclusive=stop.outcome == "stalled")
    if stage.interrupted:
        raise Interrupted(result)
    return announced(result)


def _result(
    assessment: Assessment, trained: Trained, said: list[str], remedy: str, conclusive: bool
) -> CorrectedResult:
    """A fault is laid on the problem only if the finding is `conclusive`, since a young network can mimic one."""
    survey, inputs = assessment.survey, trained.model._problem.inputs
    normals = np.empty((0, inputs.dimension)) if survey.boundary is None else survey.boundary.normals
    result = CorrectedResult(
        method=METHOD,
        pf=assessment.pf,
        interval=assessment.interval,
        interval_covers="sampling and surrogate",
        calls=0,
        converged=assessment.met,
        message=" ".join([*said, _verdict(assessment), *[remedy] * (not assessment.met and not assessment.futile)]),
        surrogate=surrogate_of(trained.model, assessment.job.limit_state),
        model=trained.model,
        history=trained.history,
        settings=trained.settings,
        network_pf=survey.pf,
        importance=inputs._importance(normals) if len(normals) else {},
        _failures=normals if survey.boundary is None else survey.boundary.points[:8],
        _equations=assessment.job.equations,
        _trained=trained,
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
        result.surrogate._evaluate(sample, allow_nan=True)
    except ValueError as error:  # a point outside the domain
        return str(error)
    return (
        f"limit_state is NaN at likely inputs, such as {describe_sample(sample, 0)}, and NaN is neither safe nor "
        "failed. Return a value there. A root is NaN where the field has no zero crossing."
    )
