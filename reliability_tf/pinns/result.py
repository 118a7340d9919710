"""The result of a paper's physics-informed method, and the assessment of a trained network that makes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, check_positive
from ..base.errors import ConvergenceError, EvaluationError
from ..equations.flux_form import as_stated, remedy_for_jumps
from ..equations.problem import lacks_conditions
from ..equations.verification.equations import check_limit_state
from ..estimators.surrogate_sampling import sample_surrogate
from ..networks.pinn import surrogate_of
from ..problem.problem import Problem
from ..problem.result import announced
from .diagnostics import misfits
from .network_result import NetworkResult
from .trained import Trained

# Chosen to catch a failed training, and no more. In the reproductions, networks for Burgers' equation are within about
# 0.3%, and false minima of the cascade are over 60%.
_LARGEST_MISFIT = 0.01
_COLLAPSED = 0.99  # of AT-PINN-RA's weight on one anchor; the rest then share 10 points of a default batch
_COVERAGE_BATCH = 4096


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PINNResult(NetworkResult):
    """Pf by a trained network. Its interval counts sampling only, not the network's own error.

    `converged` says only that training ended by its own rule and that no check failed. `rt.pinn` estimates the error.

    Attributes:
        misfit: For the equations and each condition, the residual at fresh points as a fraction of the size of
            its parts. A large one shows that the network is wrong; a small one does not prove it right.
    """

    misfit: Mapping[str, float]

    def reassess(
        self, limit_state: Callable[[Any], Any], *, sampling_tolerance: float | None = None, rng: Seed = None
    ) -> Self:
        """Pf for another limit state, such as another threshold or time, with no more training.

        By default it uses the tolerance and the seed of the training, so it too repeats exactly.
        """
        check_limit_state(self.model.problem, limit_state)
        if sampling_tolerance is not None:
            check_positive(sampling_tolerance, "sampling_tolerance")
        return assess(type(self), self._trained, limit_state, self.misfit, sampling_tolerance, rng)

    def _rows(self) -> list[tuple[str, str]]:
        """A bare "converged: yes" would read as a claim of accuracy, and such a Pf can be over 10% off."""
        rows = [row for row in super()._rows() if not (self.converged and row[0] == "converged")]
        return [
            ("accuracy", "unknown: training ended, which is no evidence of accuracy"),
            ("next step", "result.verify() checks it by a direct solver, and rt.pinn(problem) estimates its own error"),
            *rows,
        ]


_Kind = TypeVar("_Kind", bound=PINNResult)


def assess(
    kind: type[_Kind],
    trained: Trained,
    limit_state: Callable[[Any], Any],
    misfit: Mapping[str, float] | None = None,
    sampling_tolerance: float | None = None,
    rng: Seed = None,
) -> _Kind:
    seed, stop = trained.settings["seed"], trained.history.stops[-1]
    # A network that was trained mostly near its limit state is judged there.
    input_points = trained.input_points if trained.settings.get("adaptive") else None
    misfit = misfit or misfits(trained.model, np.random.default_rng([seed, 1]), input_points)
    tolerance = sampling_tolerance or trained.settings["sampling_tolerance"]
    surrogate = surrogate_of(trained.model, limit_state)
    unassessed = kind(
        method=trained.method,
        pf=math.nan,
        calls=0,
        converged=False,
        message=stop.message,
        surrogate=surrogate,
        model=trained.model,
        history=trained.history,
        settings=trained.settings,
        misfit=misfit,
        _trained=trained,
        _limit_state=limit_state,
    )
    try:
        estimate = sample_surrogate(surrogate, tolerance, np.random.default_rng([seed, 2] if rng is None else rng))
    except (EvaluationError, ValueError) as error:
        hint = " A root is NaN where the field has no zero crossing." if isinstance(error, EvaluationError) else ""
        raise ConvergenceError(
            f"The trained network gives no Pf. {stop.message} Then: {error}{hint} "
            "This error's .result keeps the network, to reassess or save.",
            unassessed,
        ) from error

    warnings = _training_warnings(trained, misfit)
    if estimate.pf == 0 or estimate.interval[1] == 1:
        warnings.append(
            f"The network {'always' if estimate.pf else 'never'} fails. Check the limit state, or train longer."
        )
    elif not _any_fails(surrogate, trained.input_points):
        warnings.append(
            "No collocation point lies in the failure region, so Pf rests on extrapolation. "
            'Use more points, or collocation="box".'
        )
    if estimate.pf and not estimate.precise:
        warnings.append(f"Sampling did not reach sampling_tolerance={tolerance:g}; see the interval.")
    return announced(
        replace(
            unassessed,
            pf=estimate.pf,
            interval=estimate.interval,
            interval_covers="sampling",
            converged=not warnings,
            message=" ".join([stop.message, *warnings]),
        )
    )


def _training_warnings(trained: Trained, misfit: Mapping[str, float]) -> list[str]:
    warnings = []
    if trained.history.stops[-1].outcome == "limit":
        limit = "epochs" if "epochs" in trained.settings else "lbfgs_iterations"
        warnings.append(f"The loss was still falling; raise {limit} to go on.")
    if trained.settings.get("adaptive") and len(weights := trained.focus[-1, 1:]) > 1 and weights.max() > _COLLAPSED:
        warnings.append(
            "All batches came from one anchor's group, so the network may be wrong everywhere else. "
            'Use sharpness="auto", or a smaller number.'
        )
    if trained.fault:
        warnings.append(trained.fault)
    if trained.history.stops[-1].outcome == "diverged":
        warnings.append(
            "Lower learning_rate, or rewrite the residual without divisions, roots or logarithms of a field."
        )
    if lacks_conditions(as_stated(trained.model.problem)):
        warnings.append(
            "The equations have too few conditions to fix one solution, so Pf is arbitrary. Add an rt.Condition."
        )
    unmet = [
        f"{label} by {f'{value:.1%} of' if value < 1 else 'more than'} its own size"
        for label, value in misfit.items()
        if not value <= _LARGEST_MISFIT
    ]
    if unmet:
        warnings.append(
            f"At fresh points the network misses {', and '.join(unmet)}, so do not trust Pf. Use more points or "
            "iterations, and bring net and each residual to order one, with an output transform and a constant factor."
        )
        warnings += remedy_for_jumps(trained.model.problem)
    return warnings


def _any_fails(surrogate: Problem, input_points: Array) -> bool:
    for start in range(0, input_points.shape[1], _COVERAGE_BATCH):
        batch = input_points[:, start : start + _COVERAGE_BATCH]
        if (surrogate.evaluation.margins(surrogate.inputs.joint.unstack(batch.T), allow_nan=True) <= 0).any():
            return True
    return False
