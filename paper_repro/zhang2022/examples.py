"""The four examples, and what the paper leaves open about them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.path import Path

import reliability_tf as rt

PLATE_OUTLINE = ((-1, -1), (1, -1), (1, 0), (0.5, 0.5), (0.5, 1), (-1, 1))
_K = 0.2  # the cascade's Michaelis constants


@dataclass(frozen=True)
class Example:
    title: str
    case: Callable[[], rt.catalog.Benchmark]
    step_seconds: float  # for a batch of 1,000; for estimates of time
    network: Mapping[str, Any] = field(default_factory=dict)


EXAMPLES = {
    "ode": Example("ODE", rt.catalog.decay, 1.3e-3),
    "burgers": Example("Burgers", rt.catalog.burgers, 4.5e-3, {"scaling": {"x": [-2, 2], "t": [0, 30]}}),
    "plate": Example("Plate", rt.catalog.elastic_plate, 7e-3, {"separate_networks": True}),
    "cascade": Example("Cascade", rt.catalog.cascade, 2e-3, {"scaling": {"Z": [-0.2, 0.2]}, "output_scale": 0.05}),
}


def equations(example: str, denominators: str = "cleared") -> "rt.PhysicsProblem":
    problem = EXAMPLES[example].case().physics
    if example == "burgers":
        return _with_soft_conditions(problem)
    return _with_denominators(problem) if denominators == "kept" else problem


def _with_denominators(problem: "rt.PhysicsProblem") -> "rt.PhysicsProblem":
    """The cascade as Eq. 33 has it. The loss of Eq. 38 clears them, and has false minima where they vanish."""

    def residuals(p: Any) -> list[Any]:
        active = [getattr(p, name) for name in problem.fields]
        return [r / ((_K + 1 - e) * (_K + e)) for r, e in zip(problem.residual(p), active, strict=True)]

    return rt.PhysicsProblem(problem.inputs, problem.domain, problem.fields, residuals, problem.limit_state)


def _with_soft_conditions(problem: "rt.PhysicsProblem") -> "rt.PhysicsProblem":
    """This paper puts Burgers' conditions in the loss (Eq. 27)."""
    half = math.sqrt(0.5)  # the two ends share one mean in the loss
    conditions = [
        rt.Condition(at={"t": 0}, residual=lambda p: p.u + 1 - (1 - p.x) * (1 + p.delta / 2)),
        rt.Condition(at={"x": -1}, residual=lambda p: half * (p.u - 1 - p.delta)),
        rt.Condition(at={"x": 1}, residual=lambda p: half * (p.u + 1)),
    ]
    return rt.PhysicsProblem(
        problem.inputs, problem.domain, ["u"], problem.residual, problem.limit_state, conditions=conditions
    )


def plate_grid() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x and y on a square grid, and which of its points are on the plate."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 41)] * 2)
    outline = Path([*PLATE_OUTLINE, PLATE_OUTLINE[0]], closed=True)
    return x, y, outline.contains_points(np.column_stack([x.ravel(), y.ravel()]), radius=1e-9).reshape(x.shape)
