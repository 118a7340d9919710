"""A field of a trained network."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import check_choice, check_number, unknown_name
from ..core.marginal import Array
from ..core.result import Result
from ..physics.model import solution_of
from ..physics.network_result import NetworkResult
from .style import BLUE, VERMILION, axes_or_new

_SAMPLES, _LINE_POINTS, _GRID_POINTS = 400, 201, 81


def plot_solution(
    result: Result, field: str | None = None, *, at: Mapping[str, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a field, by default the first, over the one or two coordinates that `at` does not fix.

    Along one coordinate it shows the median and the central 95% over the inputs, and for `rt.pinn` some solutions
    that just fail. Over two, it shows the solution at the median inputs.
    """
    if not isinstance(result, NetworkResult):
        raise TypeError("plot_solution needs the result of a physics-informed method, such as rt.pinn.")
    problem, at = result.model._problem, dict(at or {})
    inputs = problem.inputs
    field = check_choice(next(iter(problem.fields)) if field is None else field, "field", problem.fields)
    for name, value in at.items():
        if name not in problem.domain:
            raise ValueError(unknown_name("at", name, "coordinates", problem.domain))
        check_number(value, f"at[{name!r}]")
    free = [name for name in problem.domain if name not in at]
    if len(free) not in (1, 2):
        last, (_, end) = list(problem.domain.items())[-1]
        raise ValueError(f'plot_solution draws one or two coordinates. Fix the others, as in at={{"{last}": {end:g}}}.')

    def values(u: Array, places: Sequence[Array]) -> Array:
        """A row for each sample."""
        solution = solution_of(result.model, inputs.from_standard(u.repeat(places[0].size, axis=0)))
        where = {name: np.tile(place.ravel(), len(u)) for name, place in zip(free, places, strict=True)}
        return getattr(solution, field)(**where, **at).reshape(len(u), *places[0].shape)

    fixed = [f"{name} = {value:g}" for name, value in at.items()]
    if len(free) == 2:
        grid = np.meshgrid(*(_spanning(problem.domain[name], _GRID_POINTS) for name in free))
        median, ax = values(np.zeros((1, inputs.dimension)), grid)[0], axes_or_new(ax)
        ax.figure.colorbar(ax.contourf(*grid, median, levels=20, cmap="viridis"), ax=ax, label=field)
        ax.set(xlabel=free[0], ylabel=free[1], title=", ".join(["At the median inputs", *fixed]))
        return ax

    line = _spanning(problem.domain[free[0]], _LINE_POINTS)
    samples = np.random.default_rng(0).standard_normal((_SAMPLES, inputs.dimension))
    (low, median, high), ax = np.quantile(values(samples, [line]), [0.025, 0.5, 0.975], axis=0), axes_or_new(ax)
    ax.fill_between(line, low, high, color=BLUE, alpha=0.2, linewidth=0, label="Central 95%")
    ax.plot(line, median, color=BLUE, label="Median")
    if len(failures := getattr(result, "_failures", np.empty(0))):
        ax.plot(line, values(failures, [line]).T, color=VERMILION, linewidth=0.8)[0].set_label("On the limit state")
    ax.set(xlabel=free[0], ylabel=field, title=", ".join(fixed))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _spanning(interval: tuple[float, float], count: int) -> Array:
    return np.linspace(interval[0], interval[1], count)
