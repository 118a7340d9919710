"""One method's numbers over its seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, joint_budget
from ..harness.paper import Records
from ..harness.runs import Run


@dataclass(frozen=True)
class Trials:
    """`method` picks one of those in a run of several."""

    runs: Sequence[Run]
    records: Records
    method: str | None = None

    @property
    def values(self) -> list[Mapping[str, Any]]:
        """Empty for a run that has no record."""
        found = [record.values if (record := self.records(run)) else {} for run in self.runs]
        return [values.get(self.method, {}) if self.method else values for values in found]

    @property
    def budget(self) -> str:
        return joint_budget([run.budget if self.records(run) else NOT_RUN for run in self.runs])

    def each(self, name: str) -> np.ndarray:
        return np.array([values.get(name) for values in self.values], float)

    def median(self, name: str) -> float:
        """NaN if any trial gave no number, as one that diverged must not simply drop out."""
        return float(np.median(self.each(name)))

    def differences(self, monte_carlo: "Trials", name: str = "pf_same_samples") -> np.ndarray:
        """From Monte Carlo on the same population, for the seeds that both have."""
        seeds = min(len(self.runs), len(monte_carlo.runs))
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.each(name)[:seeds] / monte_carlo.each("pf")[:seeds] - 1


def spread(values: np.ndarray) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else math.nan
