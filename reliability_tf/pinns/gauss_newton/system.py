"""The weighted residuals of a network at a set of points, and their linearisation in its weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...base.arrays import Array
from ...networks.tangents import Tangents
from ...networks.taylor import Order
from ...training.deadline import Map
from .ansatz import Ansatz
from .pointwise import Pointwise

_CHUNK = 512
_DIFFERENCE_STEP = 1e-5  # about the cube root of float64's precision, which is best for a central difference


@dataclass(frozen=True)
class Collocation:
    """A point matrix for one term, and the weight of each equation at each point."""

    points: Array
    weights: Array


@dataclass(frozen=True)
class _Chunk:
    tangents: Tangents
    slopes: Array  # of the weighted residuals with respect to the outputs: (equations, orders, n, fields)
    rows: np.ndarray  # where its residuals are in the whole vector: (equations, n)


class System:
    """A point where an equation is undefined at the ansatz's own weights is left out; `undefined` is their share."""

    def __init__(self, equations: Pointwise, ansatz: Ansatz, sets: Sequence[Collocation], mapper: Map = map) -> None:
        self._equations, self._ansatz, self._sets, self._mapper = equations, ansatz, sets, mapper
        self._chunks: list[_Chunk] = []
        self._nets: list[Array] = []
        self._weights: list[Array] = []
        parts: list[Array] = []
        for term, (orders, each) in enumerate(zip(equations.orders, sets, strict=True)):
            pieces = [each.points[:, part] for part in _slices(each.points)]
            passes = list(mapper(partial(ansatz.tangents, orders=orders), pieces))
            self._nets.append(ansatz.net(np.concatenate([one.outputs for one in passes], axis=1), orders))
            residuals, slopes = equations.linearised(term, each.points, self._nets[-1])
            defined = np.isfinite(residuals) & np.isfinite(slopes).all(axis=(1, 3))
            weights = np.where(defined, each.weights, 0)
            slopes = np.where(defined[:, None, :, None], slopes, 0) * ansatz.units(orders) * weights[:, None, :, None]
            rows = sum(map(len, parts)) + np.arange(residuals.size).reshape(residuals.shape)
            for tangents, columns in zip(passes, _slices(each.points), strict=True):
                self._chunks.append(_Chunk(tangents, slopes[:, :, columns], rows[:, columns]))
            self._weights.append(weights)
            parts.append(_weighted(residuals, weights))
        self.residuals = np.concatenate(parts)
        self.undefined = float(np.max([np.mean(weights == 0) for weights in self._weights]))

    @cached_property
    def normal_matrix(self) -> Array:
        def square(chunk: _Chunk) -> Array:
            jacobian = np.empty((*chunk.rows.shape, len(self._ansatz.weights)))
            for slopes, block in zip(chunk.slopes, jacobian, strict=True):
                chunk.tangents.jacobian(slopes, block)
            flat = jacobian.reshape(chunk.rows.size, -1)
            return flat.T @ flat

        squares = iter(self._mapper(square, self._chunks))
        total = next(squares)
        for each in squares:
            total += each
        return total

    def pull_back(self, vector: Array) -> Array:
        def gradient(chunk: _Chunk) -> Array:
            return chunk.tangents.gradient(np.einsum("eonf,en->onf", chunk.slopes, vector[chunk.rows]))

        return np.sum(list(self._mapper(gradient, self._chunks)), axis=0)

    def of_points(self, chosen: Callable[[Array], np.ndarray]) -> np.ndarray:
        """Which residuals are at the columns that `chosen` marks in a point matrix."""
        return np.concatenate([np.tile(chosen(each.points), len(each.weights)) for each in self._sets])

    def residuals_at(self, weights: Array) -> Array:
        return self._residuals_of([self._net(term, weights) for term in range(len(self._sets))])

    def residuals_along(self, direction: Array) -> Array:
        """Those of the network plus its tangent in this direction, with no other linearisation."""
        step, nets = difference_step(direction), []
        for term, net in enumerate(self._nets):
            ahead, behind = (self._net(term, self._ansatz.weights + sign * step * direction) for sign in (1, -1))
            nets.append(net + (ahead - behind) / (2 * step))
        return self._residuals_of(nets)

    def _residuals_of(self, nets: Sequence[Array]) -> Array:
        return np.concatenate(
            [
                _weighted(self._equations.residuals(term, each.points, net), weights)
                for term, (each, net, weights) in enumerate(zip(self._sets, nets, self._weights, strict=True))
            ]
        )

    def _net(self, term: int, weights: Array) -> Array:
        return net_at(self._ansatz, self._sets[term].points, self._equations.orders[term], weights, self._mapper)


def net_at(
    ansatz: Ansatz, points: Array, orders: tuple[Order, ...], weights: Array | None = None, mapper: Map = map
) -> Array:
    """The derivatives of `net`."""
    outputs = mapper(lambda part: ansatz.tangents(points[:, part], orders, weights).outputs, _slices(points))
    return ansatz.net(np.concatenate(list(outputs), axis=1), orders)


def step_work(counts: Sequence[int], equations: Sequence[int], weights: int) -> float:
    """Roughly the operations in one least-squares step. Choices rest on this and not on the clock, so runs repeat.

    They are those of JᵀJ and its Cholesky factor, with chosen allowances for forming J and for a step's overhead.
    """
    return float((np.dot(counts, equations) + weights) * weights * (weights + 600) + 2e8)


def difference_step(directions: Array) -> Array:
    """For a central difference along each direction in the weights."""
    return _DIFFERENCE_STEP / np.maximum(np.linalg.norm(directions, axis=-1), 1e-100)


def _slices(points: Array) -> list[slice]:
    count = points.shape[1]
    size = -(-count // -(-count // _CHUNK)) if count else 1
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def _weighted(residuals: Array, weights: Array) -> Array:
    return (np.where(weights == 0, 0, residuals) * weights).ravel()
