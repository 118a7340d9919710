"""The functions behind the runs. Raise one's revision in `plan.py` whenever its results change."""

import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import reliability_tf as rt

from ..harness.runs import Context
from ..harness.store import write_atomically
from ..harness.trainings import by_our_pinn, resumed, summary
from .examples import EXAMPLES, equations, plate_grid

_SHOWN_POINTS = 500
_SHOWN_EPOCHS = (0, 0.02, 0.1, 1)  # as fractions of the training
_MOST_KEPT_ANCHORS = 100
_NORMAL_GRID = np.linspace(-5, 5, 1001)


def monte_carlo(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    return {"pf": _on_population(EXAMPLES[settings["example"]].case().black_box, settings["population"], seed)}


def our_network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """`rt.pinn`, which is not the paper's, on the paper's equations."""
    return by_our_pinn(equations(settings["example"]), settings["max_seconds"], seed, context)


def network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """One trial of either method."""
    example, course = settings["example"], _Course(context)
    options = {**settings["training"], "callback": course.note if example == "ode" else None, "rng": seed}
    problem = equations(example, options.pop("denominators", "cleared"))
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
        try:
            result = resumed(partial(rt.at_pinn_ra, problem, **options), context)
            context.report("sampling the network")
            same_samples = _on_population(result.surrogate, settings["population"], seed)
        except (rt.ConvergenceError, rt.EvaluationError) as error:
            return {"outcome": "diverged", "message": str(error)}
    stop = result.history.stops[-1]
    values = {
        **summary(result),
        "outcome": "diverged" if stop.outcome == "diverged" else "finished",
        "epochs": result.epochs,
        "updates": stop.iterations,
        "at_limit": stop.outcome == "limit",
        "pf_same_samples": same_samples,
        "misfit": max(result.misfit.values()),
        "course": sorted(course.pf.items()),
    }
    if result.focus and result.focus.weights.shape[1] <= _MOST_KEPT_ANCHORS:
        values |= {"anchors": _rounded(result.focus.anchors), "last_weights": _short(result.focus.weights[-1])}
    return values | (_pictures(example, result, seed) if settings.get("pictures") else {})


def _on_population(problem: rt.Problem, population: int, seed: int) -> float:
    return float(np.mean(problem.evaluate(**problem.inputs.sample(population, rng=seed)) <= 0))


class _Course:
    """Pf by epoch, for a problem with one random input. It is kept beside the checkpoint, to outlast a resumption."""

    def __init__(self, context: Context) -> None:
        self._path = context.checkpoint.with_suffix(".json")
        self.pf: dict[int, float] = {}
        with suppress(OSError, ValueError):
            self.pf = dict(json.loads(self._path.read_bytes()))

    def note(self, epoch: int, surrogate: rt.Problem) -> None:
        """Integrates the normal density over where g, taken as linear between the grid's points, is negative."""
        g = surrogate.evaluate(**surrogate.inputs.from_standard(_NORMAL_GRID[:, None]))
        failing = -np.minimum(g[:-1], 0) - np.minimum(g[1:], 0)
        shares = failing / np.maximum(np.abs(g[:-1]) + np.abs(g[1:]), np.finfo(float).tiny)
        self.pf[epoch] = float(f"{shares @ np.diff(special.ndtr(_NORMAL_GRID)):.5g}")
        write_atomically(self._path, json.dumps(list(self.pf.items())).encode())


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
        "last_batch": _rounded({name: focus.batch(epochs[-1])[name] for name in samples}, 2 * _SHOWN_POINTS),
        "samples": {name: values.tolist() for name, values in samples.items()},
        "fields": [field.round(5).tolist() for field in fields],
        "axis": axis.round(3).tolist(),
        "margins": result.surrogate.evaluate(Z1=z1.ravel(), Z2=z2.ravel()).round(4).tolist(),
    }


def _rounded(columns: Mapping[str, np.ndarray], most: int | None = None) -> dict[str, list[float]]:
    return {name: values[:most].round(4).tolist() for name, values in columns.items()}


def _short(weights: np.ndarray) -> list[float]:
    return weights.round(6).tolist()
