"""One method's numbers over its seeds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, joint_budget
from ..harness.paper import Records
from ..harness.runs import Run


@dataclass(frozen=True)
class Trials:
    runs: Sequence[Run]
    records: Records

    @property
    def values(self) -> dict[int, Mapping[str, Any]]:
        """By seed. Empty for a trial whose run has no record."""
        found: dict[int, Mapping[str, Any]] = {}
        for run in self.runs:
            record = self.records(run)
            found |= enumerate(record.values["trials"] if record else [{}] * run.settings["trials"], start=run.seed)
        return found

    @property
    def budget(self) -> str:
        return joint_budget([run.budget if self.records(run) else NOT_RUN for run in self.runs])

    def each(self, name: str, seeds: Iterable[int] | None = None) -> np.ndarray:
        """NaN for a trial that is missing or has no such number."""
        values = self.values
        return np.array([values[seed].get(name) for seed in seeds or values], float)

    def mean(self, name: str) -> float:
        """NaN if any trial gave no number, as one that diverged must not simply drop out."""
        return float(np.mean(self.each(name)))

    def differences(self, monte_carlo: "Trials", seeds: Iterable[int] | None = None) -> np.ndarray:
        """Relative to Monte Carlo on the same population."""
        seeds = list(seeds or self.values)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.each("pf_same_samples", seeds) / monte_carlo.each("pf", seeds) - 1
