"""The calls that a method has paid for, kept so that none is lost or made twice."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import listing
from ..core.inputs import Samples
from ..core.marginal import Array
from ..core.problem import Problem
from ..estimators.calls import CountedLimitState


class Known(NamedTuple):
    """Samples by input name, and the limit state there: an array, or for a system one array for each mode."""

    samples: Samples
    values: Any


class Ledger(CountedLimitState):
    """A counted limit state that remembers every point, as a row of `points`, and each mode's own value there."""

    def __init__(self, problem: Problem, max_calls: int) -> None:
        super().__init__(problem, max_calls)
        self.system = problem._system
        self._points: list[Array] = [np.empty((0, self.dimension))]
        self._values: list[Mapping[str, Array]] = [{name: np.empty(0) for name in problem._functions}]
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
    def known(self) -> Known:
        defined = ~np.isnan(self.values)
        values = {name: column[defined] for name, column in self.by_mode.items()}
        return Known(self.problem.inputs._unstack(self.points[defined]), values if self.system else values[""])

    def at(self, samples: Samples, *, allow_nan: bool = False) -> Array:
        points = self.problem.inputs._stack(samples)  # a copy, in case the limit state writes into its arguments
        values = super().at(samples, allow_nan=allow_nan)
        self._points.append(points)
        self._values.append(dict(self._latest) if self.system else {"": values.copy()})
        return self._joined(self._values[-1])

    def at_points(self, points: Array) -> Array:
        inputs, size = self.problem.inputs, self.largest_batch
        batches = [points[start : start + size].copy() for start in range(0, len(points), size)]
        return np.concatenate([self.at(inputs._unstack(batch)) for batch in batches])

    def add_known(self, known: Any) -> None:
        """Take in calls made earlier, before any new one. They do not count toward `max_calls`."""
        if not (isinstance(known, tuple | list) and len(known) == 2 and isinstance(known[0], Mapping)):
            raise TypeError('known must be a pair (samples, values), as in ({"load": loads}, margins).')
        inputs, given = self.problem.inputs, known[1]
        samples = inputs._complete(known[0])
        for name, constant in inputs._constants.items():
            if (samples[name] != constant).any():
                raise ValueError(f"known has other values of {name!r} than this problem's {constant:g}. Drop those.")
        points = inputs._stack(samples)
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

    @contextmanager
    def kept_on_error(self) -> Iterator[None]:
        """Whatever ends a method, its exception carries the calls made so far."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, KeyboardInterrupt):
                self.problem._calling.stopped()
            if self.calls:
                error.known = self.known  # type: ignore[union-attr]
                error.add_note(
                    f"The {self.calls:,} calls made so far are kept in this exception's .known, "
                    "which rt.active_learning(..., known=...) can go on from."
                )
            raise

    def _in_common_units(self, by_mode: dict[str, Array]) -> dict[str, Array]:
        self._latest = by_mode
        return by_mode

    def _joined(self, by_mode: Mapping[str, Array]) -> Array:
        """One value for a system, with each mode in units of its first scatter so that none drowns the rest."""
        if not self.system:
            return by_mode[""]
        for name, values in by_mode.items():
            if name not in self._units and len(finite := values[np.isfinite(values)]):
                self._units[name] = float(finite.std()) or abs(float(finite[0])) or 1.0
        return self.system.combine({name: values / self._units.get(name, 1.0) for name, values in by_mode.items()})
