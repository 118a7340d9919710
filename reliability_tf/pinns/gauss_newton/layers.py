"""Finding a PDE's thin layers, and the places where its conditions disagree or jump, from the equations alone.

Where two conditions disagree, the solution is self-similar, like erf(x/√t). That is a smooth function of the logarithms
of the distances, though not of the coordinates. So is a boundary layer, or a stiff start.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from .compatibility import constant_state, disagree, jumps
from .frozen import Edge, Frozen
from .grading import Layer

# All chosen, by trial on diffusion, advection and Laplace's equation.
_THIN = 0.03  # of an interval. A smooth network follows a thicker layer
# A layer's width, as a share of its reach: where values disagree, and where only derivatives do. A wider one leaves
# more of the corner unresolved; a narrower one trains more slowly, most of all under a condition on a derivative.
_FINE, _COARSE = 1e-3, 0.1
_OF_LENGTH = 0.3  # at most this share of any length that the equations or a Robin condition have
_IN_TIME = 0.1  # times that, along a coordinate of first order, since a layer grows as the root of the time
_BESIDE_VALUE = 1.5  # the power of the weights where a value is held, since most of a residual there flows out


def layers_of(frozen: Frozen) -> list[Layer]:
    """Along the intervals of a problem with several coordinates."""
    problem = frozen.problem
    edges = [
        Edge(index, row, end)
        for index, term in enumerate(problem.terms)
        for row, (name, ends) in enumerate(problem.domain.items())
        for end in (0, 1)
        if term.at == {name: ends[end]} and name not in problem.periodic
    ]
    if len(problem.domain) < 2 or not edges:
        return []
    with np.errstate(all="ignore"):
        states = {edge: constant_state(frozen, edge) for edge in edges}
        found = sorted([*_at_singularities(frozen, states), *_boundary_layers(frozen, states)])
    return [next(same) for _, same in itertools.groupby(found, lambda layer: layer[:2])]  # the narrowest at each place


def _at_singularities(frozen: Frozen, states: dict[Edge, Array]) -> Iterator[Layer]:
    """Each has a layer along both of its coordinates."""
    singularities: list[list[tuple[Edge, int, float]]] = [
        [(edge, edge.row, edge.end) for edge in (first, second)]
        for first, second in itertools.combinations(states, 2)
        if first.row != second.row and disagree(frozen, first, second)
    ]
    for edge, state in states.items():
        singularities += [[(edge, edge.row, edge.end), (edge, *jump)] for jump in jumps(frozen, edge, state)]

    for sides in singularities:
        roots = [frozen.roots(row, place, states[edge]) for edge, row, place in sides]
        least, reach = np.transpose([_lengths(each) for each in roots])
        robin = np.array([frozen.robin_length(edge, states[edge]) if row == edge.row else 0 for edge, row, _ in sides])
        share = min(np.clip(_OF_LENGTH * max(robin / reach), _FINE, _COARSE), _OF_LENGTH * min(least / reach))
        for (edge, row, place), extent, rates in zip(sides, reach.tolist(), roots, strict=True):
            # In a system of first order, such as the flux form, modes that decay both ways mark a coordinate of space.
            in_time = frozen.order_along(row) < 2 and not (np.any(rates.real > 0) and np.any(rates.real < 0))
            width = float(share) * extent * (_IN_TIME if in_time else 1)
            power = _power(frozen, edge, states[edge]) if row == edge.row else 1
            yield Layer(row, place, width, extent, power, singular=bool(share < _COARSE))


def _boundary_layers(frozen: Frozen, states: dict[Edge, Array]) -> Iterator[Layer]:
    """Where a solution can decay fast away from a condition that holds a value or applies a load."""
    for edge, state in states.items():
        roots = frozen.roots(edge.row, edge.end, state)
        residuals, slopes = frozen.at(edge.term, frozen.on(edge.row, edge.end), state)
        if np.any(roots.real * (1 if edge.end else -1) > 1 / _THIN) and (residuals.any() or slopes[:, 0].any()):
            least, reach = _lengths(roots)
            yield Layer(edge.row, edge.end, _OF_LENGTH * least, reach, _power(frozen, edge, state))


def _lengths(roots: Array) -> tuple[float, float]:
    """The least and the greatest over which a solution varies, up to the whole interval."""
    lengths = 1 / np.abs(roots).clip(1) if len(roots) else np.ones(1)
    return float(lengths.min()), float(lengths.max())


def _power(frozen: Frozen, edge: Edge, state: Array) -> float:
    return _BESIDE_VALUE if frozen.order_along(edge.row) > 1 and not frozen.robin_length(edge, state) else 1
