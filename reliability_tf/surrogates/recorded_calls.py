"""The calls that a method has paid for, kept so that none is lost or made twice."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import listing
from ..estimators.calls import UNKNOWN, CountedLimitState, describe_failed_calls, mode_scale
from ..execution.samples import Samples
from ..problem.problem import Problem


class Known(NamedTuple):
    """Calls that have been made, as the pair that `known=` of `rt.active_learning` takes.

    Attributes:
        samples: An array for each input, by name.
        values: The limit state there: an array, or for a system an array for each mode.
    """

    samples: Samples
    values: Any


class RecordedLimitState(CountedLimitState):
    """A counted limit state that remembers every point, as a row of `points`, and each mode's own value there.

    With on_error="bound" a failed call is NaN, unless a system's other modes decide the outcome.
    """

    def __init__(self, problem: Problem, max_calls: int) -> None:
        super().__init__(problem, max_calls, bounding=True)
        self._in_turn = not (problem.evaluation.vectorized or problem.evaluation.calling.in_parallel)
        self.system = problem.evaluation.system
        self._points: list[Array] = [np.empty((0, self.dimension))]
        self._values: list[Mapping[str, Array]] = [{name: np.empty(0) for name in problem.evaluation.functions}]
        self._latest: Mapping[str, Array] = {}
        self._units: dict[str, float] = {}

    @property
    def points(self) -> Array:
        return np.concatenate(self._points)

    @property
    def by_mode(self) -> dict[str, Array]:
        """The values of a plain limit state go under the name ""."""
        return {name: np.concatenate([batch[name] for batch in self._values]) for name in self._values[0]}

    @property
    def values(self) -> Array:
        return self._joined(self.by_mode)

    @property
    def defined(self) -> NDArray[np.bool_]:
        """The points at which every mode gave a value."""
        return ~np.logical_or.reduce(np.isnan(list(self.by_mode.values())))

    @property
    def known(self) -> Known:
        defined = self.defined
        values = {name: column[defined] for name, column in self.by_mode.items()}
        return Known(self.samples(defined), values if self.system else values[""])

    def at(self, samples: Samples, *, allow_nan: bool = False, scattered: bool = True) -> Array:
        points = self.problem.inputs.joint.stack(samples)  # a copy, in case the limit state writes into its arguments
        # Calls that are made in turn are asked for in turn, so that Ctrl-C or a crash loses none that has finished.
        size, finished, failed_modes = 1 if self._in_turn else max(len(points), 1), [], []
        try:
            for start in range(0, max(len(points), 1), size):
                part = {name: column[start : start + size] for name, column in samples.items()}
                values = super().at(part, allow_nan=allow_nan)
                if self.bounding:
                    values = np.where(values == UNKNOWN, np.nan, values)
                finished.append(self._latest if self.system else {"": values})
                failed_modes.append(self.failed_modes)
        finally:
            if finished:
                self._points.append(points[: size * len(finished)])
                self._values.append({name: np.concatenate([part[name] for part in finished]) for name in finished[0]})
        self.failed_modes = np.concatenate(failed_modes)
        return self._joined(self._values[-1])

    def samples(self, rows: Any = slice(None)) -> Samples:
        return self.problem.inputs.joint.unstack(self.points[rows])

    def modes_at(self, u: Array) -> dict[str, Array]:
        """Each mode's values at points that a search chose, where NaN is accepted."""
        self(u, allow_nan=True)
        return {name: column[len(column) - len(u) :] for name, column in self.by_mode.items()}

    def at_points(self, points: Array) -> Array:
        inputs, size = self.problem.inputs, self.largest_batch
        batches = [points[start : start + size].copy() for start in range(0, len(points), size)]
        return np.concatenate([self.at(inputs.joint.unstack(batch)) for batch in batches])

    def add_known(self, known: Any) -> None:
        """Take in calls made earlier, before any new one. They do not count toward `max_calls`."""
        if not (isinstance(known, tuple | list) and len(known) == 2 and isinstance(known[0], Mapping)):
            raise TypeError('known must be a pair (samples, values), as in ({"load": loads}, margins).')
        inputs, given = self.problem.inputs, known[1]
        samples = inputs.joint.complete(known[0])
        for name, constant in inputs.joint.constants.items():
            if (samples[name] != constant).any():
                raise ValueError(f"known has other values of {name!r} than this problem's {constant:g}. Drop those.")
        points = inputs.joint.stack(samples)
        if not isinstance(given, Mapping):
            if len(points):  # the modes cannot be told apart in these, so the system is learnt as one function
                self.system, self._values = None, [{"": np.empty(0)}]
            given = {"": given}
        elif not self.system or set(given) != set(self.modes):
            raise ValueError(f"known has values for {listing(given)}, but the modes are {listing(self.modes)}.")
        values = {name: np.asarray(column, dtype=float) for name, column in given.items()}
        for column in values.values():
            if column.shape != (len(points),):
                raise ValueError(f"known has {len(points)} samples, but values of shape {column.shape}. Give one each.")
        if not np.isfinite(points).all() or any(np.isnan(column).any() for column in values.values()):
            raise ValueError("known holds a NaN, or an infinite sample. Leave out the calls that gave no value.")
        if len(points):
            once = np.sort(np.unique(points, axis=0, return_index=True)[1])
            self._points.append(points[once])
            self._values.append({name: column[once] for name, column in values.items()})

    def describe_failed(self, if_safe: float | None) -> str:
        failed = int(np.isnan(self.values).sum())
        return describe_failed_calls(failed, self.calls, if_safe) if failed else ""

    @contextmanager
    def kept_on_error(self) -> Iterator[None]:
        """Whatever ends a method, its exception carries the calls made so far."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, KeyboardInterrupt):
                self.problem.evaluation.calling.stopped()
            if self.calls:
                error.known = self.known  # type: ignore[union-attr]
                error.add_note(
                    f"The {self.calls:,} calls made so far are kept in this exception's .known, "
                    "which rt.active_learning(..., known=...) can go on from."
                )
            raise

    def _in_common_units(self, by_mode: dict[str, Array], scattered: bool) -> dict[str, Array]:
        self._latest = by_mode
        return by_mode

    def _joined(self, by_mode: Mapping[str, Array]) -> Array:
        """One value for a system, with each mode in units of its first scatter so that none drowns the rest."""
        if not self.system:
            return by_mode[""].copy()
        for name, values in by_mode.items():
            if name not in self._units and np.isfinite(values).any():
                self._units[name] = mode_scale(values)
        scaled = {name: values / self._units.get(name, 1.0) for name, values in by_mode.items()}
        return self._despite_failed_calls(scaled, np.nan) if self.bounding else self.system.combine(scaled)
