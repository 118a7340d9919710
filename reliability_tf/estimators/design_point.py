"""The search for a point of the limit state that is locally nearest the origin of standard normal space."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..inputs.tails import DEEPEST
from .calls import CountedLimitState
from .differences import Differences, Linearisation
from .gradient_checks import across, check_idle_variables, check_sideways, check_within_step, idle_lines, planes_agree
from .noise import measure_noise
from .quadratic_steps import InverseHessian, crossing_ahead, line_search

# The distance left is corrected for to first order, and the error in beta is of second order in the misalignment.
_DISTANCE_TOLERANCE = 1e-4
_ALIGNMENT_TOLERANCE = 1e-3
_MAX_ITERATIONS = 60  # chosen: smooth problems take a handful, and more only spends calls on a kink
_SAME_POINT = 0.3  # standard deviations. Chosen: less repeats searches, and more merges neighbouring design points
_MAX_RESTARTS = 6  # chosen: each remeasures the noise, and on wide plateaus they would go round for ever
_SLOW = 15  # iterations, after which noise may be what holds the search back
# Levels of noise, as distances in standard normal space.
_NO_NOISE = 1e-9  # at the default step it moves a gradient by 1e-4 and a curvature by 2e-4
_LIGHT_NOISE = 1e-5  # a hundred times as much would still move Pf by under 1%, so one measurement is enough
_MOST_NOISE = 0.15  # that of plateaus half a standard deviation wide

Outcome = Literal["converged", "known", "stuck", "suspect"]


class Search:
    """Sequential quadratic programming on |u|²/2 subject to g = 0, with differences that suit the noise in g.

    It takes g to be smooth until a check of the gradient fails. It then measures the noise, and goes on from there.
    A `thorough` search measures it at each design point in any case, since curvatures feel what the checks let pass.
    """

    def __init__(self, g: CountedLimitState, step: float, *, thorough: bool = False) -> None:
        self._g, self._differences = g, Differences(g.dimension, step)
        self._thorough = thorough and g.dimension > 1
        self._seen: list[float] = []
        self._stuck: list[Linearisation] = []
        self._first_slope: Linearisation | None = None
        # Each check is made sparingly, to save a smooth limit state's calls.
        self._first_checked = self._slow_checked = self._sideways_checked = False
        # Unequal components, so that it lies on no plane of symmetry.
        self._aside = 1 / np.sqrt(np.arange(1, g.dimension + 1))
        self._aside /= np.linalg.norm(self._aside)

    def nearest(self, start: Array | None = None) -> Linearisation:
        """Search from `start` or the origin, and from beside it if the limit state is flat or stuck there."""
        start = 0 * self._aside if start is None else start
        for attempt, u in enumerate(self._starts(start)):
            if point := self.starting_at(u, required=attempt == 0, persist=attempt == 2):
                point = self._off_a_saddle(point)
                # A plane that has the origin on the wrong side is the far edge of a region, and not a design point.
                if start.any() or point.beta * self._seen[0] >= 0 or abs(point.beta) < point.beta_error + 1e-3:
                    return point
        raise ConvergenceError(f"FORM found {self._cause()}. Try rt.estimate, which needs no gradient.")

    def _starts(self, start: Array) -> Iterator[Array]:
        yield from (start + offset * self._aside for offset in (0, 1, -1))
        # A heavy tail looks flat from the median, and so does a bounded input from beyond the root.
        if self._first_slope and (crossing := crossing_ahead(self._g, self._first_slope)) is not None:
            yield crossing

    def _cause(self) -> str:
        least, most, noise = min(self._seen), max(self._seen), self._differences.noise
        if noise >= _MOST_NOISE:
            return (
                "no design point: the limit state has plateaus or noise that hide its slope. If it comes from a "
                "solver, have that print more digits or iterate to a tighter tolerance"
            )
        if least == most:
            return (
                f"no slope: the limit state was {least:.3g} wherever it looked. It may have wide plateaus or too few "
                f"digits, or it may {'never' if least > 0 else 'always'} fail"
            )
        noisy = f", or its noise of {noise:.1g} standard deviations may hide the way" if noise > 1e-3 else ""
        if least > 0:
            return f"no point where the limit state is zero; its least value was {least:.3g}. It may never fail{noisy}"
        if most < 0:
            return (
                f"no point where the limit state is zero; its greatest value was {most:.3g}. It may always fail{noisy}"
            )
        return f"no design point. The limit state may have kinks, jumps or plateaus{noisy}"

    def starting_at(
        self, u: Array, known: Sequence[Linearisation] = (), *, required: bool = False, persist: bool = False
    ) -> Linearisation | None:
        """A design point; one of `known` as soon as the search nears it; `None` if it fails.

        With `persist` it measures the noise before it gives up, even if no check points to any.
        """
        value = float(self._g(u[None], allow_nan=not required)[0])
        if np.isnan(value):
            return None
        if known:
            self._first_checked = False  # another region may be another solver's, with its own noise
        best = None
        for _ in range(_MAX_RESTARTS):
            point, outcome, lines = self._descend(u, value, known)
            if outcome == "known":
                return point
            if outcome == "stuck" and not lines:
                self._stuck.append(point)
                if persist and not self._differences.noise:
                    point = min(self._stuck, key=lambda each: abs(each.value))
                lines = [across(point)] if persist or self._differences.noise else []
            assumed = self._differences
            point, suited = self._measured(point, lines, outcome == "converged")
            if shorter := assumed.central and suited.step < assumed.step / 2:
                # The line may have lain on one plateau, so less noise counts only once the shorter steps converge.
                point = replace(point, noise=max(point.noise, assumed.noise))
            if outcome == "converged" and (point.noise < _MOST_NOISE or not assumed.noise):
                best = point
            if point.noise >= _MOST_NOISE:
                self._differences = suited
            # Within these factors of what was assumed, the errors are within about twice their least.
            if suited.noise > 3 * assumed.noise or shorter:
                self._differences = suited
            elif outcome != "suspect":
                break
            if outcome == "converged" or assumed.noise:  # or else noise has led the search, perhaps to another region
                u, value = point.u, point.value
        return best

    def _descend(
        self, u: Array, value: float, known: Sequence[Linearisation]
    ) -> tuple[Linearisation, Outcome, list[Array]]:
        """Where it stopped, why, and the lines along which to measure the noise."""
        g, curvature, previous = self._g, InverseHessian(), None
        for iteration in range(_MAX_ITERATIONS):
            self._seen.append(value)
            for other in known:
                if np.linalg.norm(u - other.u) < _SAME_POINT + 4 * other.beta * other.tilt:
                    return other, "known", []
            point = self._differences.plane(g, u, value)
            if not self._first_slope and 0 < point.slope < np.inf:
                self._first_slope = point
            sloping = np.isfinite(point.slope) and point.slope * DEEPEST * 1e3 > abs(value)
            if iteration == _SLOW and point.noise:
                return point, "suspect", [across(point)]  # the noise may be greater here than where it was measured
            slow = iteration == _SLOW and not self._slow_checked
            if checked := slow or (not self._first_checked and (sloping or point.slope == 0)):
                self._first_checked, self._slow_checked = True, self._slow_checked or slow
                if lines := self._suspect_on_the_way(point):
                    return point, "suspect", lines
            if not sloping:
                break
            if self._has_converged(point):
                return point, "converged", self._suspect_at_the_end(point, previous)
            if previous:
                curvature.learn(previous, point)
            moved = line_search(g, point, curvature)
            if moved is None and curvature.pairs:
                curvature = InverseHessian()
                moved = line_search(g, point, curvature)
            if moved is None:
                break
            previous, (u, value) = point, moved
        stationary = point.slope > 0 and not sloping  # as at the start of 9 - u², and no sign of noise
        return point, "stuck", [] if checked or stationary else self._suspect_on_the_way(point, stuck=True)

    def _suspect_on_the_way(self, point: Linearisation, *, stuck: bool = False) -> list[Array]:
        if self._differences.noise or not np.isfinite(point.slope):
            return []
        line = check_within_step(self._g, point, self._differences.step) if point.slope else None
        if line is None and (stuck or not point.slope):
            line = check_idle_variables(self._g, point)
        return [] if line is None else [line]

    def _suspect_at_the_end(self, point: Linearisation, previous: Linearisation | None) -> list[Array]:
        # Digits are relative, so a response that was zero at the start showed no noise there.
        if not (previous and planes_agree(previous, point)) and (lines := self._suspect_on_the_way(point)):
            return lines
        line = check_idle_variables(self._g, point)
        if line is None and (self._differences.noise or not self._sideways_checked):
            self._sideways_checked = True
            line = check_sideways(self._g, point, self._differences.step)
        lines = [] if line is None else [line]
        if self._thorough and not lines:
            lines = idle_lines(self._g, point)[:1]  # a rounded response that is stationary here still bends g
        return [*lines, across(point)] if self._thorough or point.noise > _LIGHT_NOISE else lines

    def _measured(self, point: Linearisation, lines: list[Array], converged: bool) -> tuple[Linearisation, Differences]:
        """The point with the noise found along these lines, and the differences that suit it."""
        if not lines:
            return point, self._differences
        tables = [measure_noise(self._g, point.u, point.value, line) for line in lines]
        # Short of a design point the gradient may be all noise, and a Pf that matters has a beta under 8.
        slope = max(*(table.slope for table in tables), abs(point.value) / 8)
        if converged:
            slope = point.slope if self._differences.noise else max(min(point.slope, 10 * slope), slope)
        noise = max(table.noise for table in tables) / slope if slope else 0.0
        if noise <= _NO_NOISE:
            return replace(point, noise=0.0, tilt=0.0), replace(self._differences, noise=0.0)
        value = tables[-1].value if converged and point.noise > _LIGHT_NOISE else point.value
        third = tables[-1].third_derivative / slope if converged else 0.0
        suited = replace(self._differences, noise=min(noise, _MOST_NOISE), third_derivative=third)
        return replace(point, value=value, noise=noise, tilt=self._differences.tilt(noise, third)), suited

    def _has_converged(self, point: Linearisation) -> bool:
        distance = abs(point.value) / point.slope
        misalignment = np.linalg.norm(point.u - (point.direction @ point.u) * point.direction)
        # Forward differences tilt the normal by about their step, so a coarse step cannot align it finely.
        step = 0.0 if self._differences.central else self._differences.step
        aligned = misalignment < max(_ALIGNMENT_TOLERANCE, 5 * step, 2 * abs(point.beta) * point.tilt)
        # A difference across a jump gives a huge slope, and so a tiny distance, however large the value.
        small = distance < 1e-9 or abs(point.value) <= max(1e-3, step) * np.abs(self._seen).max()
        if self._differences.central:  # these step around a jump
            return bool(aligned and distance < max(_DISTANCE_TOLERANCE, 3 * point.noise))
        return bool(aligned and small and distance < max(_DISTANCE_TOLERANCE, step / 10))

    def _off_a_saddle(self, point: Linearisation) -> Linearisation:
        """Symmetry can hold the search on a saddle. A crossing nearer the origin, off to one side, shows that."""
        sideways = self._aside - (self._aside @ point.direction) * point.direction
        if np.linalg.norm(sideways) < 1e-3 or abs(point.beta) < 0.1:
            return point
        nearer = (
            0.999 * point.beta * (np.cos(0.3) * point.direction + np.sin(0.3) * sideways / np.linalg.norm(sideways))
        )
        if self._g(nearer[None], allow_nan=True)[0] * point.beta < 0:
            other = self.starting_at(nearer)
            return other if other and abs(other.beta) < abs(point.beta) else point
        return point
