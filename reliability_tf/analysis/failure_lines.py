"""The derivative of log Pf by any parameter, from lines through sampled failures.

A line through a failure is drawn in proportion to its own probability of failing. So the derivative of log Pf is
the mean of that of each line, which its roots give precisely. This needs no gradient, and no smooth limit state.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..base.arrays import Array
from ..estimators.calls import UNKNOWN, CountedLimitState
from ..estimators.fitting import Clusters
from ..estimators.lines import Crossings, distinct_directions, failure_on_lines, line_starts
from ..estimators.tally import DEFAULT_COV
from ..problem.failure_sample import Failures
from ..problem.problem import Problem
from .parameters import Parameter, with_inputs
from .steps import has_all_digits, suited

# From a failure, in standard deviations. Few lie deeper in the region than 4, and a line holds little beyond 3.
_GRID = np.arange(-4.0, 4.0)
_SAME_DIRECTION = 0.95  # a cosine, of 18°. Chosen: lines this near each other serve equally well
_PILOT_LINES = 12  # chosen: enough to size a step within a factor of ten
_BATCHES = (100, 200, 400, 800)  # the lines so far. Chosen: fewer miss a mode with a twentieth of Pf; more only cost
_MOST_CHANGE = 0.2  # of a line's probability, each way; the difference then errs by about 1%
_SATURATED = 0.99  # a change is at most 1, so one this large no longer tells how much too long the step is


class FailureLines:
    """`effective_size` is how many independent failures the sample is worth."""

    def __init__(self, problem: Problem, failures: Failures, effective_size: float, rng: np.random.Generator) -> None:
        self._problem, self._effective_size, self.calls, self._centred = problem, effective_size, 0, 0
        u, weights, groups = failures
        rows = rng.choice(len(u), _BATCHES[-1], p=weights / weights.sum())
        self._rays, self._starts = np.empty_like(u[rows]), np.empty(len(rows))
        # A direction leans toward the points that it is fitted to, so each half of the failures serves the other.
        for half in (0, 1):
            others = np.flatnonzero(groups % 2 != half if groups.any() else groups == 0)
            centres = Clusters(u[others], weights[others], rng, max(effective_size / 2, 1)).unit().centres
            directions = distinct_directions(centres, _SAME_DIRECTION)
            owners = np.where(groups[rows] % 2 == half, (u[rows] @ directions.T).argmax(axis=1), -1)
            for index, direction in enumerate(directions):
                points, self._rays[owners == index] = u[rows[owners == index]], direction
                origins = points - np.outer(points @ direction, direction)
                self._starts[owners == index] = line_starts(origins, directions, index)
        self._positions = np.sum(u[rows] * self._rays, axis=1)
        self._origins = u[rows] - self._positions[:, None] * self._rays

    def log_derivative(self, parameter: Parameter) -> tuple[float, float]:
        """With the half-width of its 95% interval, which is infinite if no line felt the parameter."""

        def pilot(step: float) -> tuple[float, None]:
            sizes = np.abs(self._changes(parameter, step, slice(_PILOT_LINES)))
            return math.inf if np.median(sizes) > _SATURATED else float(sizes.max()), None

        first = 1e-3 if parameter.is_constant and has_all_digits(self._problem) else 1e-2
        step = suited(pilot, first * parameter.scale, 0.1 * parameter.scale, _MOST_CHANGE)[0]
        changes = np.empty(0)
        for count in _BATCHES:
            changes = np.append(changes, self._changes(parameter, step, slice(len(changes), count)))
            if changes.std() < DEFAULT_COV * abs(changes.mean()) * math.sqrt(count) or count > 2 * self._effective_size:
                break
        if not changes.any():
            return 0.0, math.inf
        # The lines are a sample of the failures, which are themselves a sample.
        error = changes.std(ddof=1) * math.sqrt(1 / len(changes) + 1 / self._effective_size)
        error *= student_factor(changes - changes.mean(), self._effective_size)
        truncation = np.abs(changes**3).mean() / 2  # an exponential's change is a tanh, which falls short by a third
        return float(changes.mean() / step), float(error + truncation) / step

    def _changes(self, parameter: Parameter, step: float, lines: slice) -> Array:
        """For each line, half the change in its probability between the two steps, as a share of their mean."""
        self._centre(lines.stop)
        ahead, behind = (
            self._scan(with_inputs(self._problem, parameter.changed(each)), lines)[0] for each in (step, -step)
        )
        return (ahead - behind) / np.maximum(ahead + behind, np.finfo(float).tiny)

    def _centre(self, count: int) -> None:
        """Put a node in the middle of a segment that is thinner than the grid, so that a step does not lose it."""
        if count > self._centred:
            lines, low, high = self._scan(self._problem, slice(self._centred, count))[1].failed
            thin = (low <= 0) & (high >= 0) & (high - low < 2)
            self._positions[self._centred + lines[thin]] += (low[thin] + high[thin]) / 2
            self._centred = count

    def _scan(self, problem: Problem, lines: slice) -> tuple[Array, Crossings]:
        g = CountedLimitState(problem, 10**12, bounding=True)
        rays, positions, starts = self._rays[lines], self._positions[lines], self._starts[lines]
        origins = self._origins[lines] + positions[:, None] * rays
        nodes = origins[:, None] + rays[:, None] * _GRID[:, None]
        values = g(nodes.reshape(-1, g.dimension), allow_nan=True).reshape(len(origins), -1)

        def beyond(at: Array, line: NDArray[np.intp]) -> Array:
            return special.ndtr(-np.maximum(at + positions[line], starts[line]))

        failure, found = failure_on_lines(g, origins, rays, _GRID, np.where(np.isnan(values), UNKNOWN, values), beyond)
        self.calls += g.calls
        return failure[0], found


def student_factor(deviations: Array, most_freedom: float) -> float:
    """For a 95% interval. If a few deviations hold most of the scatter, that is known only roughly (Satterthwaite)."""
    squares = deviations**2
    freedom = squares.sum() ** 2 / (squares @ squares) if (squares @ squares) else math.inf
    return float(special.stdtrit(max(min(freedom, most_freedom), 1), 0.975))
