"""What the trials of one row or cell add up to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..harness.claims import NOT_RUN, Claim, joint_budget, ordering_claim
from ..harness.paper import Records
from ..harness.runs import Record, Run
from .published import REFERENCE

LARGEST_MISFIT = 0.01  # beyond which the method itself warns


@dataclass(frozen=True)
class Trials:
    """Records by seed. A diverged trial stays in, as NaN, so no mean or claim can pass over it."""

    records: dict[int, Record]
    budget: str

    @classmethod
    def of(cls, runs: Sequence[Run], records: Records) -> "Trials":
        found = {run.seed: record for run in runs if (record := records(run))}
        return cls(found, runs[0].budget if found else NOT_RUN)

    def values(self, name: str) -> dict[int, float]:
        """A stored number, or `"error"`: the size of the relative error in Pf, against the reference."""

        def value(record: Record) -> float:
            if record.outcome == "diverged":
                return math.nan
            if name == "error":
                return abs(record.number("pf") / REFERENCE[record.settings["example"]] - 1)
            return float(record.number(name))

        return {seed: value(record) for seed, record in self.records.items()}

    def count(self, flag: str) -> int:
        return sum(bool(record.values.get(flag)) for record in self.records.values())

    @property
    def misfits(self) -> int:
        return len(self.records) - len(self.without_misfits().records)

    def without_misfits(self) -> "Trials":
        """To show what the trials that warned do to a mean. No cell or claim uses it."""
        quiet = {seed: each for seed, each in self.records.items() if not each.number("misfit") > LARGEST_MISFIT}
        return Trials(quiet, self.budget)

    @property
    def status(self) -> str:
        diverged = sum(record.outcome == "diverged" for record in self.records.values())
        return f"{diverged} of {len(self.records)} diverged" if diverged else "finished" if self.records else NOT_RUN

    def count_text(self) -> str:
        count = f"{len(self.records)} trial{'s' * (len(self.records) != 1)}"
        return count if self.status == "finished" else self.status


def paired(first: dict[int, float], second: dict[int, float]) -> list[float]:
    """`first` less `second`, for each seed that both have."""
    return [first[seed] - second[seed] for seed in first if seed in second]


def exceeds(text: str, name: str, larger: Trials, smaller: Trials, **fields: Any) -> Claim:
    """The paper says that `larger` has more of `name` than `smaller`. `fields` are those of `Claim`."""
    differences = paired(larger.values(name), smaller.values(name))
    return ordering_claim(text, differences, joint_budget([larger.budget, smaller.budget]), **fields)
