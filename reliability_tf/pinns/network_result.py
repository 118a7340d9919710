"""What the results of all physics-informed methods can do."""

import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.archive import StrPath
from ..base.arrays import Array
from ..base.checks import Seed
from ..base.errors import ReliabilityWarning, warn
from ..base.progress import Report
from ..equations.problem import try_limit_state
from ..estimators.study import SamplingResult
from ..problem.result import Result
from ..training.history import History
from .trained import Trained, write_trained
from .verification import verified

_MOST_VALUES = 10_000


@dataclass(frozen=True, eq=False)
class Curve:
    """Pf against a threshold, a time or any other value, from `sweep`.

    Attributes:
        values: As given.
        pf: Pf at each value.
        low: The lower end of its 95% interval.
        high: The upper end.
        converged: Whether that point converged.
    """

    values: Array
    pf: Array
    low: Array
    high: Array
    converged: NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NetworkResult(Result):
    """A result with a trained network.

    Attributes:
        model: The trained `tf.keras.Model`; `model({"t": t, "Z": z})` returns the fields by name.
        history: The loss and a rough Pf through the training, and why each stage stopped.
        settings: The settings that it was trained with.
    """

    model: Any
    history: History
    settings: Mapping[str, Any]
    _trained: Trained
    _limit_state: Callable[[Any], Any]

    def reassess(self, limit_state: Callable[[Any], Any]) -> "NetworkResult":
        """Pf for another limit state, from the same network."""
        raise NotImplementedError

    def sweep(self, limit_state: Callable[[Any, float], Any], values: ArrayLike, **options: Any) -> Curve:
        """Pf for `limit_state(s, value)` at each value, such as a threshold or a time.

        `options` go to `reassess`, but a `max_seconds` is for the whole curve. A value that there is no time for has
        a Pf of NaN, and an interval of 0 to 1.
        """
        started = time.monotonic()
        grid = np.array(values, dtype=float)
        if grid.ndim != 1 or not 0 < len(grid) <= _MOST_VALUES or not np.isfinite(grid).all():
            raise ValueError(f"values must be a list of 1 to {_MOST_VALUES:,} finite numbers.")
        limit_states = [_with_value(limit_state, value) for value in grid.tolist()]
        for index in (grid.argmin(), grid.argmax()):  # a time outside the domain should not wait for its turn
            try_limit_state(self.model.problem, limit_states[index])

        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
            rows = [
                (each.pf, *(each.interval or (math.nan, math.nan)), each.converged)
                for each in self._reassessed(limit_states, started, **options)
            ]
        left_out = len(grid) - len(rows)
        rows += [(math.nan, 0.0, 1.0, False)] * left_out
        pf, low, high, converged = map(np.array, zip(*rows, strict=True))
        if not converged.all():
            warn(
                f"{np.sum(~converged)} of {len(grid)} points did not converge, the first at {grid[~converged][0]:g}. "
                "See the curve's intervals; reassess at one such value gives the cause."
                + f" max_seconds ran out before the last {left_out}."
                * bool(left_out)
            )
        return Curve(grid, pf, low, high, converged)

    def _reassessed(
        self, limit_states: Sequence[Callable[[Any], Any]], started: float, **options: Any
    ) -> Iterator["NetworkResult"]:
        """A result for each in turn, for a call that `started` at this `time.monotonic`."""
        return (self.reassess(each, **options) for each in limit_states)

    def verify(
        self, *, cov: float = 0.01, max_calls: int = 1_000_000, progress: bool | Report = True, rng: Seed = None
    ) -> SamplingResult:
        """Pf by `rt.estimate` on the equations, solved directly, with a message that says whether the network agrees.

        Its Pf and interval do not rest on the network, so they hold however wrong that is. The arguments are those of
        `rt.estimate`, but the seed is by default that of the training.
        """
        seed = np.random.default_rng([self.settings["seed"], 3]) if rng is None else rng
        options = {"cov": cov, "max_calls": max_calls, "progress": progress, "rng": seed}
        return verified(self, self.model.problem, self._limit_state, **options)

    def save(self, path: StrPath) -> None:
        """Store the weights, settings and history in one file, for `rt.load`. No function is stored."""
        write_trained(path, self._trained)


def _with_value(limit_state: Callable[[Any, float], Any], value: float) -> Callable[[Any], Any]:
    return lambda s: limit_state(s, value)
