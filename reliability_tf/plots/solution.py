"""A field of a trained network."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..base.arrays import Array
from ..base.checks import check_choice, check_number, unknown_name
from ..geometry.domain import check_inside, masked
from ..geometry.shapes import Shape
from ..pinns.network_result import NetworkResult
from ..problem.result import Result
from .style import BLUE, VERMILION, axes_or_new

_SAMPLES, _LINE_POINTS, _GRID_POINTS = 400, 201, 81
_CIRCLE_POINTS = 181


def plot_solution(
    result: Result, field: str | None = None, *, at: Mapping[str, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a field, by default the first, over the one or two coordinates that `at` does not fix.

    Along one coordinate it shows the median and the central 95% over the inputs, and for `rt.pinn` some solutions
    that just fail. Over two, it shows the solution at the median inputs. What is outside a shape is left blank.
    """
    if not isinstance(result, NetworkResult):
        raise TypeError("plot_solution needs the result of a physics-informed method, such as rt.pinn.")
    problem, at = result.model.problem, dict(at or {})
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

    check_inside("at", {name: np.array(value) for name, value in at.items()}, problem.domain)

    def located(places: Sequence[Array]) -> dict[str, Array]:
        return {name: np.full(places[0].shape, float(value)) for name, value in at.items()} | dict(
            zip(free, places, strict=True)
        )

    def blank(places: Sequence[Array]) -> Array:
        """NaN outside the domain, and 0 inside it."""
        holes = 0 * np.sum(list(masked(located(places), problem.domain).values()), axis=0)
        if np.isnan(holes).all():
            raise ValueError(f"at={at} misses the domain's shape, so there is nothing to draw. Move it.")
        return holes

    def values(u: Array, places: Sequence[Array]) -> Array:
        """A row for each sample."""
        samples = inputs.from_standard(u.repeat(places[0].size, axis=0))
        where = {name: np.tile(place.ravel(), len(u)) for name, place in located(places).items()}
        return result.model.field_values(field, (), {**samples, **where}).reshape(len(u), *places[0].shape)

    fixed = [f"{name} = {value:g}" for name, value in at.items()]
    if len(free) == 2:
        grid = np.meshgrid(*(_spanning(problem.domain[name], _GRID_POINTS) for name in free))
        median, outside = values(np.zeros((1, inputs.dimension)), grid)[0], blank(grid)
        ax, shape = axes_or_new(ax), problem.domain.shapes.get((free[0], free[1]))
        # Cells that straddle an edge need the network just outside it, but that must not set the range of colours.
        inside = median[outside == 0]
        shown = median + outside if shape is None else median.clip(inside.min(), inside.max())
        contours = ax.contourf(*grid, shown, levels=20, cmap="viridis")
        ax.figure.colorbar(contours, ax=ax, label=field)
        if shape is not None:
            contours.set_clip_path(ax.add_patch(PathPatch(_path(shape), fill=False, linewidth=0.8)))
            ax.set_aspect("equal")
        ax.set(xlabel=free[0], ylabel=free[1], title=", ".join(["At the median inputs", *fixed]))
        return ax

    line = _spanning(problem.domain[free[0]], _LINE_POINTS)
    samples = np.random.default_rng(0).standard_normal((_SAMPLES, inputs.dimension))
    outside, ax = blank([line]), axes_or_new(ax)
    low, median, high = np.quantile(values(samples, [line]), [0.025, 0.5, 0.975], axis=0) + outside
    ax.fill_between(line, low, high, color=BLUE, alpha=0.2, linewidth=0, label="Central 95%")
    ax.plot(line, median, color=BLUE, label="Median")
    if len(failures := getattr(result, "boundary_points", np.empty(0))):
        failing = values(failures, [line]) + outside
        ax.plot(line, failing.T, color=VERMILION, linewidth=0.8)[0].set_label("On the limit state")
    ax.set(xlabel=free[0], ylabel=field, title=", ".join(fixed))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _path(shape: Shape) -> Path:
    """The inside is always on the left, which is how matplotlib tells a hole."""
    loops = []
    for loop in (shape, *shape.holes):
        pieces = loop.outline.pieces
        shares = np.linspace(0, 1, _CIRCLE_POINTS if len(pieces) == 1 else 2)
        points = np.hstack([piece.curve.at(shares)[0] for piece in pieces]).T
        loops.append(Path(points[:: pieces[0].side * (1 if loop is shape else -1)], closed=True))
    return Path.make_compound_path(*loops)


def _spanning(interval: tuple[float, float], count: int) -> Array:
    return np.linspace(interval[0], interval[1], count)
