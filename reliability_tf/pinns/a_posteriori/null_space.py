"""A null-space test for an ill-posed problem: do the equations and conditions leave the limit state undetermined?

A condition built into a transform cannot be counted, and a singular equation may need none. So this looks for
the symptom: a change of the fields that the linearised equations do not notice and the limit state does. It uses
polynomials, since a trained network's tangents may be too poor to show one.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg

from ...base.arrays import Array
from ...networks.taylor import Order
from ..gauss_newton.ansatz import Ansatz
from ..gauss_newton.context import Context
from ..gauss_newton.limit_state import LimitStateFunction
from ..gauss_newton.sampler import Discretisation, Pool, Sampler
from ..gauss_newton.system import net_at

# All chosen. A looser test calls a stiff or nearly resonant problem ill-posed; a stricter one misses a null vector
# that polynomials only approximate.
_HIGHEST_DEGREE, _MOST_UNKNOWNS = 20, 500  # the decomposition costs the cube of the unknowns
# A singular value is null if it is under `_ZERO`; or if it is under `_SMALL`, is within a factor `_FALLING` of the
# least, and has fallen by that factor over the last `_LOWER_BY` degrees.
_ZERO, _SMALL, _FALLING, _LOWER_BY = 1e-9, 1e-3, 10, 3
_WORST_CONDITION = 1e5  # of polynomials on a shape; beyond it, rounding would hide a singular value of `_ZERO`
_AMPLITUDE = 1e-3  # of a field's scale, so that the limit state answers linearly
_NOTICED = 1e-2  # of what an arbitrary smooth change of that size does to the limit state


def is_ill_posed(context: Context, discretisation: Discretisation, point: Array, rng: np.random.Generator) -> bool:
    """At one point of standard normal space."""
    equations, problem, (ansatz, _, loss_weights) = context.equations, context.problem, discretisation
    basis = _Polynomials(ansatz, len(problem.domain))
    sampler, pool, blocks = Sampler(equations, rng), Pool.at(problem.inputs, point[None]), []
    if problem.domain.shapes:
        basis.fit_to(sampler.even(0, pool, 4 * basis.unknowns)[0])
    for term, orders in enumerate(equations.orders):
        free = len(problem.domain) - len(problem.terms[term].at)
        count = 4 * math.comb(basis.degree + free, free) + 100 if free else 1
        points = sampler.even(term, pool, count)[0]
        slopes = equations.linearised(term, points, net_at(ansatz, points, orders))[1] * ansatz.units(orders)
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0) * loss_weights[term][:, None, None, None] / math.sqrt(count)
        blocks.append(np.einsum("eonf,onm->enmf", slopes, basis.at(points, orders)).reshape(-1, basis.unknowns))
    triangle = linalg.qr(np.concatenate(blocks), mode="r")[0][: basis.unknowns]
    _, sizes, modes = np.linalg.svd(triangle)
    lower = basis.unknowns_below(basis.degree - _LOWER_BY)
    least_below = linalg.svdvals(triangle[:lower, :lower])[-1]
    null_space = modes[sizes < max(_ZERO, min(_SMALL, least_below / _FALLING, _FALLING * sizes[-1]))]
    if not len(null_space):
        return False

    # Four changes in the null space, none, and four arbitrary smooth ones.
    changes = np.vstack([rng.standard_normal((4, len(null_space))) @ null_space, np.zeros((5, basis.unknowns))])
    smooth = basis.unknowns_below(2)
    changes[5:, :smooth] = rng.standard_normal((4, smooth))
    changes = changes.reshape(len(changes), -1, len(problem.fields)) * _AMPLITUDE

    def change(points: Array, orders: tuple[Order, ...], rows: np.ndarray) -> Array:
        return np.einsum("onm,nmf->onf", basis.at(points, orders), changes[rows]) * ansatz.units(orders)

    values = LimitStateFunction(context, ansatz).changed(np.tile(point, (len(changes), 1)), change)
    return bool(np.linalg.norm(values[:4] - values[4]) > _NOTICED * np.linalg.norm(values[5:] - values[4]))


class _Polynomials:
    """Products of Chebyshev polynomials in the scaled coordinates, in order of total degree, for each field.

    Along a periodic coordinate, sines and cosines take their place.
    """

    def __init__(self, ansatz: Ansatz, coordinates: int) -> None:
        self._scaling, self._coordinates, self._fields = ansatz.scaling, coordinates, len(ansatz.scale)
        affordable = (each for each in range(_HIGHEST_DEGREE, 0, -1) if self.unknowns_below(each) <= _MOST_UNKNOWNS)
        self.degree = max(next(affordable, 0), _LOWER_BY + 1)
        self.unknowns = self.unknowns_below(self.degree)
        powers = itertools.product(range(self.degree + 1), repeat=coordinates)
        self._powers = np.array(sorted((each for each in powers if sum(each) <= self.degree), key=sum))
        self._mixing: Array | None = None

    def fit_to(self, points: Array) -> None:
        """Make them orthogonal over these points, or a change that lies outside the shape would go unnoticed too."""
        triangle = np.asarray(np.linalg.qr(self.at(points, [()])[0] / math.sqrt(points.shape[1]), mode="r"))
        for degree in range(self.degree, _LOWER_BY, -1):
            size = self.unknowns_below(degree) // self._fields
            if np.linalg.cond(triangle[:size, :size]) < _WORST_CONDITION:
                break
        self.degree, self.unknowns, self._powers = degree, size * self._fields, self._powers[:size]
        self._mixing = linalg.solve_triangular(triangle[:size, :size], np.eye(size)) / 2  # the size of Chebyshev's

    def unknowns_below(self, degree: int) -> int:
        """Up to and including it."""
        return self._fields * math.comb(degree + self._coordinates, degree)

    def at(self, points: Array, orders: Sequence[Order]) -> Array:
        """Their derivatives, of shape `(orders, points, polynomials)`."""
        features, values = self._scaling.features(points), np.ones((len(orders), points.shape[1], len(self._powers)))
        for index, order in enumerate(orders):
            for row, powers in enumerate(self._powers.T):
                values[index] *= self._by_degree(row, features[:, row], order.count(row))[:, powers]
        return values if self._mixing is None else values @ self._mixing

    def _by_degree(self, row: int, feature: Array, order: int) -> Array:
        if row in self._scaling.embedding.periodic:  # 1, sin πx, cos πx, sin 2πx, ...
            degrees = np.arange(self.degree + 1)
            frequencies = np.pi * ((degrees + 1) // 2)
            return frequencies**order * np.cos(np.outer(feature, frequencies) + (order - degrees % 2) * np.pi / 2)
        coefficients = chebyshev.chebder(np.eye(self.degree + 1), order)
        return chebyshev.chebvander(feature, len(coefficients) - 1) @ coefficients
