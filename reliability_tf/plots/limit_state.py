"""The limit state in two variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..base.checks import check_count, unknown_name
from ..estimators.entry import Equations, as_problem
from ..inputs.inputs import Inputs
from ..inputs.limits import span
from ..problem.problem import Problem
from ..problem.result import Result
from .style import BLUE, VERMILION, axes_or_new


def plot_limit_state(
    problem: Problem | Equations,
    result: Result | None = None,
    *,
    variables: Sequence[str] | None = None,
    resolution: int = 101,
    ax: Axes | None = None,
) -> Axes:
    """Plot the failure region over two inputs, in their own units, with samples of them. It costs `resolution`² calls.

    Args:
        problem: The problem.
        result: From `rt.form` or `rt.sorm`, to mark its design points. Other inputs are then held at the nearest
            design point; otherwise at their medians.
        variables: The two random variables, such as `("load", "z[3]")`; by default the first two.
        resolution: Grid points along each axis.
        ax: Where to draw; by default a new figure.
    """
    problem = as_problem(problem)
    inputs, resolution = problem.inputs, check_count(resolution, "resolution", 2, 2000)
    columns = _columns(inputs, variables)
    points = getattr(result, "design_points", ())
    marks = np.array([inputs.joint.stack(inputs.joint.complete(point.inputs))[0] for point in points]).reshape(
        -1, inputs.dimension
    )
    held = marks[0] if points else inputs.joint.stack(inputs.from_standard(np.zeros((1, inputs.dimension))))[0]

    reach = max(4.0, abs(result.beta) + 1.5) if result is not None and np.isfinite(result.beta) else 5.0
    ends = [span(inputs.joint.marginals[inputs.joint.labels[column].partition("[")[0]], reach) for column in columns]
    x, y = (np.linspace(low, high, resolution) for low, high in ends)
    values = np.empty((resolution, resolution))
    for row, height in enumerate(y):
        line = np.tile(held, (resolution, 1))
        line[:, columns[0]], line[:, columns[1]] = x, height
        values[row] = problem.evaluation.margins(inputs.joint.unstack(line), allow_nan=True)
    values = np.ma.masked_invalid(values.clip(-1e300, 1e300))

    ax = axes_or_new(ax)
    legend: list[Any] = [
        Patch(color=VERMILION, alpha=0.25, label="Failure" if (values <= 0).any() else "Failure (none in view)")
    ]
    if (values <= 0).any():
        ax.contourf(x, y, values, levels=[-np.inf, 0], colors=[VERMILION], alpha=0.25)
    if values.min() < 0 < values.max():
        ax.contour(x, y, values, levels=[0], colors=[VERMILION])
        legend.append(Line2D([], [], color=VERMILION, label="Limit state"))
    samples = inputs.joint.stack(inputs.sample(500, rng=0))
    legend += ax.plot(*samples[:, columns].T, ".", color=BLUE, markersize=3, alpha=0.5, label="500 samples")
    if points:
        legend += ax.plot(*marks[:, columns].T, "k*", markersize=11, label="Design point")
    ax.set(xlabel=inputs.joint.labels[columns[0]], ylabel=inputs.joint.labels[columns[1]], xlim=ends[0], ylim=ends[1])
    if inputs.dimension > 2:
        ax.set_title(f"Other inputs at {'the design point' if points else 'their medians'}")
    ax.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2)  # clear of the design points
    return ax


def _columns(inputs: Inputs, variables: Sequence[str] | None) -> list[int]:
    names = inputs.joint.labels[:2] if variables is None else list(variables)
    if isinstance(variables, str) or len(set(names)) != 2 or len(names) != 2:
        raise ValueError('plot_limit_state needs two different random variables, as in variables=("R", "S").')
    for name in names:
        if name not in inputs.joint.labels:
            raise ValueError(unknown_name("variables", name, "random variables", inputs.joint.labels))
    return [inputs.joint.labels.index(name) for name in names]
