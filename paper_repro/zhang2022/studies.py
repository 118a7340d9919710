"""Figures 6, 7 and 8: AT-PINN-RA on the ODE, with one setting varied."""

import math
from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from ..harness.claims import NOT_RUN, Claim, FigureClaim, joint_budget, ordering_claim
from ..harness.intervals import mean_of
from ..harness.outputs import VERMILION
from ..harness.paper import Item, Records
from .canvas import boxes, canvas, captioned
from .headlines import ROBUST
from .plan import ADAPTIVE, BASELINE, Runs
from .published import ROWS
from .tables import tolerance_of_mean
from .trials import Trials, exceeds, paired

# Of five cells, with the table's own in the middle.
_CELLS = {"few": (1, 2), "all": (0, 1, 2, 3, 4)}


def anchor_study(name: str, title: str, runs: Runs) -> Item:
    def claims(cells: Sequence[Trials]) -> list[Claim]:
        usual, most = cells[2], cells[4]
        differences = paired(most.values("error"), usual.values("error"))
        published = ROWS["ode"]
        return [
            FigureClaim(
                text="More anchors change little: the error with ten times as many, less that of the table",
                published=0.0,
                tolerance=tolerance_of_mean(published[ADAPTIVE].error, len(differences)),
                nulls=[published[BASELINE].error.mean - published[ADAPTIVE].error.mean],  # its whole lead lost
                ours=mean_of(differences),
                budget=joint_budget([usual.budget, most.budget]),
                headlines=[ROBUST],
            )
        ]

    return _study(name, title, runs, "anchors", "Anchors", (0.3, 0.5, 1, 3, 10), claims)


def stagnation_study(name: str, title: str, runs: Runs) -> Item:
    def claims(cells: Sequence[Trials]) -> list[Claim]:
        return [
            exceeds("A longer wait takes more epochs: the longest's less the shortest's", "epochs", cells[4], cells[0]),
            exceeds("A longer wait gives less error: the shortest's less the longest's", "error", cells[0], cells[4]),
        ]

    return _study(name, title, runs, "stagnation", "Most epochs of stagnation", (0.2, 0.5, 1, 1.5, 2), claims)


def pool_study(name: str, title: str, runs: Runs) -> Item:
    def claims(cells: Sequence[Trials]) -> list[Claim]:
        fewer = "The table's pool takes fewer updates than one a third {}: that one's less its own"
        return [
            exceeds("A larger pool gives less error: the smallest's less the largest's", "error", cells[0], cells[4]),
            exceeds(fewer.format("smaller"), "updates", cells[1], cells[2]),
            exceeds(fewer.format("larger"), "updates", cells[3], cells[2]),
        ]

    return _study(name, title, runs, "points", "Points in the pool", (1 / 3, 2 / 3, 1, 4 / 3, 5 / 3), claims)


def _study(
    name: str,
    title: str,
    runs: Runs,
    setting: str,
    label: str,
    factors: Sequence[float],
    claims: Callable[[Sequence[Trials]], list[Claim]],
) -> Item:
    values = [max(round(factor * runs.setting("ode", setting)), 1) for factor in factors]
    cells = [runs.networks("ode", ADAPTIVE, **{setting: value}) for value in values]
    baseline = runs.networks("ode", BASELINE)[: len(cells[2])]
    chosen = _CELLS[runs.setting("ode", "cells")]
    effort, effort_label = ("updates", "Gradient updates") if setting == "points" else ("epochs", "Epochs")

    def gathered(records: Records) -> list[Trials]:
        return [Trials.of(cell if index in chosen else [], records) for index, cell in enumerate(cells)]

    def draw(records: Records) -> Figure:
        found = gathered(records)
        labels = [f"{value:,}\n{trials.count_text()}" for value, trials in zip(values, found, strict=True)]
        figure, panels = canvas(captioned(title, found[2], runs), (10, 4.8), columns=2)
        for axes, (quantity, axis_label, unit) in zip(
            panels, ((effort, effort_label, 1), ("error", "Error in $P_f$ (%)", 100)), strict=True
        ):
            samples = [[unit * value for value in trials.values(quantity).values()] for trials in found]
            boxes(axes, labels, samples, [VERMILION] * len(found))
            axes.set(xlabel=label, ylabel=axis_label)
        panels[0].legend(loc="lower right")
        if any(trials.budget == NOT_RUN for trials in found):
            figure.supxlabel(f"To fill it: {runs.plan.command(name, 'cells=all')}", size="small", parse_math=False)
        return figure

    def all_claims(records: Records) -> list[Claim]:
        found = gathered(records)
        return [*claims(found), _lead_of_the_worst(label, Trials.of(baseline, records), found)]

    return Item(name, title, [*(run for index in chosen for run in cells[index]), *baseline], draw, all_claims)


def _lead_of_the_worst(label: str, baseline: Trials, cells: Sequence[Trials]) -> Claim:
    leads = [paired(baseline.values("error"), cell.values("error")) for cell in cells]
    return ordering_claim(
        f"{label}: PINN-RA's error less that of AT-PINN-RA's worst cell",
        min(leads, key=lambda lead: -math.inf if math.isnan(mean := mean_of(lead).value) else mean),
        joint_budget([trials.budget for trials in (baseline, *cells)]),
        headlines=[ROBUST],
    )
