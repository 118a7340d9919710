"""A threshold and its Pf, from a family's own response. Of the library, only the map to the inputs is used."""

import math
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats
from scipy.optimize import elementwise

from .case import Case

Function = Callable[[np.ndarray], np.ndarray]

_SAMPLING, _DISCRETISATION = 8e-4, 5e-4  # relative errors in Pf, which together stay under 0.1%
_SEQUENCES = 12  # independent Sobol sequences, whose scatter gives the standard error
_MOST_LINES = 2**14  # in each sequence
_BAND = 0.1  # in standard deviations. The usual scan stepped over bands that held 7% of a Pf
_FINEST = 16
_BATCH = 2048  # keeps a batch's time histories under about 100 MB


class Reference(NamedTuple):
    threshold: float
    pf: float
    error: float


class Demand:
    """A case's response in standard normal space, with the sign that makes it grow toward failure."""

    def __init__(self, case: Case) -> None:
        self.case, self.inputs = case, case.problem(0.0).inputs
        self.sign = -1 if case.fails_low else 1
        self.dimension = self.inputs.dimension
        # Points further out, where an input may make no sense, are drawn in. That moves Pf by at most 1e-10.
        self.radius = stats.chi.isf(1e-10, self.dimension)

    def __call__(self, u: np.ndarray, resolution: int = 1) -> np.ndarray:
        u = u * self.radius / np.maximum(np.linalg.norm(u, axis=1, keepdims=True), self.radius)
        values = []
        for batch in np.array_split(u, math.ceil(len(u) / _BATCH)):
            values.append(self.case.response(SimpleNamespace(**self.inputs.from_standard(batch)), resolution))
        demand = self.sign * np.concatenate(values)
        if not np.isfinite(demand).all():
            raise ArithmeticError(f"The response is undefined at u = {u[~np.isfinite(demand)][0]}.")
        return demand


def reference(case: Case, target: float, rng: np.random.Generator) -> Reference:
    """Round the threshold whose Pf is about `target`, and integrate along lines through all of its failure regions."""
    demand = Demand(case)
    threshold, failures, weights = _pilot(demand, target, rng)
    centre = np.average(failures, axis=0, weights=weights)
    direction = np.eye(demand.dimension)[0] if case.oscillates else centre / np.linalg.norm(centre)
    across = linalg.null_space(direction[None])

    # The lines are spread as the failures are, and never less widely than the inputs, which bounds their weights.
    offsets = (failures - centre) @ across
    variances, axes = np.linalg.eigh(offsets.T * weights @ offsets / weights.sum())
    across, spread = across @ axes[:, ::-1], 1.1 * np.sqrt(np.maximum(variances[::-1], 1))
    beta = -special.ndtri(target)
    scan = np.array([-8, -beta, 0, beta - 1.2, beta - 0.4, beta + 0.4, beta + 1.5, 8])
    if case.banded:
        scan = np.r_[-8, -beta, 0, np.arange(beta - 1.2, beta + 1.6, _BAND), 8]

    def lines(z: np.ndarray, resolution: int) -> np.ndarray:
        feet = centre @ across + spread * z
        ratio = spread.prod() * np.exp((z**2 - feet**2).sum(axis=1) / 2)
        return ratio * _along(partial(demand, resolution=resolution), threshold, feet @ across.T, direction, scan)

    resolution, bias = _resolve(partial(lines, rng.standard_normal((24, len(spread)))))
    pf, scatter = _integrate(partial(lines, resolution=resolution), len(spread), rng)
    if abs(pf - weights.sum()) > 6 * np.linalg.norm(weights):
        raise ArithmeticError(f"The lines give {pf:.4g} but the pilot {weights.sum():.4g}, so one misses a region.")
    return Reference(demand.sign * threshold, pf, math.hypot(scatter, bias))


def _pilot(demand: Demand, target: float, rng: np.random.Generator) -> tuple[float, np.ndarray, np.ndarray]:
    """A round threshold, with failed points and their weights, from a wide normal and two that move toward failure."""
    size, count = demand.dimension, 512 if demand.dimension <= 4 else 4096
    densities = [stats.multivariate_normal(np.zeros(size), 2.5**2)]
    u, values = np.empty((0, size)), np.empty(0)
    for _ in range(3):
        fresh = densities[-1].rvs(count, random_state=rng).reshape(count, size)
        u, values = np.vstack([u, fresh]), np.append(values, demand(fresh))
        weights = stats.norm.pdf(u).prod(axis=1) / (count * sum(density.pdf(u) for density in densities))
        order = np.argsort(-values)
        quantile = values[order[np.searchsorted(np.cumsum(weights[order]), target)]]
        failed = values >= quantile
        densities.append(stats.multivariate_normal(np.average(u[failed], axis=0, weights=weights[failed]), 1.2**2))
    # The last digit is at most the distance to the quantile of twice the target, so rounding keeps Pf near it.
    gap = quantile - values[order[np.searchsorted(np.cumsum(weights[order]), 2 * target)]]
    threshold = round(float(quantile), -math.floor(math.log10(gap)))
    return threshold, u[values >= threshold], weights[values >= threshold]


def _along(demand: Function, threshold: float, feet: np.ndarray, direction: np.ndarray, scan: np.ndarray) -> np.ndarray:
    """The probability of failure on each line, with every crossing that the scan brackets."""

    def excess(distance: np.ndarray, line: np.ndarray) -> np.ndarray:
        return demand(feet[line.astype(int)] + distance[:, None] * direction) - threshold

    every = np.arange(len(feet))
    failed = excess(np.tile(scan, len(feet)), np.repeat(every, len(scan))).reshape(len(feet), -1) >= 0
    line, cell = np.nonzero(failed[:, 1:] != failed[:, :-1])
    probability = failed[:, 0].astype(float)
    if len(line):
        roots = elementwise.find_root(excess, (scan[cell], scan[cell + 1]), args=(line,), tolerances={"xatol": 1e-5})
        np.add.at(probability, line, np.where(failed[line, cell], -1, 1) * special.ndtr(-roots.x))
    return probability


def _resolve(lines: Callable[[int], np.ndarray]) -> tuple[int, float]:
    """A resolution and its relative error in Pf, which is 4/3 of the change on doubling it if the order is two."""
    resolution, coarse = 1, lines(1)
    while True:
        fine = lines(2 * resolution)
        bias = 4 / 3 * float(np.abs(fine - coarse).sum() / fine.sum())
        if bias <= _DISCRETISATION or resolution == _FINEST:
            return resolution, bias
        resolution, coarse = 2 * resolution, fine


def _integrate(function: Function, dimension: int, rng: np.random.Generator) -> tuple[float, float]:
    """The mean over standard normal points, and its relative standard error."""
    if dimension == 0:
        return float(function(np.empty((1, 0)))[0]), 0.0
    sequences = [stats.qmc.Sobol(dimension, rng=rng) for _ in range(_SEQUENCES)]
    sums, count = np.zeros(_SEQUENCES), 0
    while True:
        more = max(count, 32)
        points = np.vstack([sequence.random(more) for sequence in sequences]) + 2.0**-31  # a point may be exactly 0
        sums, count = sums + function(special.ndtri(points)).reshape(_SEQUENCES, more).sum(axis=1), count + more
        error = float(stats.sem(sums) / sums.mean())
        if error <= _SAMPLING or count == _MOST_LINES:
            return float(sums.mean() / count), error
