"""The memory and the time that a sample takes, counted from the size of its system."""

import numpy as np

from .discretisation import Discretisation
from .linear import LinearSolver

_WORKING_BYTES, _STORED_BYTES = 2**25, 2**27  # the first stays near the cache, and the second far below 2 GiB


def batch_size(space: Discretisation, solver: LinearSolver, stages: int, stored: int) -> int:
    """For this many evaluations at once, and this many stored copies of the unknowns."""
    working = 8 * stages * len(space.assembly.rows) * (8 if solver.banded else 20)
    return int(np.clip(min(_WORKING_BYTES // working, _STORED_BYTES // (8 * stored * space.size)), 1, 4096))


def seconds(space: Discretisation, solver: LinearSolver, evaluations: float, factorisations: float) -> float:
    """Fitted to timings of the benchmarks on one core; they are within a factor of about three."""
    entries, kept = len(space.assembly.rows), space.size - space.eliminated
    factorising = entries * (5e-8 if solver.banded else 2e-7 if solver.square else 4e-7)
    filling = 1e-8 * kept**2 if len(space.formulation.space) == 3 else 0  # as in nested dissection
    return evaluations * 3e-8 * entries + factorisations * (factorising + filling)
