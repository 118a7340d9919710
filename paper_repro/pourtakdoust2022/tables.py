"""Tables 1 to 3: five variants by three sampling fractions."""

import math
from typing import Any

from ..harness.claims import NOT_RUN, Claim
from ..harness.intervals import median_of
from ..harness.outputs import Table, code_span, shown
from ..harness.paper import Item, Records
from .cases import CASES, FRACTIONS, OURS, VARIANTS
from .plan import REFERENCE_CELL, SHOWN_FRACTION, Runs
from .published import LOSS, RELATIVE_TIME
from .trials import MEASURES_NOTE, OWN_ERROR, PACE, UNSCALED, Trials, extreme, not_comparable, smaller

_HEADER = (
    *("Network", "Fraction", "Loss", "Published loss", "Unscaled loss", "N.E.T.", "Published N.E.T."),
    *("Own error", "Kolmogorov", "Mass", "Budget"),
)


def variant_table(number: int, case: str, runs: Runs) -> Item:
    name, ours = f"table{number}", runs.our_density(case)

    def draw(records: Records) -> Table:
        """Every cell with a record is shown, so one filled by an earlier command stays filled."""
        reference = Trials(runs.cell(case, *REFERENCE_CELL), records)
        rows = [
            _row(variant, fraction, Trials(runs.cell(case, variant, fraction), records), reference, loss, time)
            for variant in VARIANTS
            for fraction, loss, time in zip(FRACTIONS, LOSS[case][variant], RELATIVE_TIME[case][variant], strict=True)
        ]
        rows.append(_row(OURS, math.nan, Trials([ours], records), reference, math.nan, math.nan))
        return Table(rows, _HEADER, list(map(_cells, rows)), _notes(name, case, rows, runs))

    planned = [run for cell in runs.planned_cells(case) for run in runs.cell(case, *cell)]
    title = f"Table {number}. {CASES[case].title}"
    return Item(name, title, [*planned, ours], draw, lambda records: _claims(case, runs, records))


def _row(method: str, fraction: float, trials: Trials, reference: Trials, loss: float, time: float) -> dict[str, Any]:
    return {
        "method": method,
        "source": "ours" if method == OURS else "paper",
        "fraction": fraction,
        "loss": trials.median("loss"),
        "published_loss": loss,
        "loss_std": trials.spread("loss"),
        UNSCALED: trials.median(UNSCALED),
        "relative_time": trials.median(PACE) / reference.median(PACE) if trials.timed_with(reference) else math.nan,
        "published_relative_time": time,
        OWN_ERROR: trials.median(OWN_ERROR),
        "kolmogorov": trials.median("kolmogorov"),
        "kolmogorov_std": trials.spread("kolmogorov"),
        "smoothing_kolmogorov": trials.median("smoothing_kolmogorov"),
        "mass": trials.median("mass"),
        "iterations": trials.median("iterations"),
        "runs": trials.made,
        "diverged": trials.diverged,
        "unconverged": int((trials.each("converged") == 0).sum()),
        "budget": trials.budget,
    }


def _cells(row: dict[str, Any]) -> list[str]:
    loss = "diverged" if row["diverged"] else NOT_RUN if row["budget"] == NOT_RUN else shown(row["loss"], ".1e")
    return [
        row["method"] + " (ours)" * (row["source"] == "ours"),
        shown(row["fraction"], "g"),
        loss,
        shown(row["published_loss"], ".1e"),
        shown(row[UNSCALED], ".1e"),
        shown(row["relative_time"], ".2f"),
        shown(row["published_relative_time"], ".2f"),
        shown(row[OWN_ERROR], ".2g"),
        shown(row["kolmogorov"], ".2g") + "*" * bool(row["unconverged"]),
        shown(row["mass"], ".3f"),
        "-" if row["budget"] == NOT_RUN else row["budget"],
    ]


def _notes(name: str, case: str, rows: list[dict[str, Any]], runs: Runs) -> list[str]:
    floor = next((row["smoothing_kolmogorov"] for row in rows if not math.isnan(row["smoothing_kolmogorov"])), math.nan)
    notes = [
        f"Iterations: {runs.setting(case, 'iterations'):,}. Seeds: {runs.setting(case, 'trials')} at fraction 0.5 and "
        f"{runs.setting(case, 'study_trials')} elsewhere, but at most {runs.setting(case, 'lstm_trials')} for an LSTM, "
        "with the median shown. N.E.T. is the processor time of an iteration, relative to MLP-LBFGS at fraction 0.2. "
        "Runs that were made days apart are not timed against each other.",
        "The Kolmogorov distance from the exact distribution, and the mass, are at t = 1. The smoothing of "
        f"{runs.setting(case, 'smoothing'):g} alone causes a distance of {shown(floor, '.2g')}.",
        MEASURES_NOTE,
    ]
    if any(row["unconverged"] for row in rows):
        notes.append("* The method itself warned that it had not converged.")
    if any(row["budget"] == NOT_RUN for row in rows):
        notes.append(f"To fill the cells that are not run: {code_span(runs.plan.command(name, 'cells=all'))}")
    return notes + runs.plan.command_notes(name)


def _claims(case: str, runs: Runs, records: Records) -> list[Claim]:
    def cell(variant: str, fraction: float = SHOWN_FRACTION, on: str = case) -> Trials:
        return Trials(runs.cell(on, variant, fraction), records)

    best = min(VARIANTS, key=lambda variant: LOSS[case][variant][-1])
    first = cell(best)
    claims = [
        not_comparable(f"Loss of {best}", LOSS[case][best][-1], median_of(first.each("loss")), first.budget),
        extreme(
            f"{best} has the least loss at fraction 0.5", UNSCALED, first, [cell(v) for v in VARIANTS if v != best]
        ),
    ]
    if case == "free":
        swish = [(cell("MLP-Swish-LBFGS", 0.2), cell("MLP-Swish-LBFGS"))]
        claims.append(smaller("With Swish, fraction 0.2 beats 0.5", UNSCALED, swish))
    if case == "forced":  # the last table also carries the conclusions of section 4.3, which rest on all three
        networks = [
            (cell(f"LSTM-{optimiser}", fraction, on), cell(f"MLP-{optimiser}", fraction, on))
            for on in CASES
            for optimiser in ("LBFGS", "Adam")
            for fraction in FRACTIONS
        ]
        fractions = [(cell(variant, 0.0, on), cell(variant, on=on)) for on in CASES for variant in VARIANTS]
        claims += [
            smaller("Over all cases, the LSTM beats the MLP", UNSCALED, networks),
            smaller("Over all cases, the MLP is faster than the LSTM", PACE, [pair[::-1] for pair in networks]),
            smaller("Over all cases, fraction 0.5 beats 0", UNSCALED, [p[::-1] for p in fractions]),
            smaller("Over all cases, fraction 0 is faster than 0.5", PACE, fractions),
        ]
    return claims
