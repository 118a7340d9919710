"""Reading the records of one cell, and comparing cells."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, Claim, FigureClaim, joint_budget, ordering_claim
from ..harness.intervals import Measured
from ..harness.paper import Records
from ..harness.runs import Record, Run
from .cases import CASES

# Eq. 15's own loss compares no two cells: its unit is each network's first loss, and its points follow the fraction.
UNSCALED, OWN_ERROR, PACE = "unscaled_loss", "own_error", "seconds_per_iteration"
LABELS = {UNSCALED: "unscaled loss", OWN_ERROR: "own error", PACE: "time of an iteration"}
MEASURES_NOTE = (
    "The loss is Eq. 15, whose unit is each network's own first loss, so it compares no two rows. The unscaled loss is "
    "Eq. 13 plus Eq. 14 at points that all rows share; a dash means that the record does not hold it. The own error is "
    "the area between the density at t = 1 and the smoothed exact one."
)

_LOST_MASS = 0.5
# A machine's load changes the processor time of an iteration threefold, so runs of other days are not timed together.
_SAME_SITTING = timedelta(days=2)


@dataclass(frozen=True)
class Trials:
    """Runs that differ only in their seed."""

    runs: Sequence[Run]
    records: Records

    def each(self, name: str) -> np.ndarray:
        """NaN for a run that is missing or diverged, so that neither can support a claim."""
        return np.array([_value(self.records(run), name) for run in self.runs], float)

    def median(self, name: str) -> float:
        return float(np.median(self.each(name)))

    def spread(self, name: str) -> float:
        return float(np.std(self.each(name), ddof=1)) if len(self.runs) > 1 else math.nan

    def by_seed(self, name: str) -> dict[int, float]:
        """For the runs whose record holds `name`, and those that diverged."""
        found = [record for record in map(self.records, self.runs) if record]
        held = [r for r in found if r.outcome != "finished" or name == OWN_ERROR or name in r.values]
        return {record.seed: _value(record, name) for record in held}

    def timed_with(self, other: "Trials") -> bool:
        times = [datetime.fromisoformat(r.finished) for r in map(self.records, [*self.runs, *other.runs]) if r]
        return bool(times) and max(times) - min(times) < _SAME_SITTING

    @property
    def made(self) -> int:
        return sum(self.records(run) is not None for run in self.runs)

    @property
    def diverged(self) -> int:
        return sum(record.outcome == "diverged" for record in map(self.records, self.runs) if record)

    @property
    def failed(self) -> np.ndarray:
        """For each run, whether it diverged or ended with a mass so far from one that it is no density."""
        made = np.array([self.records(run) is not None for run in self.runs])
        return made & ~(np.abs(self.each("mass") - 1) < _LOST_MASS)

    @property
    def budget(self) -> str:
        return self.runs[0].budget if self.made == len(self.runs) else NOT_RUN


def gains(name: str, less: Trials, more: Trials) -> dict[int, float]:
    """For each seed that both have, log10 of the ratio by which `name` is smaller in the first."""
    if name == PACE and not less.timed_with(more):
        return {}
    first, second = less.by_seed(name), more.by_seed(name)
    return {seed: float(np.log10(second[seed] / first[seed])) for seed in first if seed in second}


def smaller(text: str, name: str, pairs: Iterable[tuple[Trials, Trials]], **fields: Any) -> Claim:
    """That `name` is smaller in the first of each pair. Pairs of one seed are related, so their mean counts once."""
    by_seed, budgets = defaultdict(list), []
    for less, more in pairs:
        for seed, gain in gains(name, less, more).items():
            by_seed[seed].append(gain)
            budgets += [less.runs[0].budget, more.runs[0].budget]
    differences = [float(np.mean(each)) for each in by_seed.values()]
    return ordering_claim(f"{text}: log10 of the ratio in {LABELS[name]}", differences, joint_budget(budgets), **fields)


def extreme(text: str, name: str, chosen: Trials, others: Sequence[Trials], *, least: bool = True) -> Claim:
    """That `name` is least, or greatest, in `chosen`: seed by seed against its nearest rival."""
    found = [gains(name, chosen, other) if least else gains(name, other, chosen) for other in others]
    seeds = [seed for seed in found[0] if all(seed in each for each in found)]
    budget = joint_budget([trials.runs[0].budget for trials in (chosen, *others)] if seeds else [])
    differences = [float(np.min([each[seed] for each in found])) for seed in seeds]
    return ordering_claim(f"{text}: log10 of the ratio in {LABELS[name]} to its nearest rival", differences, budget)


def not_comparable(text: str, published: float, ours: Measured, budget: str) -> Claim:
    return FigureClaim(
        text=text, ours=ours, budget=budget, published=published, tolerance=math.nan, nulls=(), comparable=False
    )


def _value(record: Record | None, name: str) -> float:
    if record is None or record.outcome != "finished":
        return math.nan
    if name != OWN_ERROR:
        return record.number(name)
    if "training" not in record.settings:  # our own method has no smoothing
        return math.nan
    return CASES[record.settings["case"]].own_error(record.values["pdf"], record.settings["training"]["smoothing"])
