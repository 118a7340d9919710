"""The Gaussian-process posterior of a limit state, calibrated by its own prediction errors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Array
from ..inputs.inputs import Inputs
from ..problem.system import System
from .designs import Tail, in_standard_space
from .envelope import Process, count_pieces, tuned
from .kriging import Kriging
from .trends import Trends

_RECENT = 10  # residuals. Chosen: fewer are noisy, and more remember errors that have been learnt
_LARGEST_RESIDUAL = 10.0  # so that one discovery does not drown all that is known
_TUNING_GROWTH = 1.15  # of the design. Chosen: more often costs time, and less often costs calls
_CHUNK = 2**14

Values = Mapping[str, Array]


def has_value(mode: str) -> str:
    """The name of the process that is positive where a mode's calls succeed, and negative where they fail."""
    return f"{mode}\n has a value"


@dataclass(frozen=True)
class Posterior:
    """One Gaussian process for each mode of a `system`, or one named "" for a plain limit state.

    Each new call is predicted before it is learnt. If the latest of those `residuals` are larger than a process
    said they would be, its standard deviation is widened to match. `tails` are places that no slope leads to,
    but where the limit state is known to differ.
    """

    processes: Mapping[str, Process]
    system: System | None
    size: int
    tuned_at: int
    residuals: Values = field(default_factory=dict)
    tails: tuple[Tail, ...] = ()

    @classmethod
    def first(cls, inputs: Inputs, system: System | None, u: Array, values: Values) -> "Posterior":
        trends = Trends(inputs)
        processes = {name: Kriging.first(trends, u, column) for name, column in values.items()}
        return cls(processes, system, len(u), len(u), {name: np.empty(0) for name in values})

    def updated(self, u: Array, values: Values, switches: Mapping[str, tuple[Tail, ...]]) -> "Posterior":
        """With the rows beyond `size` learnt. Tuning is slow, so it waits for the design to grow or mispredict.

        New `switches` explain a mode's earlier residuals, and its predictions are then tested anew.
        """
        processes: dict[str, Process] = {}
        residuals: dict[str, Array] = {}
        largest, changed = 0.0, False
        for name, column in values.items():
            if (old := self.processes.get(name)) is None:
                processes[name] = Kriging.first(next(iter(self.processes.values())).trends, u, column)
                residuals[name] = np.empty(0)
                continue
            if switches.get(name):
                processes[name], residuals[name] = old.split(switches[name]).given(u, column).tuned(), np.empty(0)
                continue
            processes[name], residuals[name] = old.given(u, column), self.residuals[name]
            changed |= processes[name].censored != old.censored or processes[name].plateaus.shift != old.plateaus.shift
            if len(rows := self.size + np.flatnonzero(~np.isnan(column[self.size :]))):
                errors, deviations = old.errors(u[rows], column[rows])
                residuals[name] = np.concatenate([residuals[name], errors / deviations])
                largest = max(largest, np.abs(errors / deviations).max())
        tails = sum(switches.values(), self.tails)
        posterior = replace(self, processes=processes, size=len(u), residuals=residuals, tails=tails)
        grown = len(u) / self.tuned_at
        return (
            posterior.tuned() if grown >= _TUNING_GROWTH or ((largest > 4 or changed) and grown > 1.04) else posterior
        )

    def tuned(self) -> "Posterior":
        if self.tuned_at == self.size:
            return self
        processes = {name: tuned(process) for name, process in self.processes.items()}
        residuals = dict(self.residuals)
        for name, process in processes.items():
            if count_pieces(process) != count_pieces(self.processes[name]):  # its predictions must be tested anew
                residuals[name] = np.empty(0)
        return replace(self, processes=processes, tuned_at=self.size, residuals=residuals)

    @property
    def checks(self) -> int:
        """How many predictions have been tested, for the mode with the fewest."""
        return min(len(self.residuals[name]) for name in self.modes)

    @property
    def modes(self) -> list[str]:
        return list(dict(self.system.modes())) if self.system else [""]

    @property
    def directions(self) -> Array | None:
        """An orthonormal basis of all the modes' reduced spaces, if there are any."""
        each = [process.model.directions for process in self.processes.values() if process.model.directions is not None]
        return np.linalg.qr(np.column_stack(each + [tail.direction for tail in self.tails]))[0] if each else None

    def inflation(self, name: str) -> float:
        recent = np.abs(self.residuals[name][-_RECENT:]).clip(max=_LARGEST_RESIDUAL)
        return max(float(np.sqrt(np.mean(recent**2))), 1.0) if len(recent) else 1.0

    @property
    def calibration(self) -> float:
        """The recent errors as a share of the standard deviations claimed. Bounds show too few errors to tell."""
        shares = [
            1.0
            if process.censored or len(recent := self.residuals[name][-3 * _RECENT :]) < _RECENT
            else np.sqrt(np.mean(recent**2)) / self.inflation(name)
            for name, process in self.processes.items()
        ]
        return float(np.clip(max(shares), 0.3, 1))

    def scores(self, u: Array) -> dict[str, Array]:
        """For each mode, how many standard deviations it is on the safe side."""
        return {name: mean / deviation for name, (mean, deviation) in self._predictions(u).items()}

    def margin(self, u: Array, deviations: float = 0.0) -> Array:
        """The limit state on the processes' own scale, lowered by some standard deviations."""
        if not deviations:
            return self.combine({name: process.mean(u) for name, process in self.processes.items()})
        return self.combine({name: mean - deviations * sd for name, (mean, sd) in self._predictions(u).items()})

    def combine(self, values: Values, *, failed_calls_safe: bool = False) -> Array:
        """A minimum or maximum keeps the sign of a system whatever each mode is divided by, so scores combine too."""
        modes = {name: values[name] for name in self.modes}
        for name, own in modes.items():
            if (defined := values.get(has_value(name))) is not None:
                modes[name] = np.maximum(own, -defined) if failed_calls_safe else np.minimum(own, defined)
        return self.system.combine(modes) if self.system else modes[""]

    def _predictions(self, u: Array) -> dict[str, tuple[Array, Array]]:
        predictions = {name: process.predict(u) for name, process in self.processes.items()}
        return {name: (mean, self.inflation(name) * deviation) for name, (mean, deviation) in predictions.items()}


@dataclass(frozen=True)
class MeanLimitState:
    """A posterior's mean, as the limit state of an `rt.Problem`."""

    inputs: Inputs
    posterior: Posterior

    def __call__(self, /, **samples: Array) -> Array:
        u = in_standard_space(self.inputs, samples)
        return np.concatenate(
            [
                self.posterior.combine(
                    {name: process.limit_state(part) for name, process in self.posterior.processes.items()}
                )
                for part in np.array_split(u, len(u) // _CHUNK + 1)
            ]
        )
