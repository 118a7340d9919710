"""Pf through a training, for the claims about convergence."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy import special

import reliability_tf as rt

from ..harness.store import write_atomically

_NORMAL_GRID = np.linspace(-5, 5, 1001)


class Course:
    """Pf by epoch. It is kept in a file beside the checkpoint, to outlast a resumption.

    With one random input it is an integral, and otherwise the share of the trial's `population` that fails.
    """

    def __init__(self, path: Path, problem: "rt.PhysicsProblem", population: int, seed: int) -> None:
        self._path, self._inputs = path, problem.inputs
        self._samples = self._inputs.sample(population, rng=seed) if self._inputs.dimension > 1 else None
        self._pf: dict[int, float] = {}
        with suppress(OSError, ValueError):
            self._pf = dict(json.loads(path.read_bytes()))

    def note(self, epoch: int, surrogate: rt.Problem) -> None:
        if self._samples is not None and epoch % (10 if epoch < 100 else 100):  # it costs some ten epochs a time
            return
        try:
            pf = (
                self._integral(surrogate)
                if self._samples is None
                else (surrogate.evaluate(**self._samples) <= 0).mean()
            )
        except rt.EvaluationError:  # Burgers has no front until the network crosses zero
            pf = 0.0
        self._pf[epoch] = float(f"{pf:.5g}")
        write_atomically(self._path, json.dumps(list(self._pf.items())).encode())

    def ending_at(self, epoch: int, pf: float, pf_same_samples: float) -> list[tuple[int, float]]:
        """The pairs of epoch and Pf. The population's own sampling error, known from the last epoch, is divided out."""
        if self._samples is None:
            return sorted(self._pf.items())
        factor = pf / pf_same_samples if pf_same_samples else 1.0
        return sorted(({at: float(f"{factor * share:.5g}") for at, share in self._pf.items()} | {epoch: pf}).items())

    def _integral(self, surrogate: rt.Problem) -> float:
        """Of the normal density over where g, taken as linear between the grid's points, is negative."""
        g = surrogate.evaluate(**self._inputs.from_standard(_NORMAL_GRID[:, None]))
        failing = -np.minimum(g[:-1], 0) - np.minimum(g[1:], 0)
        shares = failing / np.maximum(np.abs(g[:-1]) + np.abs(g[1:]), np.finfo(float).tiny)
        return shares @ np.diff(special.ndtr(_NORMAL_GRID))
