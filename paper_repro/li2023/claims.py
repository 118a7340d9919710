"""What the paper asserts. docs/li2023.md lists the tolerances."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..harness.claims import Claim, FigureClaim, joint_budget, ordering_claim, pf_claim
from ..harness.intervals import mean_of
from ..harness.paper import Records
from .plan import COMPARED, Runs
from .published import DIFFERENCE, POPULATION, REFERENCE, ROWS, SETTLING_STEPS
from .trials import Trials, compared

HEADLINES = _MATCHES, _BEATS, _FAILS, _HELMHOLTZ = (
    "NOH matches Monte Carlo with few calls",
    "NOH beats the plain hybrid",
    "The plain hybrid fails on the ODE",
    "NOH is within 3.7% of Monte Carlo on Helmholtz",
)
# Half of the paper's 95% sampling error, or less. On Helmholtz it is the paper's own figure.
_AGREEMENT = {"ode": 0.01, "linear": 0.03, "helmholtz": DIFFERENCE["helmholtz"]["NOH"]}


def table_claims(runs: Runs, records: Records) -> list[Claim]:
    """Helmholtz's problem as we read it is not the paper's, so only the calibrated one can test the methods."""
    found, example = compared(runs, records), runs.example
    if runs.variant == "calibrated":  # its Pf is the paper's by construction
        made = _method_claims(found, example)
        return [
            replace(claim, text=f"With the threshold calibrated to the published Pf, {claim.text}") for claim in made
        ]
    made = [_pf_claim(method, found, example) for method in ("MCS", "NOH")] + _method_claims(found, example)
    if example == "helmholtz":
        return [replace(claim, comparable=False, headlines=()) for claim in made]
    return [*made, plain_hybrid_claim(found, example)]


def plain_hybrid_claim(found: Mapping[str, Trials], example: str) -> Claim:
    """The paper has one run and so no scatter: the tolerance reaches halfway to no error at all."""
    published = DIFFERENCE[example]["NH"]
    failure = "finds no failure" if example == "ode" else f"is {published:.1%} from MCS"
    return FigureClaim(
        text=f"NH {failure}: its mean absolute difference",
        published=published,
        tolerance=published / 2,
        nulls=[0.0],
        ours=mean_of(np.abs(found["NH"].differences(found["MCS"]))),
        budget=_budget(found),
        headlines=[_FAILS] * (example == "ode"),
    )


def settling_claims(runs: Runs, records: Records) -> list[Claim]:
    found = compared(runs, records)
    operator, plain = (np.array(list(map(_last_change, found[method].values))) for method in COMPARED)
    text = "NOH settles sooner than NH: the steps that it saves"
    published = SETTLING_STEPS["NH"] - SETTLING_STEPS["NOH"]
    return [ordering_claim(text, plain - operator, _budget(found), published=published, headlines=[_BEATS])]


def surrogate_claims(runs: Runs, records: Records) -> list[Claim]:
    found = compared(runs, records)
    ratios = np.log10(found["NH"].each("surrogate_error") / found["NOH"].each("surrogate_error"))
    text = "NOH's surrogate is more accurate than NH's: log10 of the ratio of their errors at fresh samples"
    return [ordering_claim(text, ratios, _budget(found))]


def reference_pf(example: str, monte_carlo: Trials) -> float:
    return REFERENCE.get(example) or monte_carlo.mean("mesh_pf")


def _method_claims(found: Mapping[str, Trials], example: str) -> list[Claim]:
    rows, published, budget = ROWS[example], DIFFERENCE[example], _budget(found)
    sizes = {method: np.abs(found[method].differences(found["MCS"])) for method in COMPARED}
    calls = rows["NOH"].training_calls + rows["NOH"].correcting_calls
    made = [
        FigureClaim(
            text=f"NOH is within {_AGREEMENT[example]:.1%} of MCS on the same population: its mean absolute difference",
            published=0.0,
            tolerance=_AGREEMENT[example],
            nulls=[1.0],
            ours=mean_of(sizes["NOH"]),
            budget=budget,
            headlines=[_HELMHOLTZ if example == "helmholtz" else _MATCHES],
        ),
        FigureClaim(
            text="NOH takes at most twice the paper's calls",
            published=calls,
            tolerance=calls,
            nulls=[POPULATION[example]],
            ours=mean_of(found["NOH"].each("calls")),
            budget=budget,
            headlines=[_MATCHES] * (example != "helmholtz"),
        ),
        ordering_claim(
            "NOH is more accurate than NH: NH's absolute difference from MCS, less its own",
            sizes["NH"] - sizes["NOH"],
            budget,
            published=published["NH"] - published["NOH"],
            headlines=[_BEATS],
        ),
    ]
    if example == "ode":  # the paper gives no calls for a method that failed
        return made
    saved = found["NH"].each("correcting_calls") - found["NOH"].each("correcting_calls")
    gain = rows["NH"].correcting_calls - rows["NOH"].correcting_calls
    text = "NOH needs fewer calls than NH: the calls that it saves"
    return [*made, ordering_claim(text, saved, budget, published=gain, headlines=[_BEATS])]


def _pf_claim(method: str, found: Mapping[str, Trials], example: str) -> Claim:
    """The paper's figure has the sampling error of one population, and ours that of one for each seed."""
    published, pf = ROWS[example][method].pf, found[method].each("pf")
    return pf_claim(
        f"Pf by {method}",
        published=published,
        reference=reference_pf(example, found["MCS"]),
        tolerance=1.96 * math.sqrt((1 + 1 / len(pf)) * published / POPULATION[example]),
        ours=mean_of(pf),
        budget=found[method].budget,
        kind="baseline" if method == "MCS" else "method",
    )


def _budget(found: Mapping[str, Trials]) -> str:
    return joint_budget([trials.budget for trials in found.values()])


def _last_change(values: Mapping[str, Any]) -> float:
    """The first step that has the final Pf for good."""
    trace = values.get("trace", [[math.nan, math.nan]])
    changes = [step for (_, before), (step, pf) in pairwise(trace) if pf != before]
    return changes[-1] if changes else trace[0][0]
