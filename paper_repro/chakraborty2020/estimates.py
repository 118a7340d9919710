"""What the records of one table cell add up to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..harness.claims import NOT_RUN
from ..harness.paper import Records
from ..harness.runs import Record, Run

_LARGEST_MISFIT = 0.01
DOUBT_NOTE = "(!) A network misses its equations by over 1% at fresh points, or a method did not converge."


@dataclass(frozen=True)
class Estimate:
    """Diverged trials stay in. One that gave no number at all makes the median NaN."""

    records: Sequence[Record]
    trials: Sequence[float]
    budget: str

    @classmethod
    def of(cls, runs: Sequence[Run], records: Records, threshold_index: int = 0) -> "Estimate":
        found = [record for run in runs if (record := records(run))]
        trials = [record.values.get("pf_by_threshold", [record.number("pf")] * 3)[threshold_index] for record in found]
        return cls(found, trials, runs[0].budget if found else NOT_RUN)

    @property
    def pf(self) -> float:
        return float(np.median(self.trials)) if self.trials else math.nan

    @property
    def claimable(self) -> list[float]:
        """The trials, with NaN for a diverged one: weights left by an accident can support no claim."""
        return [math.nan if r.outcome == "diverged" else pf for r, pf in zip(self.records, self.trials, strict=True)]

    @property
    def doubtful(self) -> bool:
        """A network that misses its own equations, or another method that warned."""
        return any(
            record.number("misfit") > _LARGEST_MISFIT
            if "misfit" in record.values
            else not record.values.get("converged", True)
            for record in self.records
        )

    @property
    def spread(self) -> float:
        """The standard deviation over trials."""
        return float(np.std(self.trials, ddof=1)) if len(self.trials) > 1 else math.nan

    @property
    def status(self) -> str:
        diverged = sum(record.outcome == "diverged" for record in self.records)
        if 0 < diverged < len(self.records):
            return f"{diverged} of {len(self.records)} diverged"
        return "diverged" if diverged else "finished" if self.records else NOT_RUN

    def median(self, name: str) -> float:
        return float(np.median([record.number(name) for record in self.records])) if self.records else math.nan

    def text(self, number: str) -> str:
        """A cell for people: the number, with whatever went wrong."""
        if math.isnan(self.pf):
            return self.status
        if self.status != "finished":
            return f"{number} ({self.status})"
        return f"{number} (!)" if self.doubtful else number


def beta_of(pf: float) -> float:
    return float(-special.ndtri(pf))
