"""Tables 1, 4 and 8: the network beside the six classical methods, and ours."""

import math
from dataclasses import replace
from typing import Any

from ..harness.claims import Claim
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from .cap import cap_notes, checked_budget
from .estimates import DOUBT_NOTE, Estimate, beta_of
from .examples import EXAMPLES
from .method_claims import method_claims
from .plan import Runs
from .published import EXACT_ROW, METHOD_ROWS, REFERENCE, Row

_OURS = "rt.pinn"
_UNPUBLISHED = Row(math.nan, math.nan, math.nan, math.nan)
_HEADER = ("Method", "Pf", "beta", "Calls", "Error", "Paper's Pf", "Paper's calls", "Budget")


def method_table(name: str, title: str, example: str, runs: Runs) -> Item:
    published = METHOD_ROWS[example]
    reference = REFERENCE[example][EXAMPLES[example].thresholds[0]]
    planned = {
        method: runs.networks(example) if method == "PI-DNN" else [runs.baseline(example, method)]
        for method in published
    }

    ours = runs.our_network(example)

    def estimates(records: Records) -> dict[str, Estimate]:
        return {method: Estimate.of(its_runs, records) for method, its_runs in planned.items()}

    def draw(records: Records) -> Table:
        found = estimates(records)
        # The paper measures beta against the exact value where it has one, and otherwise against its own MCS.
        yardstick = reference if example == "ode" else found["MCS"].pf
        rows = [_row(method, found[method], published[method], reference, yardstick) for method in found]
        found[_OURS] = Estimate.of([ours], records)
        rows.append(_row(_OURS, found[_OURS], _UNPUBLISHED, reference, yardstick) | {"source": "ours"})
        body = [_cells(row, found[row["method"]]) for row in rows]
        if example == "ode":
            exact = _row("Exact", Estimate((), [reference], ""), EXACT_ROW, reference, yardstick)
            rows.insert(0, exact | {"status": "reference"})
        first = ("Exact", f"{EXACT_ROW.pf}") if example == "ode" else ("Reference", "-")
        body.insert(0, [first[0], f"{reference:.4g}", f"{beta_of(reference):.4f}", "-", "-", first[1], "-", "-"])
        notes = _notes(found["PI-DNN"], found[_OURS]) + [DOUBT_NOTE] * any(e.doubtful for e in found.values())
        return Table(rows, _HEADER, body, notes + cap_notes(example, runs, records) + runs.plan.command_notes(name))

    def claims(records: Records) -> list[Claim]:
        found = estimates(records)
        budget = checked_budget(found["PI-DNN"].budget, example, runs, records)
        return method_claims(example, found | {"PI-DNN": replace(found["PI-DNN"], budget=budget)}, reference)

    every_run = [*runs.cap_check(example), *(run for its_runs in reversed(planned.values()) for run in its_runs), ours]
    return Item(name, title, every_run, draw, claims)


def _row(method: str, estimate: Estimate, published: Row, reference: float, yardstick: float) -> dict[str, Any]:
    single = len(estimate.records) == 1
    return {
        "method": method,
        "source": "paper",
        "pf": estimate.pf,
        "published_pf": published.pf,
        "reference_pf": reference,
        "error": estimate.pf / reference - 1,
        "pf_std": estimate.spread,
        "sampling_low": estimate.median("low") if single else math.nan,
        "sampling_high": estimate.median("high") if single else math.nan,
        "pf_same_samples": estimate.median("pf_same_samples"),
        "beta": beta_of(estimate.pf),
        "published_beta": published.beta,
        "calls": estimate.median("calls"),
        "published_calls": published.calls,
        "epsilon": abs(beta_of(estimate.pf) / beta_of(yardstick) - 1),
        "published_epsilon": published.epsilon,
        "misfit": estimate.median("misfit"),
        "runs": len(estimate.records),
        "budget": estimate.budget,
        "status": estimate.status,
    }


def _cells(row: dict[str, Any], estimate: Estimate) -> list[str]:
    return [
        row["method"] + " (ours)" * (row["source"] == "ours"),
        estimate.text(f"{row['pf']:.4g}"),
        shown(row["beta"], ".4f"),
        shown(row["calls"], ",.0f"),
        shown(row["error"], "+.2%"),
        shown(row["published_pf"], "g"),
        shown(row["published_calls"], ","),
        row["budget"],
    ]


def _notes(network: Estimate, ours: Estimate) -> list[str]:
    notes = ["Error is in Pf, against the reference. Each classical method may spend the paper's calls."]
    if network.records:
        training = network.records[0].settings["training"]
        trials = ", ".join(shown(pf, ".4g") for pf in network.trials)
        notes.append(
            f"PI-DNN: {training['depth']} x {training['width']}, {training['points']:,} points, "
            f"{training['rmsprop_iterations']:,} RMSprop and up to {training['lbfgs_iterations']:,} L-BFGS iterations; "
            + (f"the median of {trials}." if len(network.trials) > 1 else "one trial.")
        )
    if not math.isnan(ours.pf):
        notes.append(
            f"{_OURS} is our own method, not the paper's. Its 95% interval, which counts the network's error, is "
            f"{ours.median('low'):.4g} to {ours.median('high'):.4g}."
        )
    return notes
