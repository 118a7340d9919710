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
_THRESHOLD = 1.0
_CURVES = {"ode": ("Z", np.linspace(-6, 2, 321)), "helmholtz": ("kappa", np.linspace(55, 65.5, 106))}
_SHOWN_SAMPLES, _TEST_SAMPLES = 50, 10_000


def monte_carlo(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """A finite element solve for each sample would take hours, so Helmholtz's samples are sorted by the roots in κ."""
    problem = _problem(settings)
    if settings["example"] != "helmholtz":
        return _summary(_count(problem, settings, seed))
    series = _series(settings)
    every = np.array(series.roots(), complex)
    roots = np.sort(every.real[(every.imag == 0) & (_KAPPA_RANGE[0] < every.real) & (every.real < _KAPPA_RANGE[1])])
    failing = series(np.array([_KAPPA_RANGE[0], *roots]) + 1e-6) <= 0
    by_band = rt.Problem(problem.inputs, lambda kappa: np.where(failing[np.searchsorted(roots, kappa)], -1.0, 1.0))
    shares = np.diff([0, *problem.inputs["kappa"].cdf(roots), 1])
    return {**_summary(_count(by_band, settings, seed)), "roots": roots.tolist(), "mesh_pf": float(shares @ failing)}


def hybrids(settings: Mapping[str, Any], seed: int, context: Context) -> dict[str, Any]:
    """`variants` correct the same networks at another threshold or population, so that they need no training."""
    problem = _problem(settings)
    if settings["example"] == "helmholtz":
        series = _series(settings)
        problem = rt.Problem(problem.inputs, lambda kappa: series(kappa))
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
                    **settings.get("reading", {}),
                    audit_calls=0,
                    progress=lambda step, name=name: context.report(f"{name}, {step}"),
                    rng=seed,
                )
            except rt.ConvergenceError as error:
                values[name] = {"diverged": True, "message": str(error)}
                continue
            values[name] = _hybrid_summary(problem, result, settings, seed)
            for variant, changes in settings.get("variants", {}).items():
                values[name][variant] = _variant(problem, result.surrogate, {**settings, **changes}, seed)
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
        threshold = settings.get("threshold", _THRESHOLD)
        return rt.catalog.helmholtz(threshold=threshold, refinement=settings["refinement"]).black_box
    if example == "ode":
        return rt.catalog.decay().black_box
    return rt.catalog.linear_sum(alternating=example == "alternating").black_box


def _series(settings: Mapping[str, Any]) -> Chebyshev:
    """Helmholtz's limit state, to the solver's own rounding. A call of it counts as a solve."""
    return _interpolated(settings["refinement"]) + _shift(settings)


@cache
def _interpolated(refinement: int) -> Chebyshev:
    solver = rt.catalog.helmholtz(threshold=_THRESHOLD, refinement=refinement).black_box
    return Chebyshev.interpolate(lambda kappa: solver.evaluate(kappa=kappa), _DEGREE, _KAPPA_RANGE)


def _shift(settings: Mapping[str, Any]) -> float:
    return settings.get("threshold", _THRESHOLD) - _THRESHOLD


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
    samples = problem.inputs.sample(_TEST_SAMPLES, rng=np.random.default_rng([seed, 1]))
    true, predicted = problem.evaluate(**samples), result.surrogate.evaluate(**samples)
    shown = {"true": true[:_SHOWN_SAMPLES], "predicted": predicted[:_SHOWN_SAMPLES]}
    if settings["example"] in _CURVES:
        name, curve = _CURVES[settings["example"]]
        at = {name: curve}
        shown = {**at, "true": problem.evaluate(**at), "predicted": result.surrogate.evaluate(**at)}
    traced = result
    if "unstopped_calls" in settings:
        traced = _correct(problem, result.surrogate, {**settings, "patience": None}, seed, settings["unstopped_calls"])
    return {
        **_correction_summary(result),
        "weights": result.model.count_params(),
        "surrogate_error": float(np.sqrt(np.mean((predicted - true) ** 2)) / true.std()),
        "shown": {name: column.round(5).tolist() for name, column in shown.items()},
        "trace": _trace(traced, settings),
    }


def _variant(problem: rt.Problem, surrogate: rt.Problem, settings: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """Helmholtz's threshold only adds a constant to the limit state, and so to its surrogate."""

    def shifted(original: rt.Problem) -> rt.Problem:
        return rt.Problem(original.inputs, lambda kappa: original.evaluate(kappa=kappa) + _shift(settings))

    result = _correct(shifted(problem), shifted(surrogate), settings, seed)
    return {
        **_correction_summary(result),
        "calls": settings["points"] + result.calls,
        "trace": _trace(result, settings),
    }


def _correct(
    problem: rt.Problem, surrogate: rt.Problem, settings: Mapping[str, Any], seed: int, max_calls: int | None = None
) -> Any:
    options = {name: settings[name] for name in ("population", "batch_size", "patience")}
    return rt.hybrid(problem, surrogate, **options, audit_calls=0, max_calls=max_calls, progress=False, rng=seed)


def _correction_summary(result: Any) -> dict[str, Any]:
    return {**_summary(result), "surrogate_pf": result.surrogate_pf, "correcting_calls": result.correcting_calls}


def _trace(result: Any, settings: Mapping[str, Any]) -> list[list[float]]:
    first = result.convergence[0].calls
    return [[(step.calls - first) / settings["batch_size"], step.pf] for step in result.convergence]
