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

from .matrices import combined, inverse, largest, once, times
from .system import System, Tensors
from .tableau import INTO_BASIS, MATRIX, NODES, OUT_OF_BASIS, PAIR, REAL, weights

EPSILON = float(np.finfo(float).eps)
_TINY = 1e-290
# The defect is read at the start, which shows a jump before the first node, and where a stiff field's polynomial is
# furthest from the solution. At the start alone it gives the error estimate of Hairer and Wanner's RADAU5.
_CHECKS = np.array([0, 0.85])
_MARGIN = 1e-4  # of the tolerance times the step; too little to matter, and more than the error in a knot's place
_ITERATIONS = 7  # as in RADAU5
# Newton's method must balance the equations, since on a steep ramp it changes little however wrong it is. Across a
# jump it may cycle at any step size, which is accepted within this share of the usual limit, chosen on tanh(1e6 v).
_CYCLING = 1e-4
_ROUNDING = 100 * EPSILON  # of the size of an equation's terms; chosen to cover sums and solves with many of them
# Of the spread of the unknowns over a step. A jump inside the step leaves a defect of a third or more.
_ROUGH = 0.25


Allowed = Callable[[list[tf.Tensor]], tf.Tensor]  # the error that each unknown may have, from the values at the end


class _Newton(NamedTuple):
    real: tf.Tensor  # the inverse of the real block of its matrix
    pair: list[tf.Tensor]  # and that of the complex block
    terms: tf.Tensor  # their size, in each equation
    noise: tf.Tensor  # what their rounding does to the unknowns


class Attempt(NamedTuple):
    unknowns: tf.Tensor  # (fields, 3, lanes)
    ends: list[tf.Tensor]  # for each depth, (fields, lanes)
    converged: tf.Tensor
    error: tf.Tensor  # as a share of what is allowed; infinite where the equations gave NaN
    rough: tf.Tensor  # (fields, lanes): the unknowns jump within the step, so their quadratic would overshoot


class Step:
    """From `state`, the values at depths 1 and on."""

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
        self._balance = 0.1 * tf.sqrt(tolerance)  # of an equation's terms, before the last correction

    def attempt(self, guess: tf.Tensor, allowed: Allowed) -> Attempt:
        newton = self._linearised(guess)
        if self._system.linear:
            unknowns = guess - self._correction(newton, self._residuals(guess))
            converged = tf.ones_like(self._size, tf.bool)
        else:
            unknowns, converged = self._iterated(guess, newton, allowed)
        ends = [self._once(each) for each in self._ends(unknowns)]
        at_start, inside = self._errors(unknowns, newton.real)
        errors = tf.maximum(tf.maximum(at_start, inside) - newton.noise, 0)
        finite = tf.math.is_finite(reduce(tf.add, [at_start, inside, *ends]))  # a maximum may drop a NaN
        shares = tf.where(finite, errors / (allowed(ends) + _TINY), tf.constant(np.inf, tf.float64))
        rough = tf.cast(errors > _ROUGH * (largest(unknowns, 1) + largest(-unknowns, 1)), tf.float64)
        return Attempt(unknowns, ends, converged, self._once(largest(shares)), self._once(rough))

    def _linearised(self, guess: tf.Tensor) -> _Newton:
        middle = [each[:, 0] for each in self._at_nodes(guess, [1])]
        slopes = self._slopes(self._start + NODES[1] * self._size, middle)
        (real,), pair = self._inverse(slopes, REAL), self._inverse(slopes, PAIR)
        terms = reduce(tf.add, [times(tf.abs(j), tf.abs(u)[:, None]) for j, u in zip(slopes, middle, strict=True)])
        return _Newton(real, pair, terms[:, 0], self._once(_ROUNDING * times(tf.abs(real), terms)[:, 0]))

    def _errors(self, unknowns: tf.Tensor, real: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The defects at the checks, as errors in the unknowns. The inverse damps what the equations would damp."""
        checks, values = self._start + self._margin + _CHECKS[:, None] * self._size, self._between(unknowns)
        defects, first = self._once(self._system.residuals(self._inputs, checks, values)), real
        if not self._system.linear:
            # With the slopes of the middle, a stiff contact inside the step would hide the whole impact.
            (first,) = self._inverse(self._slopes(checks[0], [each[:, 0] for each in values]), REAL)
            first = tf.where(tf.math.is_finite(first), first, real)
        at_start, inside = times(first, defects[:, :1]), times(real, defects[:, 1:])
        return self._once(tf.abs(at_start[:, 0])), self._once(tf.abs(inside[:, 0]))

    def _slopes(self, time: tf.Tensor, values: list[tf.Tensor]) -> list[tf.Tensor]:
        slopes = self._system.slopes(self._inputs, time, values, self._one)
        return slopes if self._system.linear else [self._once(each) for each in slopes]

    def _inverse(self, slopes: list[tf.Tensor], eigenvalue: complex) -> list[tf.Tensor]:
        """Of the block of Newton's matrix that belongs to an eigenvalue of the Radau matrix."""

        def block(part: Callable[[complex], float]) -> tf.Tensor:
            terms = [float(part(eigenvalue**depth)) * each for depth, each in enumerate(slopes)]
            return reduce(lambda total, term: total * self._size + term, terms[::-1])

        return inverse([block(np.real), block(np.imag)] if eigenvalue.imag else [block(np.real)], self._one)

    def _residuals(self, unknowns: tf.Tensor) -> tf.Tensor:
        nodes = self._start - self._margin + NODES[:, None] * self._size
        return self._once(self._system.residuals(self._inputs, nodes, self._at_nodes(unknowns, [0, 1, 2])))

    def _correction(self, newton: _Newton, residuals: tf.Tensor) -> tf.Tensor:
        real, (re, im) = newton.real, newton.pair
        alone, first, second = (combined(row[None], residuals) for row in INTO_BASIS)
        parts = times(real, alone), times(re, first) - times(im, second), times(re, second) + times(im, first)
        return self._once(reduce(tf.add, [OUT_OF_BASIS[:, j, None] * self._once(part) for j, part in enumerate(parts)]))

    def _iterated(self, guess: tf.Tensor, newton: _Newton, allowed: Allowed) -> tuple[tf.Tensor, tf.Tensor]:
        """Each lane stops on its own, with a verdict of 1 once it has converged and -1 if it diverges."""

        def iterate(
            count: tf.Tensor, unknowns: tf.Tensor, last: tf.Tensor, terms: tf.Tensor, verdict: tf.Tensor
        ) -> tuple:
            residuals = self._residuals(unknowns)
            change, misfit = self._correction(newton, residuals), largest(tf.abs(residuals), 1)
            moved, size = unknowns - change, tf.maximum(largest(tf.abs(change), 1) - newton.noise, 0)
            limit = self._newton_share * allowed(self._ends(moved)) + _TINY
            # Aitken's estimate of the error that is left. A small change proves nothing if it is as large as the last.
            left = largest(size / limit * (size / (largest(tf.abs(change - last), 1) + _TINY)))
            norm, balanced = largest(size / limit), largest(misfit - self._balance * terms) <= 0
            converged = (norm <= 0) | ((left <= 1) & (((count > 0) & balanced) | ((count > 1) & (norm <= _CYCLING))))
            diverges = (count > 1) & ~(norm <= 2 * largest(largest(tf.abs(last), 1) / limit))
            found = self._once(tf.cast(converged, tf.float64) - tf.cast(diverges & ~converged, tf.float64))
            unknowns = tf.where((verdict == 0) & (found >= 0), moved, unknowns)
            return count + 1, unknowns, change, tf.maximum(terms, misfit), tf.where(verdict == 0, found, verdict)

        _, unknowns, _, _, verdict = tf.while_loop(
            lambda count, *others: (count < _ITERATIONS) & tf.reduce_any(others[-1] == 0),
            iterate,
            (0, guess, tf.zeros_like(guess), newton.terms, tf.cast(self._size <= 0, tf.float64)),
        )
        return unknowns, verdict > 0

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
        return once(value, self._one)
