"""One attempt at a step: collocation of the implicit equations by simplified Newton iterations, and its error.

The unknowns are each field's highest derivative at the three nodes. Integrating them by the Radau matrix is the same
as applying the method to the first-order form, but the matrices have one row a field whatever its order.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from math import factorial
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from .matrices import combined, inverses, largest, times
from .system import System, Tensors
from .tableau import INTO_BASIS, MATRIX, NODES, OUT_OF_BASIS, PAIR, REAL, weights

EPSILON = float(np.finfo(float).eps)
_TINY = 1e-290
# The defect is read at the start, which shows a jump before the first node, and where a stiff field's polynomial is
# furthest from the solution. At the start alone it gives the error estimate of Hairer and Wanner's RADAU5.
_CHECKS = np.array([0, 0.85])
_MARGIN = 1e-4  # of the tolerance times the step; too little to matter, and more than the error in a knot's place
_ITERATIONS = 7  # as in RADAU5
_ROUNDING = 100 * EPSILON  # of the size of an equation's terms; chosen to cover sums and solves with many of them
# Of the spread of the unknowns over a step. A jump inside the step leaves a defect of a third or more.
_ROUGH = 0.25


class Attempt(NamedTuple):
    unknowns: tf.Tensor  # (fields, 3, lanes)
    ends: list[tf.Tensor]  # for each depth, (fields, lanes)
    converged: tf.Tensor
    error: tf.Tensor  # as a share of what is allowed; infinite where the equations gave NaN
    rough: tf.Tensor  # (fields, lanes): the unknowns jump within the step, so their quadratic would overshoot


class Step:
    """From `state`, the values at depths 1 and on. `allowed` gives the error that each field's unknown may have."""

    def __init__(
        self,
        system: System,
        inputs: Tensors,
        elapsed: tf.Tensor,
        size: tf.Tensor,
        state: Sequence[tf.Tensor],
        tolerance: tf.Tensor,
    ) -> None:
        self._system, self._inputs, self._size, self._state = system, inputs, size, state
        self._start, self._one = system.start + elapsed, tolerance / tolerance
        # No point lies on an end of the step, where a load may already or still have its value beyond a jump.
        self._margin = tf.minimum(
            4 * EPSILON * (abs(system.start) + elapsed + size) + _MARGIN * tolerance * size, size / 8
        )
        self._newton_share = tf.minimum(tf.sqrt(tolerance), 0.03)  # of the error allowed, as in RADAU5

    def attempt(self, guess: tf.Tensor, allowed: Callable[[list[tf.Tensor]], tf.Tensor]) -> Attempt:
        solve, inverse, noise = self._factorised(guess)
        if self._system.linear:
            unknowns, converged = -solve(self._residuals(guess)), tf.ones_like(self._size, tf.bool)
        else:
            unknowns, converged = self._iterated(
                guess, solve, noise, lambda unknowns: self._newton_share * allowed(self._ends(unknowns))
            )
        ends = [self._once(each) for each in self._ends(unknowns)]
        defects = self._system.residuals(
            self._inputs, self._start + self._margin + _CHECKS[:, None] * self._size, self._between(unknowns)
        )
        filtered = self._once(tf.abs(times(inverse, self._once(defects))))
        errors = tf.maximum(largest(filtered, 1) - noise, 0)
        # A sum keeps a NaN, which a maximum may drop.
        finite = tf.math.is_finite(reduce(tf.add, [filtered[:, 0], filtered[:, 1], *ends]))
        shares = tf.where(finite, errors / (allowed(ends) + _TINY), tf.constant(np.inf, tf.float64))
        spread = largest(unknowns, 1) + largest(-unknowns, 1)
        return Attempt(
            unknowns,
            ends,
            converged,
            self._once(largest(shares)),
            self._once(tf.cast(errors > _ROUGH * spread, tf.float64)),
        )

    def _factorised(self, guess: tf.Tensor) -> tuple[Callable[[tf.Tensor], tf.Tensor], tf.Tensor, tf.Tensor]:
        """The solver of Newton's equations, the inverse of its real block, and the rounding error of the unknowns."""
        middle = [each[:, 0] for each in self._at_nodes(guess, [1])]
        slopes = self._system.slopes(self._inputs, self._start + NODES[1] * self._size, middle)
        scaled = [slope * self._power(depth) for depth, slope in enumerate(slopes)]

        def shifted(part: Callable[[complex], float], value: complex) -> tf.Tensor:
            return reduce(tf.add, [float(part(value**depth)) * each for depth, each in enumerate(scaled)])

        inverse, (re, im) = inverses(shifted(np.real, REAL), (shifted(np.real, PAIR), shifted(np.imag, PAIR)))

        def solve(residuals: tf.Tensor) -> tf.Tensor:
            real, first, second = (combined(row[None], residuals) for row in INTO_BASIS)
            parts = (
                times(inverse, real),
                times(re, first) - times(im, second),
                times(re, second) + times(im, first),
            )
            return self._once(
                reduce(tf.add, [OUT_OF_BASIS[None, :, j, None] * self._once(part) for j, part in enumerate(parts)])
            )

        terms = [times(tf.abs(slope), tf.abs(value)[:, None]) for slope, value in zip(slopes, middle, strict=True)]
        return solve, inverse, _ROUNDING * times(tf.abs(inverse), reduce(tf.add, terms))[:, 0]

    def _iterated(
        self,
        guess: tf.Tensor,
        solve: Callable[[tf.Tensor], tf.Tensor],
        noise: tf.Tensor,
        allowed: Callable[[tf.Tensor], tf.Tensor],
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """Each lane stops on its own, once it has converged (1) or diverges (-1)."""

        def iterate(count: tf.Tensor, unknowns: tf.Tensor, last: tf.Tensor, verdict: tf.Tensor) -> tuple:
            change = solve(self._residuals(unknowns))
            moved, size = unknowns - change, tf.maximum(largest(tf.abs(change), 1) - noise, 0)
            limit = allowed(moved) + _TINY
            # Aitken's estimate of the error that is left. A small change proves nothing if it is as large as the last.
            left = largest(size / limit * (size / (largest(tf.abs(change - last), 1) + _TINY)))
            norm = largest(size / limit)
            converged = (left <= 1) & ((count > 0) | (norm <= 0))
            diverges = (count > 1) & ~(norm <= 2 * largest(largest(tf.abs(last), 1) / limit))
            found = tf.cast(converged, tf.float64) - tf.cast(diverges & ~converged, tf.float64)
            verdict_now = tf.where(verdict == 0, found, verdict)
            return count + 1, tf.where((verdict == 0) & (found >= 0), moved, unknowns), change, verdict_now

        _, unknowns, _, verdict = tf.while_loop(
            lambda count, _, __, verdict: (count < _ITERATIONS) & tf.reduce_any(verdict == 0),
            iterate,
            (0, guess, tf.zeros_like(guess), tf.cast(self._size <= 0, tf.float64)),
        )
        return unknowns, verdict > 0

    def _residuals(self, unknowns: tf.Tensor) -> tf.Tensor:
        nodes = self._start - self._margin + NODES[:, None] * self._size
        return self._once(self._system.residuals(self._inputs, nodes, self._at_nodes(unknowns, [0, 1, 2])))

    def _ends(self, unknowns: tf.Tensor) -> list[tf.Tensor]:
        return [each[:, 0] for each in self._at_nodes(unknowns, [2])]

    def _at_nodes(self, unknowns: tf.Tensor, nodes: list[int]) -> list[tf.Tensor]:
        powers = [np.linalg.matrix_power(MATRIX, depth)[nodes] for depth in range(len(self._state) + 1)]
        highest = unknowns[:, nodes[0] : nodes[-1] + 1]
        return [highest, *self._integrated(unknowns, powers, [each.sum(axis=1) for each in powers])]

    def _between(self, unknowns: tf.Tensor) -> list[tf.Tensor]:
        """At the checks, from the polynomials that the user will read."""
        depths = range(len(self._state) + 1)
        integrals, taylor = [weights(_CHECKS, d) for d in depths], [_CHECKS**d / factorial(d) for d in depths]
        return [combined(integrals[0], unknowns), *self._integrated(unknowns, integrals, taylor)]

    def _integrated(
        self, unknowns: tf.Tensor, integrals: list[np.ndarray], taylor: list[np.ndarray]
    ) -> list[tf.Tensor]:
        values = []
        for depth in range(1, len(self._state) + 1):
            value = combined(integrals[depth], unknowns)
            for above in range(depth):
                value = value * self._size + taylor[depth - 1 - above][:, None] * self._state[above][:, None]
            values.append(value)
        return values

    def _once(self, value: tf.Tensor) -> tf.Tensor:
        """XLA computes a value anew in every kernel that reads it, even a sine, unless it is a quotient."""
        return value / self._one

    def _power(self, depth: int) -> tf.Tensor:
        return reduce(tf.multiply, [self._size] * depth, tf.ones_like(self._size))
