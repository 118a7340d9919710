"""Tables 1 to 3, and the rows and cells that the studies share with them."""

import math
from typing import Any

import numpy as np

from ..harness.intervals import mean_of
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from .claims import reference_pf, table_claims
from .plan import COMPARED, HELMHOLTZ_VARIANTS, Runs
from .published import ROWS, Row
from .trials import Trials, compared

OURS = "rt.active_learning"
_HEADER = ("Method", "Pf", "Error", "Difference", "Its range", "Calls", "Paper's Pf", "Paper's calls", "Budget")
_NOTE = (
    "Each figure is the mean over the seeds. Error is against the reference, and difference is from Monte Carlo on "
    f"the same population. Calls are for training and for correcting. {OURS} is ours: its Pf is its own estimate, "
    "and its difference is by its surrogate on that population."
)
_HELMHOLTZ_NOTES = {
    None: "The paper's problem is not fully stated, so its Pf differs, and no figure here can be compared with it.",
    "calibrated": (
        f"The threshold is {HELMHOLTZ_VARIANTS['calibrated']['threshold']} in place of 1, calibrated to the published "
        "Pf. So this tests the methods' differences and calls, and says nothing about Pf."
    ),
    "larger": "The population is ten times the paper's, and the networks are those of Table 3.",
}


def method_table(name: str, title: str, runs: Runs, *, on_request: bool = False) -> Item:
    def draw(records: Records) -> Table:
        found = {**compared(runs, records), OURS: Trials(runs.active_learning(), records)}
        monte_carlo = found["MCS"]
        reference = reference_pf(runs.example, monte_carlo)
        rows = [
            method_row(method, trials, monte_carlo, reference, ROWS[runs.example].get(method))
            for method, trials in found.items()
        ]
        notes = [f"The reference Pf is {shown(reference, '.4g')}. Seeds: {len(runs.seeds)}.", _NOTE]
        if runs.example == "helmholtz":
            roots = ", ".join(f"{root:.3f}" for root in monte_carlo.values[0].get("roots", ()))
            notes += [
                f"The reference is this mesh's own, from the roots of its limit state in kappa: {roots}. MCS sorts its "
                "samples by those roots, with no solve.",
                _HELMHOLTZ_NOTES[runs.variant],
            ]
        return Table(rows, _HEADER, list(map(_cells, rows)), notes + doubt_notes(rows))

    needed = [*runs.monte_carlo(), *runs.hybrids(), *runs.active_learning()]
    return Item(name, title, needed, draw, lambda records: table_claims(runs, records), on_request)


def method_row(
    method: str, trials: Trials, monte_carlo: Trials, reference: float, published: Row | None = None
) -> dict[str, Any]:
    differences, published = trials.differences(monte_carlo), published or Row()
    return {
        "method": method,
        "source": "paper" if method in ("MCS", *COMPARED) else "ours",
        "pf": trials.mean("pf"),
        "published_pf": published.pf,
        "reference_pf": reference,
        "error": trials.mean("pf") / reference - 1,
        "pf_std": mean_of(trials.each("pf")).spread,
        "difference": float(np.mean(differences)),
        "absolute_difference": float(np.mean(np.abs(differences))),
        "difference_std": mean_of(differences).spread,
        "least_difference": float(differences.min()),
        "greatest_difference": float(differences.max()),
        "surrogate_difference": float(np.mean(trials.differences(monte_carlo, "surrogate_pf"))),
        "surrogate_error": trials.mean("surrogate_error"),
        "calls": trials.mean("calls"),
        "published_calls": published.training_calls + published.correcting_calls,
        "correcting_calls": trials.mean("correcting_calls"),
        "published_correcting_calls": published.correcting_calls if published.training_calls else math.nan,
        "runs": sum(map(bool, trials.values)),
        "diverged": int(np.nansum(trials.each("diverged"))),
        "unconverged": int((trials.each("converged") == 0).sum()),
        "budget": trials.budget,
    }


def doubted(text: str, row: dict[str, Any]) -> str:
    text = f"{row['diverged']} diverged" if row["diverged"] else text
    return f"{text} ({row['unconverged']})" if row["unconverged"] else text


def doubt_notes(rows: list[dict[str, Any]]) -> list[str]:
    note = "A count in brackets is of runs that doubted their own result. They are included."
    return [note] * any(row["unconverged"] for row in rows)


def calls_cell(total: float, correcting: float) -> str:
    return shown(total, ",.0f") if math.isnan(correcting) else f"{total - correcting:,.0f} + {correcting:,.0f}"


def _cells(row: dict[str, Any]) -> list[str]:
    ends = [shown(row[end], "+.1%") for end in ("least_difference", "greatest_difference")]
    unmatched = row["method"] == "MCS" or "-" in ends
    return [
        row["method"],
        doubted(shown(row["pf"], ".4g"), row),
        shown(row["error"], "+.1%"),
        *(["-", "-"] if unmatched else [shown(row["difference"], "+.2%"), " to ".join(ends)]),
        calls_cell(row["calls"], row["correcting_calls"]),
        shown(row["published_pf"], "g"),
        calls_cell(row["published_calls"], row["published_correcting_calls"]),
        row["budget"],
    ]
