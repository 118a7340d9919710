"""Whether smooth fields can meet the conditions: where two of them join at a corner, and across a break."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...base.arrays import Array
from ...equations.knots import merged
from ...networks.taylor import Order
from .frozen import Edge, Frozen

# All chosen.
_PATCH, _DEGREE = 0.02, 4  # of each interval, and of the polynomials on it: they follow ten half-waves closely enough
_DISAGREEMENT = 1e-4  # of a field's range along the two conditions. A smooth network passes over a smaller one
_ROUNDING = 1e-11  # of a field's value
_NEWTON_STEPS = 12
_BESIDE, _LEAST_JUMP = 1e-8, 0.01  # of the interval, on each side of a break; and of the condition's largest residual
_MOST_JUMPS = 4  # along a coordinate, since each takes points from the others


def constant_state(frozen: Frozen, edge: Edge) -> Array:
    """The constant fields that best meet a condition."""
    return _fit(frozen, {edge.term: frozen.on(edge.row, edge.end)}, {})[0]


def disagree(frozen: Frozen, first: Edge, second: Edge) -> bool:
    """In a value or in a derivative, so that no polynomial meets both near their corner."""
    steps = np.linspace(0, _PATCH, _DEGREE + 1)
    points = {
        edge.term: frozen.along(edge, other.row, abs(other.end - steps))
        for edge, other in ((first, second), (second, first))
    }
    state, misfit = _fit(frozen, points, {edge.row: edge.end for edge in (first, second)})
    ranges = np.maximum(_range(frozen, first, state), _range(frozen, second, state))
    return bool(np.any(misfit > _DISAGREEMENT * ranges + _ROUNDING * np.abs(state)))


def jumps(frozen: Frozen, edge: Edge, state: Array) -> Iterator[tuple[int, float]]:
    """The row and the place of each break at which a condition jumps, as a load that is switched off does."""
    problem = frozen.problem
    for row, (name, breaks) in enumerate(merged(problem.domain, problem.breaks).items()):
        if row != edge.row and len(breaks) and name not in problem.periodic:
            places = (breaks - frozen.low[row]) / frozen.lengths[row]
            sides = (frozen.along(edge, row, places + offset) for offset in (-_BESIDE, _BESIDE))
            before, after, anywhere = (
                frozen.at(edge.term, points, state)[0] for points in (*sides, frozen.on(edge.row, edge.end))
            )
            sizes = np.abs(np.hstack([before, after, anywhere])).max(axis=1, keepdims=True)
            found = places[(np.abs(after - before) > _LEAST_JUMP * sizes).any(axis=0)]
            yield from ((row, float(place)) for place in found if len(found) <= _MOST_JUMPS)


def _fit(frozen: Frozen, points: Mapping[int, Array], corner: Mapping[int, int]) -> tuple[Array, Array]:
    """Fit polynomials about a corner to some terms, each at its points. For each field, its value there and misfit."""
    powers = list(itertools.product(range(_DEGREE + 1), repeat=len(corner)))
    bases = {term: _monomials(frozen, each, frozen.orders[term], corner, powers) for term, each in points.items()}
    coefficients = np.zeros((len(powers), len(frozen.problem.fields)))
    for _ in range(_NEWTON_STEPS):
        parts, blocks = [], []
        for term, basis in bases.items():
            values, slopes = frozen.linearised(term, points[term], basis @ coefficients)
            parts.append(values.ravel())
            blocks.append(np.einsum("eonf,onm->enmf", slopes, basis).reshape(-1, *coefficients.shape))
        norms = np.linalg.norm(np.concatenate(blocks), axis=(1, 2))
        residuals, jacobian = np.concatenate(parts) / norms, np.concatenate(blocks) / norms[:, None, None]
        defined = np.isfinite(residuals) & np.isfinite(norms)
        if not defined.all() and not coefficients.any():  # at zero, a power or a logarithm has no slope to follow
            coefficients[0] = 1
            continue
        step = np.linalg.lstsq(jacobian.reshape(len(norms), -1)[defined], residuals[defined], rcond=1e-9)[0]
        coefficients -= step.reshape(coefficients.shape)
        if np.abs(step).max() <= _ROUNDING * np.abs(coefficients).max():
            break
    return coefficients[0], _by_field(residuals, np.linalg.norm(jacobian, axis=1))


def _monomials(
    frozen: Frozen, points: Array, orders: Sequence[Order], corner: Mapping[int, int], powers: Sequence[Order]
) -> Array:
    """Their derivatives, of shape `(orders, points, monomials)`."""
    values = np.array([np.full((points.shape[1], len(powers)), float(set(each) <= set(corner))) for each in orders])
    for (row, end), exponents in zip(corner.items(), np.transpose(powers), strict=True):
        patch = _PATCH * frozen.lengths[row]
        local = (points[row, :, None] - frozen.low[row] - end * frozen.lengths[row]) / patch
        for index, times in enumerate(order.count(row) for order in orders):
            factors = np.array([math.perm(each, times) for each in exponents]) / patch**times
            values[index] *= factors * local ** np.maximum(exponents - times, 0)
    return values


def _range(frozen: Frozen, edge: Edge, state: Array) -> Array:
    """How far a condition would move each field from this `state`."""
    residuals, slopes = frozen.at(edge.term, frozen.on(edge.row, edge.end), state)
    slopes = np.linalg.norm(slopes, axis=1).reshape(-1, len(state))
    return _by_field(residuals.ravel() / np.linalg.norm(slopes, axis=1), slopes)


def _by_field(residuals: Array, slopes: Array) -> Array:
    """For each field, the largest of the residuals that it bears on most."""
    owned = np.nan_to_num(slopes).argmax(axis=1) == np.arange(slopes.shape[1])[:, None]
    return np.max(owned * np.nan_to_num(np.abs(residuals), posinf=0), axis=1)
