"""What a paper asserts, and the verdict on it. docs/reproduction.md states the rules."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .intervals import Measured, mean_of

VERDICTS = ("reproduced", "better", "differs", "inconclusive", "not comparable")
NOT_RUN = "not run"
LEAST_SEEDS = 3

Kind = Literal["method", "baseline"]


@dataclass(frozen=True, kw_only=True)
class Claim:
    """Something that a paper asserts, beside our figure for it.

    Attributes:
        budget: "paper" if every run behind `ours` had the paper's settings, `NOT_RUN`, or another label.
        kind: "method" if it tests the paper's own method, "baseline" for a classical one or a reference value.
        headlines: Those of `Paper.headlines` that rest on it.
        comparable: False if the paper leaves out something that decides the figure.
    """

    text: str
    ours: Measured
    budget: str
    published: float = math.nan
    kind: Kind = "method"
    headlines: Sequence[str] = ()
    comparable: bool = True

    @property
    def agrees(self) -> bool | None:
        """Whether our figure is on the paper's side, at whatever budget. `None` if there is none to compare."""
        return None if self.budget == NOT_RUN or not self.comparable else self._on_its_side()

    @property
    def verdict(self) -> str:
        if not self.comparable:
            return "not comparable"
        if self.budget != "paper" or (self.kind == "method" and self.ours.seeds < LEAST_SEEDS):
            return "inconclusive"
        if self.ours.diverged:
            return "differs" if 2 * self.ours.diverged >= self.ours.seeds else "inconclusive"
        return self._tested_verdict()

    def columns(self) -> dict[str, Any]:
        """Its row of claims.csv."""
        return {
            "claim": self.text,
            "published": self.published,
            "reference": math.nan,
            "ours": self.ours.value,
            "spread": self.ours.spread,
            "tolerance": math.nan,
            "budget": self.budget,
            "verdict": self.verdict,
            "kind": self.kind,
            "seeds": 0 if self.budget == NOT_RUN else self.ours.seeds,
            "agrees": {True: "yes", False: "no", None: ""}[self.agrees],
            "low": self.ours.low,
            "high": self.ours.high,
            "diverged": self.ours.diverged if self.budget != NOT_RUN else 0,
        }

    def _on_its_side(self) -> bool:
        raise NotImplementedError

    def _tested_verdict(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class FigureClaim(Claim):
    """A published number. For a bound such as "within 2%", `published` is the ideal and `tolerance` the bound.

    Attributes:
        tolerance: Fixed before the run, from the paper's own scatter or sampling error.
        nulls: What the figure would be for a null result, such as Pf = 0 or a flat density.
        reference: The true value, if there is one. Leave it out of a claim that something fails, which is never
            `better` for not failing.
    """

    tolerance: float
    nulls: Sequence[float]
    reference: float = math.nan

    def __post_init__(self) -> None:
        if self.comparable and (not self.nulls or self.published in self.nulls):
            raise ValueError(f"{self.text!r} cannot fail: give nulls that differ from the published figure.")

    def columns(self) -> dict[str, Any]:
        return super().columns() | {"reference": self.reference, "tolerance": self._narrowed_tolerance()}

    def _narrowed_tolerance(self) -> float:
        return self._short_of_nulls(self.published, self.tolerance)

    def _short_of_nulls(self, centre: float, radius: float) -> float:
        """A figure that is nearer to a null result than to `centre` is no support."""
        return min([radius, *(abs(null - centre) / 2 for null in self.nulls)])

    def _within_tolerance(self) -> bool:
        return abs(self.ours.value - self.published) <= self._narrowed_tolerance()

    def _nearer_to_the_reference(self, value: float) -> bool:
        return abs(value - self.reference) < self._short_of_nulls(self.reference, abs(self.published - self.reference))

    def _on_its_side(self) -> bool:
        return self._within_tolerance() or self._nearer_to_the_reference(self.ours.value)

    def _tested_verdict(self) -> str:
        low, high = self.ours.low, self.ours.high
        if self._within_tolerance():
            return "inconclusive" if any(low <= null <= high for null in self.nulls) else "reproduced"
        if self._nearer_to_the_reference(low) and self._nearer_to_the_reference(high):
            return "better"
        outside = high < self.published - self.tolerance or low > self.published + self.tolerance
        return "differs" if outside else "inconclusive"


@dataclass(frozen=True, kw_only=True)
class OrderingClaim(Claim):
    """That one thing exceeds another. `ours` is the gain, and `published` the paper's gain if it gives one."""

    def columns(self) -> dict[str, Any]:
        return super().columns() | {"spread": self.ours.high - self.ours.value}

    def _on_its_side(self) -> bool:
        return self.ours.value > 0

    def _tested_verdict(self) -> str:
        if self.ours.low > 0:
            return "reproduced"
        return "differs" if self.ours.high <= 0 or self.ours.high < self.published else "inconclusive"


def pf_claim(text: str, *, reference: float, **fields: Any) -> FigureClaim:
    """A published Pf, whose null results are 0 and twice the reference. `fields` are those of `FigureClaim`."""
    return FigureClaim(text=text, reference=reference, nulls=(0.0, 2 * reference), **fields)


def ordering_claim(text: str, differences: Iterable[float], budget: str, **fields: Any) -> OrderingClaim:
    """From one paired difference a seed, positive where the paper is right. `fields` are those of `Claim`."""
    return OrderingClaim(text=text, ours=mean_of(differences), budget=budget, **fields)


def joint_budget(budgets: Sequence[str]) -> str:
    """The label for a figure that rests on several runs: it is the paper's only if they all are."""
    if not budgets or NOT_RUN in budgets:
        return NOT_RUN
    return next((budget for budget in budgets if budget != "paper"), "paper")
