"""Whether a limit state's value for a sample depends on that sample alone."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...problem.limit_state import as_values
from ..points import Derivative, Use
from ..problem import PhysicsProblem
from ..solution import Solution
from .batches import change_on_reshuffling
from .trial import Batch, size_of

_SAMPLES = 12  # few, since the limit state may be costly
# A size and a level: the fields are outweighed by the inputs, match them, outweigh them, and are all positive.
_FIELDS = ((1e-12, 0.0), (1.0, 0.0), (1e12, 0.0), (100.0, 5.0))
_TOLERANCE = 1e-3  # of g's scatter; chosen, as a solver inside it may iterate until its whole batch has converged
_OFFSET = "offset of the fields"  # no input can have this name


def check_samples_are_separate(problem: PhysicsProblem, limit_state: Callable[[Solution], Any]) -> set[Use]:
    """Returns the fields and derivatives that the limit state asks for."""
    asked, rng = set(), np.random.default_rng(0)

    def stand_in(size: float, name: str, derivative: Derivative, values: Mapping[str, Array]) -> Array:
        """Differs from sample to sample, and crosses zero near the middle of the domain."""
        asked.add((name, derivative))
        shares = [(values[c] - low) / (high - low) - 0.5 for c, (low, high) in problem.domain.items()]
        return size * (np.sum(shares, axis=0) + values[_OFFSET])

    def g(size: float, batch: Batch) -> Array:
        samples = {name: array.copy() for name, array in batch.items()}
        solution = Solution(samples, problem.domain, list(problem.fields), partial(stand_in, size), strict=False)
        try:
            with np.errstate(all="ignore"):
                return as_values(limit_state(solution), size_of(batch))
        except Exception:  # these fields are made up, and the user's code may object to them in any way
            return np.full(size_of(batch), np.nan)

    samples = problem.inputs.sample(_SAMPLES, rng=0)
    for size, level in _FIELDS:
        batch = {**samples, _OFFSET: level + np.linspace(-0.2, 0.3, _SAMPLES)}
        values = g(size, batch)
        if not len(finite := values[np.isfinite(values)]):
            continue
        tolerance = _TOLERANCE * np.median(np.abs(finite - np.median(finite))) + 1e-6 * np.abs(values)
        if not (change_on_reshuffling(partial(g, size), batch, values, rng) > tolerance).any():
            continue
        if not np.allclose(g(size, batch), values, rtol=0, atol=np.nan_to_num(tolerance), equal_nan=True):
            raise ValueError(
                "limit_state gives other values each time for the same samples, so it seems to draw random numbers. "
                "Declare each random quantity in inputs, and read it from s."
            )
        field, along = next(iter(problem.fields)), list(problem.domain)[-1]
        raise ValueError(
            "limit_state mixes the samples: its value for one changes with the others. Each array holds one value for "
            "each of many unrelated samples, so a maximum, mean, sum, sort or index such as [0] over it has no "
            f'meaning. For a peak along a coordinate use s.{field}.max("{along}"); to combine values, use np.maximum, '
            "or stack them and reduce along that new axis."
        )
    return asked
