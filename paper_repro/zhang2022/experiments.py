"""The functions behind the runs. Raise one's revision in `plan.py` whenever its results change."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import reliability_tf as rt

from ..chakraborty2020.examples import DELTAS
from ..chakraborty2020.readings import as_read
from ..harness.runs import Context
from ..harness.trainings import by_our_pinn, resumed, summary
from .course import Course
from .examples import EXAMPLES, equations, plate_grid

_SHOWN_POINTS = 500
_SHOWN_EPOCHS = (0, 0.02, 0.1, 1)  # as fractions of the training
_MOST_KEPT_ANCHORS = 100


def monte_carlo(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    return {"pf": _on_population(EXAMPLES[settings["example"]].case().black_box, settings["population"], seed)}


def our_network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """`rt.pinn`, which is not the paper's, on the paper's equations."""
    return by_our_pinn(equations(settings["example"]), settings["max_seconds"], seed, context)


def network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """One trial of either method."""
    example, training = settings["example"], dict(settings["training"])
    stated = equations(example, training.pop("denominators", "cleared"))
    problem, options = as_read(stated, training, settings.get("readings", {}))
    course = Course(context.checkpoint.with_suffix(".json"), stated, settings["population"], seed)
    followed = example == "ode" or settings.get("course")
    options |= {"callback": course.note if followed else None, "rng": seed}
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
        try:
            result = resumed(partial(rt.at_pinn_ra, problem, **options), context)
            context.report("sampling the network")
            surrogate = rt.Problem(stated.inputs, result.surrogate.evaluate)
            same_samples = _on_population(surrogate, settings["population"], seed)
            estimate = result
            if problem.inputs is not stated.inputs:  # it was trained, and so sampled, on a wider delta
                estimate = rt.directional_simulation(surrogate, progress=False, rng=seed)
        except (rt.ConvergenceError, rt.EvaluationError) as error:
            return {"outcome": "diverged", "message": str(error)}
    stop = result.history.stops[-1]
    values = {
        **summary(estimate),
        "converged": result.converged,
        "message": result.message,
        "training_seconds": round(result.history.seconds, 1),
        "loss": result.history.loss[-1],
        "outcome": "diverged" if stop.outcome == "diverged" else "finished",
        "epochs": result.epochs,
        "updates": stop.iterations,
        "at_limit": stop.outcome == "limit",
        "pf_same_samples": same_samples,
        "misfit": max(result.misfit.values()),
        "course": course.ending_at(result.epochs, estimate.pf, same_samples) if followed else [],
    }
    if example == "burgers":
        values["margins_by_delta"] = surrogate.evaluate(delta=DELTAS).round(5).tolist()
    if example == "cascade":
        values["last_e1p"] = float(result.model({"t": 5.0, "Z": np.zeros((1, 6))})["e1p"][0])
    if result.focus:
        shares = result.focus.weights[-1][result.focus.weights[-1] > 0]  # an anchor with an empty group has none
        values["weight_range"] = [float(end * len(shares)) for end in (shares.min(), shares.max())]
    if result.focus and result.focus.weights.shape[1] <= _MOST_KEPT_ANCHORS:
        values |= {"anchors": _rounded(result.focus.anchors), "last_weights": _short(result.focus.weights[-1])}
    return values | (_pictures(example, result, seed) if settings.get("pictures") else {})


def _on_population(problem: rt.Problem, population: int, seed: int) -> float:
    return float(np.mean(problem.evaluate(**problem.inputs.sample(population, rng=seed)) <= 0))


def _pictures(example: str, result: Any, seed: int) -> dict[str, Any]:
    """What the figures show of the first trial."""
    focus = result.focus
    rows = [int(np.abs(focus.epochs - share * focus.epochs[-1]).argmin()) for share in _SHOWN_EPOCHS]
    epochs = focus.epochs[rows].tolist()
    if example == "ode":
        batches = [[epoch, _rounded(focus.batch(epoch), _SHOWN_POINTS)] for epoch in epochs]
        return {"pool": _rounded(focus.pool, 4 * _SHOWN_POINTS), "batches": batches}
    if example == "burgers":
        weights = [[epoch, _short(focus.weights[row])] for epoch, row in zip(epochs, rows, strict=True)]
        return {"anchors": _rounded(focus.anchors), "weights": weights}
    if example != "plate":
        return {}
    x, y, inside = plate_grid()
    samples = result.surrogate.inputs.sample(2, rng=seed)
    fields = [
        result.model({"x": x[inside], "y": y[inside], "Z1": z1, "Z2": z2})["v"].numpy()
        for z1, z2 in zip(samples["Z1"], samples["Z2"], strict=True)
    ]
    axis = np.linspace(0.5, 1.5, 41)
    z1, z2 = np.meshgrid(axis, axis)
    return {
        "anchors": _rounded(focus.anchors),
        "samples": {name: values.tolist() for name, values in samples.items()},
        "fields": [field.round(5).tolist() for field in fields],
        "axis": axis.round(3).tolist(),
        "margins": result.surrogate.evaluate(Z1=z1.ravel(), Z2=z2.ravel()).round(4).tolist(),
    }


def _rounded(columns: Mapping[str, np.ndarray], most: int | None = None) -> dict[str, list[float]]:
    return {name: values[:most].round(4).tolist() for name, values in columns.items()}


def _short(weights: np.ndarray) -> list[float]:
    return weights.round(6).tolist()
