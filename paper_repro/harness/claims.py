"""What a paper asserts, and the verdict on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

VERDICTS = ("reproduced", "better", "differs", "inconclusive", "not comparable")
NOT_RUN = "not run"


@dataclass(frozen=True)
class Claim:
    """One row of claims.csv, after its `item`. A figure that does not exist is NaN."""

    claim: str
    published: float
    reference: float
    ours: float
    spread: float
    tolerance: float
    budget: str
    verdict: str


def figure_claim(
    text: str,
    *,
    published: float,
    reference: float,
    tolerance: float,
    ours: float,
    budget: str,
    spread: float = math.nan,
) -> Claim:
    """A published number. `ours` is NaN if the run gave none, as when it diverged."""
    if budget == NOT_RUN:
        verdict = "inconclusive"
    elif abs(ours - published) <= tolerance:
        verdict = "reproduced"
    elif abs(ours - reference) < abs(published - reference):
        verdict = "better"
    else:
        verdict = _neither(budget)
    return Claim(text, published, reference, ours, spread, tolerance, budget, verdict)


def ordering_claim(text: str, differences: Sequence[float], budget: str) -> Claim:
    """An ordering, from paired differences that are positive where the paper is right.

    `ours` is their mean and `spread` the half-width of its 95% interval, which takes two pairs or more.
    """
    count = len(differences)
    mean = float(np.mean(differences)) if count else math.nan
    half_width = float(stats.t.ppf(0.975, count - 1) * stats.sem(differences)) if count > 1 else math.nan
    if budget == NOT_RUN or not abs(mean) > half_width:
        verdict = "inconclusive"
    else:
        verdict = "reproduced" if mean > 0 else _neither(budget)
    return Claim(text, math.nan, math.nan, mean, half_width, math.nan, budget, verdict)


def joint_budget(budgets: Sequence[str]) -> str:
    """The label for a figure that rests on several runs: it is the paper's only if they all are."""
    if not budgets or NOT_RUN in budgets:
        return NOT_RUN
    return next((budget for budget in budgets if budget != "paper"), "paper")


def _neither(budget: str) -> str:
    return "differs" if budget == "paper" else "inconclusive"
