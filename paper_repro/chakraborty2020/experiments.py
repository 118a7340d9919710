"""The functions behind the runs. Raise one's revision in `plan.py` whenever its results change."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

import reliability_tf as rt

from ..harness.runs import Context
from ..harness.trainings import by_our_pinn, resumed, summary
from .examples import DELTAS, EXAMPLES, Example
from .readings import as_read

Samples = Mapping[str, np.ndarray]

_SAMPLERS: dict[str, Callable[..., rt.Result]] = {
    "MCS": rt.monte_carlo,
    "IS": rt.importance_sampling,
    "DS": rt.directional_simulation,
    "SS": rt.subset_simulation,
}
_KEPT_STEPS = 100
_MODEL_BATCH = 8192


def baseline(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """A classical method on the reference solver, within the calls that the paper spent on it."""
    problem, method, calls = EXAMPLES[settings["example"]].case().black_box, settings["method"], settings["calls"]
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
        try:
            if method in _SAMPLERS:
                return summary(_SAMPLERS[method](problem, cov=None, max_calls=calls, progress=False, rng=seed))
            return summary((rt.form if method == "FORM" else rt.sorm)(problem, max_calls=calls))
        except rt.ConvergenceError as error:
            return {"outcome": "diverged", "message": str(error)}


def solver_curves(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """The figures' Monte Carlo curves."""
    example = EXAMPLES[settings["example"]]
    return _curves(
        settings,
        seed,
        example.case().black_box,
        lambda samples, time: example.case(threshold=0, time=time).black_box.evaluate(**samples),
    )


def network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """One PI-DNN, and Pf from it at each threshold of the tables."""
    example = EXAMPLES[settings["example"]]
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        try:
            result = _train(example, settings, seed, context)
        except rt.ConvergenceError as error:
            return {"outcome": "diverged", "message": str(error)}
        context.report("sampling the network")
        others = [
            result.reassess(example.case(threshold=other).physics.limit_state) for other in example.thresholds[1:]
        ]
        steps = result.history.steps
        values = {
            **summary(result),
            "outcome": "diverged" if result.history.stops[-1].outcome == "diverged" else "finished",
            "pf_by_threshold": [each.pf for each in (result, *others)],
            "misfit": max(result.misfit.values()),
            "history": [list(step) for step in steps[:: -(len(steps) // _KEPT_STEPS + 1)][::-1]],
        }
        if settings["example"] == "burgers":
            values["margins_by_delta"] = result.surrogate.evaluate(delta=DELTAS).round(5).tolist()
        if headline := settings.get("headline"):
            # The samples of the table's MCS row, so that the two can be compared as the paper compares them.
            same = rt.monte_carlo(result.surrogate, cov=None, max_calls=headline["calls"], rng=headline["seed"])
            values["pf_same_samples"] = same.pf
            if curves := headline.get("curves"):
                values |= _curves(curves, headline["seed"], result.surrogate, lambda *at: _e3p(result.model, *at))
    return values


def our_network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """`rt.pinn`, which is not the paper's, on the same equations."""
    return by_our_pinn(EXAMPLES[settings["example"]].case().physics, settings["max_seconds"], seed, context)


def _train(example: Example, settings: Mapping[str, Any], seed: int, context: Context) -> Any:
    training = settings["training"]
    options = {**training, "batch_size": training["batch_size"] or None, "loss_reduction": None}
    problem, options = as_read(example.case().physics, options, settings.get("readings", {}))
    return resumed(partial(rt.pinn_ra, problem, **options, rng=seed), context)


def _curves(
    settings: Mapping[str, Any], seed: int, problem: rt.Problem, response: Callable[[Samples, float], np.ndarray]
) -> dict[str, Any]:
    """Pf against threshold and time. The solver and the network get the same samples, so their noise cancels."""
    example = EXAMPLES[settings["example"]]
    samples = problem.inputs.sample(settings["population"], rng=seed)
    margins = problem.evaluate(**samples)
    # Burgers fails above its threshold, and the cascade below.
    sign = 1 if settings["example"] == "burgers" else -1
    return {
        "pf_against_threshold": [
            float(np.mean(margins + sign * (threshold - example.thresholds[0]) <= 0))
            for threshold in settings["thresholds"]
        ],
        "pf_against_time": [
            [float(np.mean(response(samples, time) <= threshold)) for time in times]
            for threshold, times in settings["times"]
        ],
    }


def _e3p(model: Any, samples: Samples, time: float) -> np.ndarray:
    batches = np.array_split(samples["Z"], len(samples["Z"]) // _MODEL_BATCH + 1)
    return np.concatenate([model({"t": np.full(len(z), time), "Z": z})["e3p"] for z in batches])
