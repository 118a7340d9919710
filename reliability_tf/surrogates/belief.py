"""What active learning believes about a limit state, and how far its own record lets it be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.inputs import Inputs
from ..core.marginal import Array
from ..core.system import System
from .designs import in_standard_space
from .kriging import Kriging, Trends

_RECENT = 10
_LARGEST_SURPRISE = 10.0  # so that one discovery does not drown all that is known
_TUNING_GROWTH = 1.15
_CHUNK = 2**14

Values = Mapping[str, Array]


@dataclass(frozen=True)
class Belief:
    """One Gaussian process for each mode of a `system`, or one named "" for a plain limit state.

    Each new call is predicted before it is learnt. If the latest of those `surprises` are larger than a process
    said they would be, its standard deviation is widened to match.
    """

    processes: Mapping[str, Kriging]
    system: System | None
    size: int
    tuned_at: int
    surprises: Values = field(default_factory=dict)

    @classmethod
    def first(cls, inputs: Inputs, system: System | None, u: Array, values: Values) -> "Belief":
        trends = Trends(inputs)
        processes = {name: Kriging.first(trends, u, column) for name, column in values.items()}
        return cls(processes, system, len(u), len(u), {name: np.empty(0) for name in values})

    def updated(self, u: Array, values: Values) -> "Belief":
        """With the rows beyond `size` learnt. Tuning is slow, so it waits for the design to grow or to surprise."""
        new = {
            name: process.surprises(u[self.size :], values[name][self.size :])
            for name, process in self.processes.items()
        }
        grown = len(u) / self.tuned_at
        startled = max(np.abs(errors).max() for errors in new.values()) > 4 and grown > 1.04
        belief = replace(
            self,
            processes={name: process.given(u, values[name]) for name, process in self.processes.items()},
            size=len(u),
            surprises={name: np.concatenate([self.surprises[name], errors]) for name, errors in new.items()},
        )
        return belief.tuned() if grown >= _TUNING_GROWTH or startled else belief

    def tuned(self) -> "Belief":
        if self.tuned_at == self.size:
            return self
        processes = {name: process.tuned() for name, process in self.processes.items()}
        return replace(self, processes=processes, tuned_at=self.size)

    @property
    def checks(self) -> int:
        """How many predictions have been tested."""
        return len(next(iter(self.surprises.values())))

    @property
    def directions(self) -> Array | None:
        """An orthonormal basis of all the modes' reduced spaces, if there are any."""
        each = [process.form.directions for process in self.processes.values() if process.form.directions is not None]
        return np.linalg.qr(np.hstack(each))[0] if each else None

    def widening(self, name: str) -> float:
        recent = np.abs(self.surprises[name][-_RECENT:]).clip(max=_LARGEST_SURPRISE)
        return max(float(np.sqrt(np.mean(recent**2))), 1.0) if len(recent) else 1.0

    def scores(self, u: Array) -> dict[str, Array]:
        """For each mode, how many standard deviations it is on the safe side."""
        return {name: mean / deviation for name, (mean, deviation) in self._predictions(u).items()}

    def margin(self, u: Array, deviations: float = 0.0) -> Array:
        """The limit state on the processes' own scale, lowered by some standard deviations."""
        if not deviations:
            return self.combine({name: process.mean(u) for name, process in self.processes.items()})
        return self.combine({name: mean - deviations * sd for name, (mean, sd) in self._predictions(u).items()})

    def combine(self, values: Values) -> Array:
        """A minimum or maximum keeps the sign of a system whatever each mode is divided by, so scores combine too."""
        return self.system.combine(values) if self.system else values[""]

    def _predictions(self, u: Array) -> dict[str, tuple[Array, Array]]:
        predictions = {name: process.predict(u) for name, process in self.processes.items()}
        return {name: (mean, self.widening(name) * deviation) for name, (mean, deviation) in predictions.items()}


@dataclass(frozen=True)
class MeanLimitState:
    """A belief's mean, as the limit state of an `rt.Problem`."""

    inputs: Inputs
    belief: Belief

    def __call__(self, /, **samples: Array) -> Array:
        u = in_standard_space(self.inputs, samples)
        return np.concatenate(
            [
                self.belief.combine(
                    {name: process.limit_state(part) for name, process in self.belief.processes.items()}
                )
                for part in np.array_split(u, len(u) // _CHUNK + 1)
            ]
        )
