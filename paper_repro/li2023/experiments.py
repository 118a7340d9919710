"""The functions behind the runs. Raise one's revision in `plan.py` whenever its results change."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

import reliability_tf as rt

from ..harness.runs import Context

_SHARED = ("adam_iterations", "learning_rate", "population", "batch_size", "patience")
_KAPPA_RANGE, _DEGREE = (53, 67), 24  # seven standard deviations; the series' last terms are about 1e-10
_MEAN_KAPPA = 60
_CURVE = np.linspace(-6, 2, 321)
_SHOWN_SAMPLES, _TEST_SAMPLES = 50, 10_000


def monte_carlo(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """A million finite element solves would take a day, so Helmholtz's samples are sorted by the roots in κ."""
    problem = _problem(settings)
    if settings["example"] != "helmholtz":
        return _summary(_count(problem, settings, seed))
    series = Chebyshev.interpolate(lambda kappa: problem.evaluate(kappa=kappa), _DEGREE, _KAPPA_RANGE)
    every = np.array(series.roots(), complex)
    roots = np.sort(every.real[(every.imag == 0) & (_KAPPA_RANGE[0] < every.real) & (every.real < _KAPPA_RANGE[1])])
    failing = series(np.array([_KAPPA_RANGE[0], *roots]) + 1e-6) <= 0
    by_band = rt.Problem(problem.inputs, lambda kappa: np.where(failing[np.searchsorted(roots, kappa)], -1.0, 1.0))
    shares = np.diff([0, *problem.inputs["kappa"].cdf(roots), 1])
    return {**_summary(_count(by_band, settings, seed)), "roots": roots.tolist(), "mesh_pf": float(shares @ failing)}


def hybrids(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    problem = _problem(settings)
    if settings["example"] == "helmholtz":  # both networks train on the same points, and each still counts its calls
        solve = cache(lambda kappa, solver=problem: solver.evaluate(kappa=kappa)[0])
        problem = rt.Problem(problem.inputs, lambda kappa: solve(kappa), vectorized=False)
    operator = partial(
        rt.neural_operator_hybrid,
        sensors=settings["sensors"],
        reach=settings["reach"],
        stacked=settings["branch"] == "stacked",
    )
    methods: dict[str, Callable[..., Any]] = {
        "NOH": operator,
        "NH": rt.neural_hybrid,
        "NOH, own pairs": partial(operator, pairs="own"),
        "Trunk alone": partial(rt.neural_hybrid, depth=2, width=40),  # a constant branch is one more linear layer
    }
    values = {}
    for name in settings["methods"]:
        with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
            try:
                result = methods[name](
                    problem,
                    initial_calls=settings["points"],
                    **{option: settings[option] for option in _SHARED},
                    audit_calls=0,
                    progress=lambda step, name=name: context.report(f"{name}, {step}"),
                    rng=seed,
                )
            except rt.ConvergenceError as error:
                values[name] = {"diverged": True, "message": str(error)}
            else:
                values[name] = _hybrid_summary(problem, result, settings, seed)
    return values


def active_learning(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        result = rt.active_learning(_problem(settings), progress=lambda step: context.report(str(step)), rng=seed)
    assert result.surrogate is not None
    return {**_summary(result), "pf_same_samples": _count(result.surrogate, settings, seed).pf}


def wave_field(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    field = rt.catalog.helmholtz(refinement=settings["refinement"]).field(_MEAN_KAPPA)
    columns = {"x": field.x.round(4), "y": field.y.round(4), "u": field.u.real.round(2), "triangles": field.triangles}
    return {"kappa": _MEAN_KAPPA, **{name: column.tolist() for name, column in columns.items()}}


def _problem(settings: Mapping[str, Any]) -> rt.Problem:
    example = settings["example"]
    if example == "helmholtz":
        return rt.catalog.helmholtz(refinement=settings["refinement"]).black_box
    if example == "ode":
        return rt.catalog.decay().black_box
    return rt.catalog.linear_sum(alternating=example == "alternating").black_box


def _count(problem: rt.Problem, settings: Mapping[str, Any], seed: int) -> rt.Result:
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        return rt.monte_carlo(problem, cov=None, max_calls=settings["population"], progress=False, rng=seed)


def _summary(result: rt.Result) -> dict[str, Any]:
    return {
        "pf": result.pf,
        "pf_same_samples": result.pf,
        "calls": result.calls,
        "converged": result.converged,
        "message": result.message,
    }


def _hybrid_summary(problem: rt.Problem, result: Any, settings: Mapping[str, Any], seed: int) -> dict[str, Any]:
    values = {
        **_summary(result),
        "surrogate_pf": result.surrogate_pf,
        "correcting_calls": result.correcting_calls,
        "weights": result.model.count_params(),
    }
    traced = result
    if settings["example"] != "helmholtz":
        samples = problem.inputs.sample(_TEST_SAMPLES, rng=np.random.default_rng([seed, 1]))
        true, predicted = problem.evaluate(**samples), result.surrogate.evaluate(**samples)
        values["surrogate_error"] = float(np.sqrt(np.mean((predicted - true) ** 2)) / true.std())
        shown = {"true": true[:_SHOWN_SAMPLES], "predicted": predicted[:_SHOWN_SAMPLES]}
        if settings["example"] == "ode":
            shown = {"Z": _CURVE, "true": problem.evaluate(Z=_CURVE), "predicted": result.surrogate.evaluate(Z=_CURVE)}
            traced = rt.hybrid(
                problem,
                result.surrogate,
                population=settings["population"],
                batch_size=settings["batch_size"],
                patience=None,
                max_calls=settings["unstopped_calls"],
                progress=False,
                rng=seed,
            )
        values["shown"] = {name: column.round(5).tolist() for name, column in shown.items()}
    first = traced.convergence[0].calls
    values["trace"] = [[(step.calls - first) / settings["batch_size"], step.pf] for step in traced.convergence]
    return values
