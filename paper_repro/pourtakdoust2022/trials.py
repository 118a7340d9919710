"""Reading the records of one cell, and comparing cells."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..harness.claims import NOT_RUN, Claim, joint_budget, ordering_claim
from ..harness.paper import Records
from ..harness.runs import Run


@dataclass(frozen=True)
class Trials:
    """Runs that differ only in their seed."""

    runs: Sequence[Run]
    records: Records

    def each(self, name: str) -> np.ndarray:
        """NaN for a run that is missing or diverged, so that neither can support a claim."""
        found = map(self.records, self.runs)
        return np.array([r.number(name) if r and r.outcome == "finished" else math.nan for r in found], float)

    def median(self, name: str) -> float:
        return float(np.median(self.each(name)))

    def spread(self, name: str) -> float:
        return float(np.std(self.each(name), ddof=1)) if len(self.runs) > 1 else math.nan

    @property
    def made(self) -> int:
        return sum(self.records(run) is not None for run in self.runs)

    @property
    def diverged(self) -> int:
        return sum(record.outcome == "diverged" for record in map(self.records, self.runs) if record)

    @property
    def budget(self) -> str:
        return self.runs[0].budget if self.made == len(self.runs) else NOT_RUN


def smaller(text: str, name: str, pairs: Iterable[tuple[Trials, Trials]]) -> Claim:
    """That `name` is smaller in the first of each pair, over all the pairs that were run and the seeds they share."""
    made = [pair for pair in pairs if NOT_RUN not in (pair[0].budget, pair[1].budget)]
    values = [both for less, more in made for both in zip(less.each(name), more.each(name), strict=False)]
    ratios = [float(np.log10(more / less)) for less, more in values]
    budget = joint_budget([trials.budget for pair in made for trials in pair])
    return ordering_claim(f"{text}: log10 of the ratio, pairs: {len(ratios)}", ratios, budget)


def extreme(text: str, name: str, chosen: Trials, others: Sequence[Trials], *, least: bool = True) -> Claim:
    """That `name` is least, or greatest, in `chosen`: seed by seed against its nearest rival."""
    ratios = np.log10([other.each(name) / chosen.each(name) for other in others]) * (1 if least else -1)
    budget = joint_budget([trials.budget for trials in (chosen, *others)])
    return ordering_claim(f"{text}: log10 of the ratio to its nearest rival", list(ratios.min(axis=0)), budget)


def not_comparable(text: str, published: float, ours: float, budget: str, spread: float = math.nan) -> Claim:
    return Claim(text, published, math.nan, ours, spread, math.nan, budget, "not comparable")
