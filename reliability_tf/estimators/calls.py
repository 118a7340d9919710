"""The limit state as the estimators see it: in standard normal space, with every call counted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import check_count
from ..execution.samples import Samples
from ..inputs.limits import discrete_among
from ..problem.problem import Problem, check_problem

_BATCH_VALUES = 2**18  # 2 MiB of samples: large enough to amortise Python, small enough to stay in cache
_SMALLEST_BATCH = 256
_SOLVER_BATCH, _SOLVER_VALUES = 2048, 2**22  # the direct solver needs such batches to fill its threads; 32 MiB at most
_SCALING_SAMPLES = 30  # a standard deviation from 30 values is within about 13%, which is enough for a unit
_SCATTERED = 0.4  # a standard deviation; central differences of that many points have at most 0.26

# Stands for the value of a failed call. It counts as a failure, and stays recognisable wherever values are copied.
UNKNOWN = -np.finfo(float).max


class CallsSpent(Exception):
    """The next batch would exceed `max_calls`."""


class CountedLimitState:
    """After each call, `failed_modes` says which modes failed at each point; without a system it has no columns.

    A method that can count a failed call both ways says `bounding`. If the problem has on_error="bound", it then gets
    `UNKNOWN` for such a call, or NaN where it allows that. Any other method gets an error.
    """

    def __init__(
        self, problem: Problem, max_calls: int, on_batch: Callable[[], None] = lambda: None, *, bounding: bool = False
    ) -> None:
        check_problem(problem)
        problem.evaluation.calling.begin()
        self.problem = problem
        self.dimension = problem.inputs.dimension
        self.max_calls = check_count(max_calls, "max_calls")
        self.largest_batch = max(
            _BATCH_VALUES // self.dimension if problem.evaluation.vectorized else 0, _SMALLEST_BATCH
        )
        if problem.evaluation.solved:
            self.largest_batch = max(self.largest_batch, min(_SOLVER_BATCH, _SOLVER_VALUES // self.dimension))
        self.calls = 0
        self.failed_calls = 0
        self.bounding = bounding and problem.evaluation.calling.goes_on
        self._done_in_batch = 0
        self.modes = list(problem.evaluation.functions) if problem.evaluation.system else []
        self.failed_modes: NDArray[np.bool_] = np.empty((0, len(self.modes)), bool)
        self._scales: dict[str, float] = {}
        self._on_batch = on_batch

    @property
    def remaining(self) -> int:
        return self.max_calls - self.calls

    @property
    def finished(self) -> int:
        """The calls so far, with those of a slow batch that is under way."""
        return self.calls + self._done_in_batch // len(self.problem.evaluation.functions)

    @property
    def used(self) -> NDArray[np.bool_]:
        """Which variables reach an input that the limit state takes."""
        return self.problem.inputs.joint.variables_of(self.problem.evaluation.arguments)

    @property
    def discrete(self) -> list[str]:
        """The discrete inputs on which the limit state depends. They make it a staircase."""
        return discrete_among(self.problem.inputs, self.problem.evaluation.arguments)

    @contextmanager
    def allowance(self, calls: float) -> Iterator[None]:
        """Leave the block, quietly, when it has used this many calls."""
        whole, self.max_calls = self.max_calls, int(min(self.max_calls, self.calls + calls))
        try:
            with suppress(CallsSpent):
                yield
        finally:
            self.max_calls = whole

    def __call__(self, u: Array, *, allow_nan: bool = False) -> Array:
        if len(u) > self.remaining:
            raise CallsSpent
        values, failed_modes = np.empty(len(u)), np.empty((len(u), len(self.modes)), bool)
        for start in range(0, len(u), self.largest_batch):
            rows = slice(start, start + self.largest_batch)
            # A stencil or a line does not show the modes' scatter, and their units must not change within a search.
            scattered = not self.modes or bool(self._scales) or bool(u[rows].std(axis=0).mean() > _SCATTERED)
            samples = self.problem.inputs.from_standard(u[rows])
            values[rows] = self.at(samples, allow_nan=allow_nan, scattered=scattered)
            failed_modes[rows] = self.failed_modes
        self.failed_modes = failed_modes
        return values

    def at(self, samples: Samples, *, allow_nan: bool = False, scattered: bool = True) -> Array:
        """One batch of physical samples."""
        problem = self.problem
        by_mode = problem.evaluation.by_mode(
            samples, allow_nan=allow_nan, allow_failed=self.bounding, on_done=self._done
        )
        scaled = self._in_common_units(by_mode, scattered) if self.modes else by_mode
        values = problem.evaluation.combine(scaled)
        if problem.evaluation.calling.goes_on:
            self.failed_calls += int(np.isnan(values).sum())
        if self.bounding:
            values = self._despite_failed_calls(scaled, np.nan if allow_nan else UNKNOWN)
        self.failed_modes = np.array([by_mode[name] <= 0 for name in self.modes], bool).reshape(-1, len(values)).T
        self.calls, self._done_in_batch = self.calls + len(values), 0
        self._on_batch()
        return values

    def _done(self, count: int) -> None:
        self._done_in_batch += count
        self._on_batch()

    def _despite_failed_calls(self, by_mode: dict[str, Array], unknown: float) -> Array:
        """A system's other modes may decide the outcome, whichever way the missing one went."""
        worst, best = (
            self.problem.evaluation.combine(
                {name: np.where(np.isnan(values), end, values) for name, values in by_mode.items()}
            )
            for end in (-np.inf, np.inf)
        )
        return np.where(best <= 0, best, np.where(worst > 0, worst, unknown))

    def _in_common_units(self, by_mode: dict[str, Array], scattered: bool) -> dict[str, Array]:
        """Divide each mode by its scatter in the first large batch, or the one in the smallest units would lead."""
        if scattered and not self._scales and len(by_mode[self.modes[0]]) >= _SCALING_SAMPLES:
            for name, values in by_mode.items():
                self._scales[name] = mode_scale(values)
        return {name: values / self._scales.get(name, 1.0) for name, values in by_mode.items()}


def mode_scale(values: Array) -> float:
    """The scatter of a mode's finite values, or failing that their size."""
    finite = values[np.isfinite(values)]
    return (float(finite.std()) or abs(float(finite[0])) or 1.0) if len(finite) else 1.0


def describe_failed_calls(failed: int, calls: int, if_safe: float | None) -> str:
    """`if_safe` is Pf with all failed calls counted as safe, or `None` if Pf rests on none of them."""
    count = f"{failed:,} of the {calls:,} calls gave no value"
    if if_safe is None:
        return f"{count}, but the estimate rests on none of those."
    return f"{count}. Pf counts them as failures, and would be {if_safe:.3g} if all were safe; the interval spans both."
