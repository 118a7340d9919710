"""One method's numbers over its seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, joint_budget
from ..harness.paper import Records
from ..harness.runs import Run
from .plan import COMPARED, Runs


@dataclass(frozen=True)
class Trials:
    """`method` picks one of those in a run of several, and `variant` one of its corrections."""

    runs: Sequence[Run]
    records: Records
    method: str | None = None
    variant: str | None = None

    @property
    def values(self) -> list[Mapping[str, Any]]:
        """Empty for a run that has no record."""
        found = [record.values if (record := self.records(run)) else {} for run in self.runs]
        own = [values.get(self.method, {}) if self.method else values for values in found]
        return [{**values, **values.get(self.variant or "", {})} for values in own]

    @property
    def budget(self) -> str:
        return joint_budget([run.budget if self.records(run) else NOT_RUN for run in self.runs])

    def each(self, name: str) -> np.ndarray:
        return np.array([values.get(name) for values in self.values], float)

    def mean(self, name: str) -> float:
        """NaN if any trial gave no number, as one that diverged must not simply drop out."""
        return float(np.mean(self.each(name)))

    def differences(self, monte_carlo: "Trials", name: str = "pf_same_samples") -> np.ndarray:
        """Relative to Monte Carlo on the same population. NaN if only that has no failure."""
        ours, counted = self.each(name), monte_carlo.each("pf")
        return np.where(ours == counted, 0.0, ours / np.where(counted > 0, counted, np.nan) - 1)


def compared(
    runs: Runs, records: Records, methods: Sequence[str] = COMPARED, reading: str | None = None
) -> dict[str, Trials]:
    """Monte Carlo, and then each of the hybrids."""
    networks = {method: Trials(runs.hybrids(methods, reading), records, method, runs.variant) for method in methods}
    return {"MCS": Trials(runs.monte_carlo(), records), **networks}
