"""Finding the size of each field and of each residual, so that the user's units do not matter."""

import numpy as np

from ...base.arrays import Array
from .ansatz import Ansatz
from .sampler import Discretisation, Pool, Sampler
from .system import net_at

_POINTS = 256  # chosen: a scale is needed only roughly
_CONDITION_WEIGHT = 0.5  # chosen: lower lets a network drift from a condition, and higher lets it neglect the equations


def normalised(sampler: Sampler, ansatz: Ansatz, pool: Pool, shrink: bool = True) -> Discretisation:
    """The same function, with its outputs and its residuals of order one over the `pool`."""
    ansatz = rescaled(sampler, ansatz, pool, shrink)
    return Discretisation(ansatz, pool, loss_weights(sampler, ansatz, pool))


def loss_weights(sampler: Sampler, ansatz: Ansatz, pool: Pool) -> list[Array]:
    """For each term, weights under which the parts of each of its equations are of order one."""
    terms = range(len(sampler.equations.orders))
    sizes = [np.linalg.norm(_sizes(sampler, ansatz, pool, term, not term)[1], axis=1) for term in terms]
    return [(_CONDITION_WEIGHT if term else 1) / np.where(each > 0, each, 1) for term, each in enumerate(sizes)]


def rescaled(sampler: Sampler, ansatz: Ansatz, pool: Pool, shrink: bool = True) -> Ansatz:
    """The same function, with outputs of mean zero and of order one where it matters.

    A network that does not yet solve the equations is too flat, and its scale must not `shrink` to follow it.
    """
    points, relevance = sampler.even(0, pool, 2 * _POINTS)
    net = net_at(ansatz, points, ((),))[0]
    offset = np.average(net, axis=0, weights=relevance**2)
    scale = np.maximum(np.sqrt(np.average((net - offset) ** 2, axis=0, weights=relevance**2)), 1e-6 * np.abs(offset))
    ansatz = ansatz.rescaled(offset, np.where(scale > (0 if shrink else ansatz.scale), scale, ansatz.scale))
    # A field must be allowed the size that would answer the residual that is left.
    raised = np.ones(len(scale))
    for term in range(len(sampler.equations.orders)):
        for residual, by_field in zip(*_sizes(sampler, ansatz, pool, term, False), strict=True):
            if by_field.max() > 0:
                raised[by_field.argmax()] = max(raised[by_field.argmax()], residual / by_field.max())
    return ansatz.rescaled(offset, ansatz.scale * raised)


def _sizes(sampler: Sampler, ansatz: Ansatz, pool: Pool, term: int, measured: bool) -> tuple[Array, Array]:
    """The typical residual of each equation, and the typical size of its parts in each field.

    Derivatives are taken to be of order one in the scaled variables, or as `measured` where that is more.
    """
    orders, (points, relevance) = sampler.equations.orders[term], sampler.even(term, pool, _POINTS)
    net, variation = net_at(ansatz, points, orders), ansatz.units(orders)
    residuals, slopes = sampler.equations.linearised(term, points, net)
    if measured:
        variation[1:] = np.maximum(variation[1:], np.average(np.abs(net[1:]), 1, relevance, keepdims=True))

    def typical(sizes: Array) -> Array:
        """A singular coefficient, such as 1/r, must not set it."""
        sizes = np.nan_to_num(sizes, nan=0, posinf=0)
        cap = np.quantile(sizes, 0.9, axis=1, keepdims=True) + 1e-3 * sizes.max(axis=1, keepdims=True)
        return np.average(np.minimum(sizes, cap), 1, relevance)

    return typical(np.abs(residuals)), typical(np.linalg.norm(slopes * variation, axis=1))
