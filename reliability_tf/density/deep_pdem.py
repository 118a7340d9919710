"""`rt.deep_pdem`: the evolving density of a response, by our own method or by one of the paper's."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from ..core.checks import Seed, unknown_name
from ..core.progress import Report
from .density import Density, announced
from .problem import DensityProblem, check_density_problem


def deep_pdem(
    problem: DensityProblem,
    *,
    variant: str | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
    **settings: Any,
) -> Density:
    """Train a network on the density evolution equation, and return the density for every time of the window."""
    check_density_problem(problem)
    if variant is None:
        method = import_module(".characteristics.method", __package__).train_characteristics
        _check_settings(settings, method, "rt.deep_pdem with no variant")
        return announced(method(problem, progress=progress, rng=rng, **settings))
    method = import_module(".collocated.method", __package__).train_variant
    _check_settings(settings, method, f"rt.deep_pdem with variant={variant!r}")
    return announced(method(problem, variant, progress=progress, rng=rng, **settings))


def _check_settings(settings: Mapping[str, Any], method: Callable[..., Any], asker: str) -> None:
    parameters = inspect.signature(method).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return  # it checks its own
    known = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    for name in settings:
        if name not in known:
            raise TypeError(unknown_name("The call", name, f"settings of {asker}", known))
