"""The first design of active learning, less what is known already."""

import math

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError, EvaluationError
from ..estimators.staircase import steps_on_axes
from ..problem.limit_state import undefined_error
from .designs import design_radius, farthest_apart, first_design, first_design_size, in_standard_space, within_reach
from .recorded_calls import RecordedLimitState

_WIDER = (1.3, 1.6)  # the second reaches a probability of about 1e-15 in two variables


def design_points_needed(g: RecordedLimitState) -> int:
    """Known points may all lie in one corner, so those that do not reach far save only part of the design."""
    size, held = first_design_size(g.dimension), len(g.points)
    if not held:
        return size
    design = first_design(size, g.dimension, np.random.default_rng(0))
    far = np.linalg.norm(in_standard_space(g.problem.inputs, g.known.samples), axis=1)
    spread = int(np.sum(far >= 0.55 * np.linalg.norm(design, axis=1).max()))
    return max(size - held, min(size, 12) * 2 // 3 - spread, 0)


def make_first_calls(g: RecordedLimitState, batch_size: int, rng: np.random.Generator) -> None:
    held, size = in_standard_space(g.problem.inputs, g.known.samples), first_design_size(g.dimension)
    held = held[within_reach(held)]
    if needed := design_points_needed(g):
        needed = min(math.ceil(needed / batch_size) * batch_size, g.remaining)  # leave no solver idle
        design = first_design(max(needed + bool(len(held)), size), g.dimension, rng)
        if len(held):
            design = design[farthest_apart(design, needed, taken=held)]
        # The design reaches inputs so unlikely that a solver need not handle them.
        undefined = np.isnan(g(design, allow_nan=True))
        if not g.bounding and (undefined.mean() > 0.5 or undefined[np.abs(design).max(axis=1) < 3].any()):
            likeliest = design[undefined][[np.abs(design[undefined]).max(axis=1).argmin()]]
            samples = g.problem.inputs.from_standard(likeliest)
            raise undefined_error("limit_state", samples, 0, int(undefined.sum()), len(design))
    if g.discrete:  # a value may be a category, of which its neighbours say nothing
        steps = np.array(steps_on_axes(g))
        g(steps[np.linalg.norm(steps, axis=1) < design_radius(g.dimension)][: g.remaining // 2], allow_nan=True)
    # A flag or a saturated margin shows nothing until a call is near to failure, which may be further out.
    for factor in _WIDER:
        if _nothing_to_learn(g) and g.remaining:
            design = factor * first_design(size + 1, g.dimension, rng)[1:]
            g(design[within_reach(design)][: g.remaining], allow_nan=True)
    if any(len(column) < 2 for column in _values(g)):
        raise EvaluationError(
            f"{int((~g.defined).sum())} of the first {g.calls} calls have failed, so there is nothing to go on with. "
            'Run it once with on_error="stop" to see why.'
        )
    if _nothing_to_learn(g):
        raise ConvergenceError(
            f"The limit state has the same value at all {int(g.defined.sum())} points of the first design, so there "
            "is nothing to learn. Check that it uses its inputs. If it is a flag, return a margin, or give a point "
            "with the other outcome in known=."
        )


def _values(g: RecordedLimitState) -> list[Array]:
    usable = within_reach(in_standard_space(g.problem.inputs, g.samples())) & (g.defined | g.bounding)
    return [column[usable & ~np.isnan(column)] for column in g.by_mode.values()]


def _nothing_to_learn(g: RecordedLimitState) -> bool:
    sizes = [len(np.unique(column)) for column in _values(g)]
    return max(sizes) < 2 or min(sizes) == 0
