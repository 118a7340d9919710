"""Limit states that are plain formulas, from Gomes (2024) and Li, Feng and Wang (2023)."""

from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.checks import check_count, check_number
from ..inputs.distributions import iid, normal
from ..problem.problem import Problem
from ._benchmark import Benchmark


def four_branches() -> Benchmark:
    """A series system of two parabolas and two planes, in the standard normal x1 and x2 (Gomes 2024, Eq. 9).

    It is one function, not an `rt.series`, so a method has to find the four branches for itself.
    """
    return Benchmark(Problem({name: normal(mean=0, std=1) for name in ("x1", "x2")}, _least_branch))


def oscillator() -> Benchmark:
    """An undamped mass m on springs c1 and c2, under a pulse F1 of length t1 (Gomes 2024, Eq. 10 and Table 2).

    It fails when its largest displacement reaches three times r, at which a spring yields.
    """
    moments = {"m": (1, 0.05), "c1": (1, 0.1), "c2": (0.1, 0.01), "r": (0.5, 0.05), "F1": (1, 0.2), "t1": (1, 0.2)}
    return Benchmark(Problem({name: normal(mean=mean, std=std) for name, (mean, std) in moments.items()}, _travel_left))


def linear_sum(*, size: int = 50, beta: float = 3.5, alternating: bool = False) -> Benchmark:
    """The limit state beta √size - ΣZ, in `size` standard normal variables Z (Li et al. 2023, Eq. 27).

    Its Pf is Φ(-beta).

    `alternating` subtracts every second variable. That leaves Pf as it is, but the mean of Z no longer decides it.
    """
    size = check_count(size, "size")
    signs = (-1.0 if alternating else 1.0) ** np.arange(size)
    capacity = check_number(beta, "beta") * np.sqrt(size)
    return Benchmark(Problem({"Z": iid(normal(mean=0, std=1), size)}, partial(_less_sum, capacity, signs)))


def _least_branch(x1: Array, x2: Array) -> Array:
    along, across = np.abs(x1 + x2) / np.sqrt(2), np.abs(x1 - x2)
    return np.minimum(3 + 0.1 * across**2 - along, 6 / np.sqrt(2) - across)


def _travel_left(m: Array, c1: Array, c2: Array, r: Array, F1: Array, t1: Array) -> Array:
    frequency = np.sqrt((c1 + c2) / m)
    return 3 * r - np.abs(2 * F1 / (m * frequency**2) * np.sin(frequency * t1 / 2))


def _less_sum(capacity: float, signs: Array, Z: Array) -> Array:
    return capacity - Z @ signs
