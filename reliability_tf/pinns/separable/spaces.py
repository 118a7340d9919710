"""The first spline space of a problem, and its refinement."""

from dataclasses import replace

import numpy as np

from ...equations.problem import PhysicsProblem, order_along
from ...networks.bsplines import Axis, SplineSpace
from ...networks.scaling import Scaling
from .step import Step

# All chosen.
_FIRST_CELLS = {1: 8, 2: 4}  # by the number of coordinates. A high order takes the fewer, to keep its digits
# By the order of the equations. The searches along a line take no more than 7. A corner or a thin layer in a PDE needs
# many cells whatever the degree, and a lower one keeps the band narrow.
_DEGREES, _DEGREES_AT_LAYERS = (5, 5, 5, 7, 7, 7), (3, 3, 4, 6, 7, 7)
_NARROWEST = 1e-11  # of a cell, whose place is known to 1e-16
_OF_WORST = 0.05  # only cells near the worst are bisected, since the others may improve with them
_SLACK = 2.0  # on the tolerance, or fresh samples would always find one more cell
_GRADING = 3.0  # between neighbouring cells, since a smooth spline cannot follow a more sudden change


def has_spline_form(problem: PhysicsProblem) -> bool:
    plain = not problem.domain.shapes and not problem.periodic and len(problem.domain) in _FIRST_CELLS
    return plain and all(order_along(problem, name) < len(_DEGREES) for name in problem.domain)


def first_space(problem: PhysicsProblem, scaling: Scaling, layers: bool) -> SplineSpace:
    """At a break or a knot of a table, the highest derivative in the equations may jump."""
    axes, degrees = [], _DEGREES_AT_LAYERS if layers else _DEGREES
    for row, name in enumerate(problem.domain):
        order, breaks = (
            max(order_along(problem, name), 1),
            (problem.knots[name] - scaling.centre[row]) * scaling.factor[row],
        )
        axis = Axis(np.r_[-1, breaks, 1], degrees[order], breaks, degrees[order] - order + 1)
        while (wide := axis.widths > 2.001 / _FIRST_CELLS[len(problem.domain) if order < 3 else 2]).any():
            axis = bisected(axis, wide)
        axes.append(axis)
    return SplineSpace(tuple(axes))


def bisected(axis: Axis, marked: np.ndarray | bool = True) -> Axis:
    middles = (axis.edges[:-1] + axis.widths / 2)[marked & (axis.widths > _NARROWEST)]
    return replace(axis, edges=np.sort(np.r_[axis.edges, middles]))


def refined(step: Step, tolerance: float) -> SplineSpace:
    """The same space if no cell leaves a residual well above the `tolerance`."""
    space, least = step.ansatz.space, max(tolerance, _OF_WORST * step.worst)
    if not step.worst > _SLACK * tolerance:
        return space
    axes = [_graded(bisected(axis, each > least)) for axis, each in zip(space.axes, step.unresolved, strict=True)]
    changed = any(new.cells > old.cells for new, old in zip(axes, space.axes, strict=True))
    return SplineSpace(tuple(axes)) if changed else space


def _graded(axis: Axis) -> Axis:
    """Across a break the two sides are all but independent."""
    smooth = np.diff(axis.first) == 1
    ratios = np.where(smooth, axis.widths[1:] / axis.widths[:-1], 1)
    coarse = np.r_[False, ratios > _GRADING] | np.r_[ratios < 1 / _GRADING, False]
    finer = bisected(axis, coarse)
    return _graded(finer) if finer.cells > axis.cells else axis
