"""The functions behind the runs. Raise one's revision in `plan.py` whenever its results change."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

import reliability_tf as rt

from ..harness.runs import Context

_EXAMPLES = {"branches": rt.catalog.four_branches, "oscillator": rt.catalog.oscillator}
_DRAWN = {"safe": 2500, "failed": 600}


def monte_carlo(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    return _trials(settings, seed, lambda own: _summary(_count(_problem(settings), settings, own)))


def network(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """The first trial keeps the points that the figures draw or, if `keep` says so, each keeps its rounds."""
    problem = _problem(settings)

    def trial(own: int) -> dict[str, Any]:
        result = rt.latent_dnn(
            problem,
            latent=settings["latent"],
            population=settings["population"],
            **settings["method"],
            progress=lambda step: context.report(f"seed {own}, {step}"),
            rng=own,
        )
        failed, coordinates = problem.evaluate(**result.population) <= 0, result.encode(**result.population)
        kept = {}
        if settings.get("keep") == "rounds":
            kept = _rounds(result)
        elif own == seed:
            kept = _points(result, failed, coordinates)
        return {
            **_summary(result),
            "pf_same_samples": result.pf,
            "loss": result.loss,
            "separation": _separation(coordinates, failed),
            **kept,
        }

    return _trials(settings, seed, trial)


def controls(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """The separation of each population's classes in spaces that no network made."""

    def trial(own: int) -> dict[str, Any]:
        inputs, margins = _population(settings, own)
        inputs, failed = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0), margins <= 0
        slopes = np.linalg.lstsq(inputs, margins - margins.mean())[0]
        strongest = np.argsort(-np.abs(slopes))  # the inputs are independent, so this is by correlation
        spaces = {f"inputs {size}": inputs[:, strongest[:size]] for size in range(1, min(inputs.shape[1], 4))}
        spaces |= {"all inputs": inputs, "plane": inputs @ slopes[:, None]}
        return {name: _separation(coordinates, failed) for name, coordinates in spaces.items()}

    return _trials(settings, seed, trial)


def active_learning(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    def trial(own: int) -> dict[str, Any]:
        result = rt.active_learning(_problem(settings), progress=lambda step: context.report(str(step)), rng=own)
        assert result.surrogate is not None
        return {**_summary(result), "pf_same_samples": _count(result.surrogate, settings, own).pf}

    return _trials(settings, seed, trial)


def _trials(settings: Mapping[str, Any], first: int, trial: Callable[[int], dict[str, Any]]) -> dict[str, Any]:
    trials = []
    for seed in range(first, first + settings["trials"]):
        with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
            try:
                trials.append({"seed": seed, **trial(seed)})
            except rt.ConvergenceError as error:
                trials.append({"seed": seed, "diverged": True, "message": str(error)})
    return {"trials": trials}


def _problem(settings: Mapping[str, Any]) -> rt.Problem:
    return _EXAMPLES[settings["example"]]().black_box


def _count(problem: rt.Problem, settings: Mapping[str, Any], seed: int) -> rt.Result:
    return rt.monte_carlo(problem, cov=None, max_calls=settings["population"], progress=False, rng=seed)


def _population(settings: Mapping[str, Any], seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples of `_count`, a column for each input, and their margins."""
    problem, batches = _problem(settings), []

    def recorded(**samples: np.ndarray) -> np.ndarray:
        batches.append(np.column_stack([*samples.values(), problem.evaluate(**samples)]))
        return batches[-1][:, -1]

    _count(rt.Problem(problem.inputs, recorded), settings, seed)
    rows = np.concatenate(batches)
    return rows[:, :-1], rows[:, -1]


def _separation(coordinates: np.ndarray, failed: np.ndarray) -> float | None:
    """The share of the failures whose nearest neighbour fails too."""
    neighbours = KDTree(coordinates).query(coordinates[failed], k=2)[1][:, 1]
    return float(failed[neighbours].mean()) if failed.any() else None


def _rounds(result: Any) -> dict[str, Any]:
    return {
        "pf_by_round": [estimate.pf for estimate in result.convergence],
        "outcome_by_round": [stop.outcome for stop in result.history.stops],
    }


def _summary(result: rt.Result) -> dict[str, Any]:
    return {"pf": result.pf, "calls": result.calls, "converged": result.converged, "message": result.message}


def _points(result: Any, failed: np.ndarray, coordinates: np.ndarray) -> dict[str, Any]:
    """Some of the population and all of the design, each row two inputs and then the latent coordinates."""
    (samples, margins), first = result.known, result.initial_calls
    # The two inputs that correlate most with the limit state over the first design, as the paper chooses them.
    strength = {name: abs(np.corrcoef(values[:first], margins[:first])[0, 1]) for name, values in samples.items()}
    names = [name for name in samples if strength[name] >= sorted(strength.values())[-2]][:2]
    population = np.column_stack([*(result.population[name] for name in names), coordinates]).round(3)
    design = np.column_stack([*(samples[name] for name in names), result.encode(**samples)]).round(3)
    groups = {
        # Those near failure are drawn more densely, as a random few would leave a false gap between the classes.
        "safe": population[_some_and_nearest(result, ~failed, _DRAWN["safe"])],
        "failed": population[failed][: _DRAWN["failed"]],
        "initial": design[:first],
        "added": design[first:],
    }
    return {"inputs": names, "points": {name: rows.tolist() for name, rows in groups.items()}}


def _some_and_nearest(result: Any, among: np.ndarray, count: int) -> np.ndarray:
    rows = np.flatnonzero(among)
    by_margin = rows[np.argsort(result.surrogate.evaluate(**result.population)[rows])]
    ranks = np.geomspace(1, len(rows), count).astype(int) - 1
    return np.union1d(rows[: count // 2], by_margin[ranks])
