"""Tables 1 to 3, and a study of what the DeepONet's branch adds."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, Claim, figure_claim, joint_budget, ordering_claim
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from .plan import HEADLINE, VARIANTS, Runs
from .published import POPULATION, REFERENCE, ROWS, Row
from .trials import Trials, spread

_OURS = "rt.active_learning"
_AGREEMENT = {"ode": 0.01, "linear": 0.03}  # with Monte Carlo: about half or less of the paper's 95% sampling error
_HEADER = ("Method", "Pf", "Error", "Difference", "Each seed", "Calls", "Paper's Pf", "Paper's calls", "Budget")
_STUDY_HEADER = ("Method", "Signs", "Surrogate's error", "Difference before", "Difference after", "Calls", "Seeds")
_NOTE = (
    "Each figure is the median over the seeds. Error is against the reference, and difference is from Monte Carlo on "
    f"the same population. Calls are for training and for correcting. {_OURS} is ours: its Pf is its own estimate, "
    "and its difference is by its surrogate on that population."
)
_DOUBT_NOTE = "A count in brackets is of runs that doubted their own result. They are included."


def method_table(name: str, title: str, example: str, runs: Runs) -> Item:
    counts, hybrids, ours = runs.monte_carlo(example), runs.hybrids(example), runs.active_learning(example)

    def methods(records: Records) -> dict[str, Trials]:
        networks = {method: Trials(hybrids, records, method) for method in HEADLINE}
        return {"MCS": Trials(counts, records), **networks, _OURS: Trials(ours, records)}

    def draw(records: Records) -> Table:
        found = methods(records)
        reference = _reference(example, found["MCS"])
        rows = [_row(method, found[method], found["MCS"], reference, ROWS[example].get(method)) for method in found]
        notes = [f"The reference Pf is {shown(reference, '.4g')}. Seeds: {len(counts)}.", _NOTE]
        if example == "helmholtz":
            roots = ", ".join(f"{root:.3f}" for root in found["MCS"].values[0].get("roots", ()))
            notes.append(
                f"The reference is this mesh's own, from the roots of its limit state in kappa: {roots}. MCS sorts its "
                "samples by those roots, with no solve. The paper's problem is not fully stated, so its Pf differs."
            )
        body = [_cells(row, found[row["method"]].differences(found["MCS"])) for row in rows]
        return Table(rows, _HEADER, body, notes + [_DOUBT_NOTE] * any(row["unconverged"] for row in rows))

    def claims(records: Records) -> list[Claim]:
        found = methods(records)
        monte_carlo, operator, plain = (found[method] for method in ("MCS", *HEADLINE))
        budget = joint_budget([monte_carlo.budget, operator.budget])
        gaps = {method: np.abs(found[method].differences(monte_carlo)) for method in HEADLINE}
        made = [_pf_claim(method, found[method], example, _reference(example, monte_carlo)) for method in ROWS[example]]
        if example in _AGREEMENT:
            made.append(
                figure_claim(
                    "NOH matches MCS on the same population: the median absolute difference",
                    published=0.0,
                    reference=0.0,
                    tolerance=_AGREEMENT[example],
                    ours=float(np.median(gaps["NOH"])),
                    spread=spread(gaps["NOH"]),
                    budget=budget,
                )
            )
        text = "NOH is more accurate than NH: NH's absolute difference from MCS, less its own"
        made.append(ordering_claim(text, list(gaps["NH"] - gaps["NOH"]), budget))
        if example != "ode":
            saved = plain.each("correcting_calls") - operator.each("correcting_calls")
            made.append(ordering_claim("NOH needs fewer calls than NH: the calls that it saves", list(saved), budget))
        return made

    return Item(name, title, [*counts, *hybrids, *ours], draw, claims)


def study_table(name: str, title: str, runs: Runs) -> Item:
    signs = {"linear": "all plus", "alternating": "alternating"}
    counts = {example: runs.monte_carlo(example) for example in signs}
    ours = {example: runs.active_learning(example) for example in signs}
    hybrids = {(example, pair): runs.hybrids(example, pair) for example in signs for pair in (HEADLINE, VARIANTS)}

    def draw(records: Records) -> Table:
        rows = []
        for example, label in signs.items():
            methods = {
                method: Trials(hybrids[example, pair], records, method)
                for pair in (HEADLINE, VARIANTS)
                for method in pair
            }
            for method, trials in {**methods, _OURS: Trials(ours[example], records)}.items():
                row = _row(method, trials, Trials(counts[example], records), REFERENCE[example], None)
                rows.append({"method": method, "signs": label, **row})
        body = [
            [
                row["method"],
                row["signs"],
                shown(row["surrogate_error"], ".2%"),
                shown(row["surrogate_difference"], "+.1%"),
                _doubted(shown(row["difference"], "+.1%"), row),
                _calls(row["calls"], row["correcting_calls"]),
                str(row["runs"]),
            ]
            for row in rows
        ]
        note = (
            "Medians over the seeds. The surrogate's error is its root mean square at fresh samples, as a fraction of "
            "the limit state's standard deviation. Differences are from Monte Carlo on the same population, before "
            "and after the hybrid's corrections. Alternating signs leave Pf as it is, but make the mean of Z useless."
        )
        return Table(rows, _STUDY_HEADER, body, [note] + [_DOUBT_NOTE] * any(row["unconverged"] for row in rows))

    needed = [run for group in (counts, hybrids, ours) for each in group.values() for run in each]
    return Item(name, title, needed, draw, lambda _: [])


def _reference(example: str, monte_carlo: Trials) -> float:
    return REFERENCE.get(example) or monte_carlo.median("mesh_pf")


def _pf_claim(method: str, trials: Trials, example: str, reference: float) -> Claim:
    """Both figures have the sampling error of the paper's population, so their difference has twice its variance."""
    claim = figure_claim(
        "NH finds no failure" if (example, method) == ("ode", "NH") else f"Pf by {method}",
        published=ROWS[example][method].pf,
        reference=reference,
        tolerance=1.96 * math.sqrt(2 * ROWS[example][method].pf / POPULATION[example]),
        ours=trials.median("pf"),
        spread=spread(trials.each("pf")),
        budget=trials.budget,
    )
    return replace(claim, verdict="not comparable") if example == "helmholtz" and claim.budget != NOT_RUN else claim


def _row(method: str, trials: Trials, monte_carlo: Trials, reference: float, published: Row | None) -> dict[str, Any]:
    differences, published = trials.differences(monte_carlo), published or Row()
    return {
        "method": method,
        "source": "paper" if method in ("MCS", *HEADLINE) else "ours",
        "pf": trials.median("pf"),
        "published_pf": published.pf,
        "reference_pf": reference,
        "error": trials.median("pf") / reference - 1,
        "pf_std": spread(trials.each("pf")),
        "difference": float(np.median(differences)),
        "absolute_difference": float(np.median(np.abs(differences))),
        "difference_std": spread(differences),
        "surrogate_difference": float(np.median(trials.differences(monte_carlo, "surrogate_pf"))),
        "surrogate_error": trials.median("surrogate_error"),
        "calls": trials.median("calls"),
        "published_calls": published.training_calls + published.correcting_calls,
        "correcting_calls": trials.median("correcting_calls"),
        "published_correcting_calls": published.correcting_calls if published.training_calls else math.nan,
        "runs": sum(map(bool, trials.values)),
        "diverged": int(np.nansum(trials.each("diverged"))),
        "unconverged": int((trials.each("converged") == 0).sum()),
        "budget": trials.budget,
    }


def _cells(row: dict[str, Any], differences: np.ndarray) -> list[str]:
    compared = row["method"] != "MCS"
    return [
        row["method"],
        _doubted(shown(row["pf"], ".4g"), row),
        shown(row["error"], "+.1%"),
        shown(row["difference"], "+.2%") if compared else "-",
        ", ".join(shown(each, "+.1%") for each in differences) if compared else "-",
        _calls(row["calls"], row["correcting_calls"]),
        shown(row["published_pf"], "g"),
        _calls(row["published_calls"], row["published_correcting_calls"]),
        row["budget"],
    ]


def _doubted(text: str, row: dict[str, Any]) -> str:
    text = f"{row['diverged']} diverged" if row["diverged"] else text
    return f"{text} ({row['unconverged']})" if row["unconverged"] else text


def _calls(total: float, correcting: float) -> str:
    return shown(total, ",.0f") if math.isnan(correcting) else f"{total - correcting:,.0f} + {correcting:,.0f}"
