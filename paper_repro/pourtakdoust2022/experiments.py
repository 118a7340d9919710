"""The functions behind the runs. Raise one's revision in `plan.py` whenever its results change."""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import reliability_tf as rt

from ..harness.runs import Context
from ..harness.trainings import resumed
from .cases import CASES, TIME, Case
from .surrogates import gaussian_process, shallow_network

_KEPT_STEPS = 50


def variant(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """One of the paper's networks. The exact solution is used only to judge it afterward."""
    case = CASES[settings["case"]]
    density, pace = _train(case, settings["variant"], settings["training"], seed, context)
    steps = density.history.steps
    values = {
        **_judged(case, density),
        "outcome": "diverged" if density.history.stops[-1].outcome == "diverged" else "finished",
        "loss": density.loss,
        "unscaled_loss": density.unscaled_loss,
        "iterations": density.history.stops[-1].iterations,
        "seconds_per_iteration": pace,
        "smoothing_kolmogorov": case.kolmogorov(lambda x: case.smoothed_cdf(x, density.smoothing)),
        "history": [[step.iteration, step.loss] for step in steps[:: -(len(steps) // _KEPT_STEPS + 1)][::-1]],
    }
    if settings["keep_points"]:
        values["points"] = {
            group: np.round([points.x, points.t, *points.inputs.values()], 4).tolist()
            for group, points in density.collocation.items()
        }
    return values


def our_density(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """`rt.deep_pdem` with no variant, which is not the paper's method."""
    case = CASES[settings["case"]]
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
        problem, started = case.benchmark().problem, time.process_time()
        density = rt.deep_pdem(problem, progress=lambda progress: context.report(str(progress)), rng=seed)
    return {"cpu_seconds": time.process_time() - started, **_judged(case, density)}


def comparison(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """Figure 8. The other two surrogates are given the exact density at the (x, t) of the network's own points."""
    case, training = CASES[settings["case"]], settings["training"]
    exact = case.benchmark()
    density, _ = _train(case, "MLP-LBFGS", training, seed, context)
    drawn = density.collocation["hypercube"]
    points, known = np.column_stack([drawn.x, drawn.t]), exact.pdf(drawn.x, drawn.t)

    x, times = case.mesh(settings["step"])
    truth = exact.pdf(x, times[:, None])

    def error(predict: Callable[[np.ndarray], np.ndarray]) -> float:
        rows = [predict(np.column_stack([x, np.full(len(x), t)])) for t in times]
        return float(np.linalg.norm(rows - truth, 2))

    errors = {"DeepPDEM": error(lambda at: density.pdf(*at.T))}
    context.report("fitting the Gaussian process")
    errors["GPR"] = error(gaussian_process(points, known))
    context.report("fitting the shallow network")
    errors["Shallow NN"] = error(shallow_network(points, known, training["iterations"], np.random.default_rng(seed)))
    outcome = "diverged" if density.history.stops[-1].outcome == "diverged" else "finished"
    return {**errors, "exact": float(np.linalg.norm(truth, 2)), "outcome": outcome}


def _train(case: Case, name: str, training: Mapping[str, Any], seed: int, context: Context) -> tuple[Any, float]:
    """The density, and the processor time of an iteration. The first block is left out, since it compiles."""
    marks: dict[int, float] = {}

    def train(checkpoint: Any, progress: Callable[[Any], None]) -> Any:
        def note(state: Any) -> None:
            marks.setdefault(state.done, time.process_time())
            progress(state)

        problem = case.benchmark().problem
        return rt.deep_pdem(problem, variant=name, **training, checkpoint=checkpoint, progress=note, rng=seed)

    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        density = resumed(train, context)
    paces = np.diff(list(marks.values())) / np.diff(list(marks))
    return density, float(np.median(paces)) if len(paces) else math.nan


def _judged(case: Case, density: Any) -> dict[str, Any]:
    return {
        "kolmogorov": case.kolmogorov(lambda x: density.cdf(x, TIME)),
        "mass": float(density.mass(TIME)),
        "pdf": [float(f"{value:.4g}") for value in density.pdf(case.grid(), TIME)],
        "converged": density.converged,
        "message": density.message,
    }
