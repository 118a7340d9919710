"""Collocation points that gather near the limit state and where the residual is large."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem
from ...estimators.sobol_lines import SobolLines
from ...inputs.inputs import Inputs
from ...training.deadline import Map
from .ansatz import Ansatz
from .limit_state import StandardLimitState
from .placement import Horizon, Placement
from .pointwise import Pointwise
from .system import Collocation, System, net_at

# All chosen.
_POOL = 2048  # input samples; fewer leave gaps that a network can fit around, and each costs a value of g
_NEAR_SHARE = 0.6  # of them, near the limit state; the rest guard against failures elsewhere
_SCATTER = (0.1, 0.3, 0.7)  # of those about it, in beta; several, since how far it is misplaced is not known
_BEYOND = 1.2  # how far past beta the rest reach. Further wastes the network on unlikely inputs; nearer misses failures
_LEAST_WEIGHT = 0.02  # far from the limit state, where the network must still get the sign right
# For training, and for a defect correction. A low threshold steadies a fit, but biased the corrections near a singular
# corner. More candidates make up for a high one, at the cost of a residual each.
_HUBER_THRESHOLD = {False: 4.0, True: 50.0}  # times the mean residual
_CANDIDATES = {False: 2.5, True: 6.0}  # for each point that is kept


@dataclass(frozen=True)
class Pool:
    """Where to collocate: `values` of the random inputs, a column each, and how much the residual matters at each."""

    values: Array
    weights: Array
    horizon: Horizon = field(default_factory=dict)

    @classmethod
    def at(cls, inputs: Inputs, u: Array, weights: Array | None = None) -> "Pool":
        return cls(inputs.joint.stack(inputs.from_standard(u)).T, np.ones(len(u)) if weights is None else weights)


class Discretisation(NamedTuple):
    """A network, where it is trained, and the weight in the loss of each equation of each term."""

    ansatz: Ansatz
    pool: Pool
    loss_weights: Sequence[Array]

    def with_weights(self, weights: Array) -> "Discretisation":
        return self._replace(ansatz=replace(self.ansatz, weights=weights))


def term_counts(problem: PhysicsProblem, interior: int) -> list[int]:
    """Points for each term. Chosen: a condition gets a fifth as many as the equations, and all together two thirds."""
    conditions = len(problem.conditions)
    return [interior, *[math.ceil(interior / max(5, 1.5 * conditions))] * conditions]


def first_pool(inputs: Inputs, rng: np.random.Generator) -> Pool:
    return Pool.at(inputs, rng.standard_normal((_POOL, inputs.dimension)))


def focused_pool(inputs: Inputs, lines: SobolLines, g: StandardLimitState, rng: np.random.Generator) -> Pool:
    """Most of it is near the limit state. The rest reaches as far in every direction, where other failures may be."""
    boundary, near_count = lines.boundary, int(_NEAR_SHARE * _POOL)
    centres = lines.nearest if boundary is None else boundary.points
    near = rng.choice(centres, near_count)
    if len(lines.hints):
        near[: near_count // 8] = rng.choice(lines.hints, near_count // 8)
    near += rng.standard_normal(near.shape) * rng.choice(_SCATTER, (near_count, 1))
    wide = wide_samples(lines, _POOL - near_count, rng)
    # The path from the usual inputs to the failures, for other thresholds and times.
    path = len(wide) // 3
    wide[:path] = rng.choice(centres, path) * rng.random((path, 1)) + 0.7 * rng.standard_normal(wide[:path].shape)
    u = np.concatenate([near, wide])
    if boundary is None:
        return Pool.at(inputs, u)
    # Only the sign of the limit state counts, so an error matters less the farther that is from zero.
    weights = 1 / np.hypot(1, g(u) / np.median(boundary.slopes))
    return Pool.at(inputs, u, np.nan_to_num(weights, nan=0.5).clip(_LEAST_WEIGHT))


def wide_samples(lines: SobolLines, count: int, rng: np.random.Generator) -> Array:
    """Ordinary samples, each pushed out along an axis or at random to somewhere within reach of Pf."""
    size = lines.nearest.shape[1]
    reach = float(-special.ndtri(np.clip(min(lines.pf, 1 - lines.pf), 1e-7, 0.1))) + _BEYOND
    u, directions = rng.standard_normal((2, count, size))
    directions[::2] = np.eye(size)[rng.integers(size, size=len(directions[::2]))]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return u + directions * (rng.uniform(-reach, reach, count) - np.sum(u * directions, axis=1))[:, None]


class Sampler:
    """Residual-based importance sampling. The points' weights undo the crowding, so the loss stays an even mean."""

    def __init__(self, equations: Pointwise, rng: np.random.Generator, mapper: Map = map) -> None:
        self.equations, self._rng, self._mapper = equations, rng, mapper
        problem = equations.problem
        self._sobol = qmc.Sobol(len(problem.domain), rng=rng)
        self._unit = self._sobol.random(1024)
        self._placements = [
            Placement(problem.domain, term, equations.singularities, equations.layers) for term in problem.terms
        ]

    def system(self, discretisation: Discretisation, counts: Sequence[int], unbiased: bool = False) -> System:
        """The least-squares problem at about `counts` fresh points for each term.

        Discounting outliers steadies a fit but biases it slightly. An `unbiased` system hardly discounts any.
        """
        ansatz, pool, loss_weights = discretisation
        outlier, candidates = _HUBER_THRESHOLD[unbiased], _CANDIDATES[unbiased]
        sets = []
        for term, (count, by_equation) in enumerate(zip(counts, loss_weights, strict=True)):
            adapt = count > 32
            points, weights = self.even(term, pool, int(count * candidates) if adapt else count)
            weights = np.outer(by_equation, weights) / math.sqrt(len(weights))
            if adapt:
                net = net_at(ansatz, points, self.equations.orders[term], mapper=self._mapper)
                residuals = self.equations.residuals(term, points, net) * weights
                residuals = np.nan_to_num(residuals, nan=0, posinf=0, neginf=0)
                sizes = np.linalg.norm(residuals, axis=0)
                # Huber's weights. No network fits a singularity to its very point, and it must not try to.
                excess = np.maximum(sizes / max(outlier * sizes.mean(), np.finfo(float).tiny), 1)
                kept, chances = self._thinned(sizes, np.argsort(residuals.sum(axis=0)), count)
                points, weights = points[:, kept], weights[:, kept] / np.sqrt(chances * excess[kept])
            sets.append(Collocation(points, weights))
        return System(self.equations, ansatz, sets, self._mapper)

    def even(self, term: int, pool: Pool, count: int) -> tuple[Array, Array]:
        """A point matrix that takes no notice of the residual, and how much each point matters."""
        while len(self._unit) < count:
            self._unit = np.concatenate([self._unit, self._sobol.random(len(self._unit))])
        unit = (self._unit[:count] + self._rng.random(self._unit.shape[1])) % 1
        coordinates = self._placements[term].of(unit, pool.horizon)
        chosen = self._rng.integers(len(pool.weights), size=count)
        weights = pool.weights[chosen] * self._placements[term].weights(coordinates)
        return np.vstack([*coordinates, pool.values[:, chosen]]), weights

    def _thinned(self, sizes: Array, order: np.ndarray, count: int) -> tuple[np.ndarray, Array]:
        """About `count` candidates, and each one's chance. Systematic sampling along `order` adds little noise."""
        importance = 1 + sizes / max(sizes.mean(), np.finfo(float).tiny)
        chances = np.minimum(count * importance / importance.sum(), 1)
        kept = order[np.diff(np.floor(np.cumsum(chances[order]) + self._rng.random()), prepend=0) > 0]
        return kept, chances[kept]
