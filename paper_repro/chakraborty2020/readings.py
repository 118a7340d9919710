"""Ways to read what the paper leaves open. Zhang and Shafieezadeh (2022) take its examples, and leave the same open."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import reliability_tf as rt

Readings = Mapping[str, Any]

# The first choice of each is the plain one, which a run's key leaves out.
CHOICES = {
    "scaled": ("all", "coordinates", "none"),  # which of the network's arguments are rescaled
    "initialisation": ("glorot", "uniform"),  # "uniform" is PyTorch's default
    "box": ("clipped", "whole"),  # whether Burgers' delta is cut to its support, of its mean ± 5 deviations
    "horizon": ("exact", "longer"),  # whether the training runs past the time of the limit state
    "start": ("zero", "middle"),  # where the cascade's untrained network takes each concentration
}

SPARE_SEEDS = 100  # readings are compared on the seeds from here, which no table of the papers uses

_LONGER = 1.2  # takes Burgers from t = 10 to 12
_DEVIATIONS = 5  # Zhang and Shafieezadeh, section 3.2
_SCALED_QUANTILE = 2.0  # `scaling` maps an input's range between these standard normal quantiles
# With e = e(0) + t net, these take each concentration to 1/2 at t = 5: the middle of its range, far from both poles.
_MIDDLE_BIAS = {"e1p": 0.1, "e2p": -0.1, "e3p": 0.1}


def departing(readings: Readings) -> dict[str, str]:
    """Those that are not the plain choice."""
    return {name: readings[name] for name, choices in CHOICES.items() if readings.get(name, choices[0]) != choices[0]}


def readings_of(settings: Mapping[str, Any], example: str) -> dict[str, str]:
    """Those that a budget's `settings` choose for an example."""
    return departing({name: settings[f"{example}.{name}"] for name in CHOICES if f"{example}.{name}" in settings})


def as_read(
    problem: "rt.PhysicsProblem", options: Mapping[str, Any], readings: Readings
) -> tuple["rt.PhysicsProblem", dict[str, Any]]:
    """The problem to train on and the method's options. A wider range leaves the network's scales as they are."""
    if not readings:
        return problem, dict(options)
    options, ranges = dict(options), _ranges(problem)
    scaling = {name: options.get("scaling", {}).get(name, (-1, 1)) for name in ranges}
    if readings.get("scaled") == "coordinates":
        scaling |= {name: ranges[name] for name in problem.inputs}
    if readings.get("scaled") == "none":
        scaling, options["output_scale"] = ranges, 1.0
    if "initialisation" in readings:
        options["initialisation"] = readings["initialisation"]

    inputs: Mapping[str, Any] = problem.inputs
    domain: Mapping[Any, Any] = problem.domain
    fields: Mapping[str, Any] = problem.fields
    if readings.get("box") == "whole":
        mean, std = inputs["delta"].mean(), inputs["delta"].std()
        inputs = {"delta": rt.uniform(mean - _DEVIATIONS * std, mean + _DEVIATIONS * std)}
    if readings.get("horizon") == "longer":
        domain = {**domain, "t": (0, _LONGER * domain["t"][1])}
    if readings.get("start") == "middle":
        fields = {name: _biased(transform, _MIDDLE_BIAS[name]) for name, transform in fields.items()}
    posed = rt.PhysicsProblem(
        inputs, domain, fields, problem.residual, problem.limit_state, conditions=problem.conditions
    )
    options["scaling"] = {name: _extended(ranges[name], scaling[name], ends) for name, ends in _ranges(posed).items()}
    return posed, options


def _ranges(problem: "rt.PhysicsProblem") -> dict[str, tuple[float, float]]:
    ends = problem.inputs.from_standard(np.outer([-_SCALED_QUANTILE, _SCALED_QUANTILE], [1] * problem.inputs.dimension))
    return {**problem.domain, **{name: (values.min(), values.max()) for name, values in ends.items()}}


def _extended(old: tuple[float, float], target: tuple[float, float], new: tuple[float, float]) -> list[float]:
    """Where `new` goes under the map that takes `old` onto `target`."""
    return [target[0] + (end - old[0]) * (target[1] - target[0]) / (old[1] - old[0]) for end in new]


def _biased(transform: Callable[[Any, Any], Any], bias: float) -> Callable[[Any, Any], Any]:
    return lambda p, net: transform(p, net + bias)
