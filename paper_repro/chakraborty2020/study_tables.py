"""Tables 2, 3, 5, 6, 7, 9 and 10."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, Claim, figure_claim, joint_budget, ordering_claim
from ..harness.outputs import Table, code_span
from ..harness.paper import Item, Records
from .estimates import DOUBT_NOTE, Estimate, beta_of
from .examples import EXAMPLES
from .plan import Runs
from .published import REFERENCE
from .studies import Cell, Selection, Steady, Study, Worse
from .tolerances import network_tolerance

Found = Mapping[Cell, Estimate]


def study_table(study: Study, runs: Runs) -> Item:
    cells = {cell: runs.networks(study.example, **study.settings(cell)) for row in study.rows() for cell in row}
    wanted = {"few": study.few, "some": study.some}.get(runs.setting(study.example, "cells"))

    def estimates(records: Records) -> Found:
        """Every cell with a record is shown, so one filled by an earlier command stays filled."""
        thresholds = EXAMPLES[study.example].thresholds
        return {cell: Estimate.of(trials, records, thresholds.index(cell.threshold)) for cell, trials in cells.items()}

    def draw(records: Records) -> Table:
        found = estimates(records)
        rows = [_row(study, cell, estimate, runs) for cell, estimate in found.items()]
        return Table(rows, *_grid(study, found), _notes(study, found, runs))

    def claims(records: Records) -> list[Claim]:
        found = estimates(records)
        trends = [_steady(study, t, found) if isinstance(t, Steady) else _worse(study, t, found) for t in study.trends]
        return [_cell_claim(study, cell, estimate) for cell, estimate in found.items()] + trends

    planned = [run for cell, trials in cells.items() if wanted is None or cell.size in wanted for run in trials]
    return Item(study.name, study.title, planned, draw, claims)


def _row(study: Study, cell: Cell, estimate: Estimate, runs: Runs) -> dict[str, Any]:
    reference = REFERENCE[study.example][cell.threshold]
    return {
        **{name: runs.setting(study.example, name) for name in ("depth", "width", "points")},
        **study.settings(cell),
        "threshold": cell.threshold,
        "pf": estimate.pf,
        "published_pf": cell.published,
        "reference_pf": reference,
        "error": estimate.pf / reference - 1,
        "pf_std": estimate.spread,
        "beta": beta_of(estimate.pf),
        "misfit": estimate.median("misfit"),
        "runs": len(estimate.records),
        "budget": estimate.budget,
        "status": estimate.status,
    }


def _grid(study: Study, found: Found) -> tuple[list[str], list[list[str]]]:
    """Studies of points are turned on their side, to fit a screen."""
    rows = list(study.rows())
    if study.depths:
        header, labels = ["Layers", *(f"{width} neurons" for width in study.columns)], study.depths
    else:
        header, labels = ["Points", *(f"threshold {threshold:g}" for threshold in study.thresholds)], study.columns
        rows = [list(column) for column in zip(*rows, strict=True)]

    def text(cell: Cell) -> str:
        return f"{found[cell].text(f'{found[cell].pf:.4g} ({beta_of(found[cell].pf):.3f})')} [{cell.published:g}]"

    return header, [[f"{label:,}", *map(text, row)] for label, row in zip(labels, rows, strict=True)]


def _notes(study: Study, found: Found, runs: Runs) -> list[str]:
    references = ", ".join(f"{REFERENCE[study.example][threshold]:.5g}" for threshold in study.thresholds)
    budgets = ", ".join(sorted({estimate.budget for estimate in found.values()} - {NOT_RUN})) or NOT_RUN
    notes = [f"The paper's Pf is in brackets. Reference Pf: {references}. Budget: {budgets}."]
    if any(estimate.doubtful for estimate in found.values()):
        notes.append(DOUBT_NOTE)
    if any(estimate.budget == NOT_RUN for estimate in found.values()):
        notes.append(f"To fill the cells that are not run: {code_span(runs.plan.command(study.name, 'cells=all'))}")
    return notes + runs.plan.command_notes(study.name)


def _cell_claim(study: Study, cell: Cell, estimate: Estimate) -> Claim:
    size = "{} layers of {}".format(*cell.size) if study.depths else f"{cell.size[0]} points"
    return figure_claim(
        f"Pf with {size}, threshold {cell.threshold:g}",
        published=cell.published,
        reference=REFERENCE[study.example][cell.threshold],
        tolerance=network_tolerance(study.example, cell.published),
        ours=estimate.claimable_pf,
        spread=estimate.spread,
        budget=estimate.budget,
    )


def _steady(study: Study, trend: Steady, found: Found) -> Claim:
    """Measured from the reference, so that networks which all fail alike do not pass for steady."""
    cells = [cell for cell in found if trend.cells(cell)]
    reference = REFERENCE[study.example][cells[0].threshold]
    return figure_claim(
        f"{trend.text}: the largest error in Pf",
        published=max(abs(cell.published - reference) for cell in cells),
        reference=0.0,
        tolerance=network_tolerance(study.example, cells[-1].published),
        ours=float(np.max([abs(found[cell].claimable_pf - reference) for cell in cells])),
        budget=joint_budget([found[cell].budget for cell in cells]),
    )


def _worse(study: Study, trend: Worse, found: Found) -> Claim:
    """Trials are paired by their seed."""
    involved = [estimate for cell, estimate in found.items() if trend.cells(cell) or trend.than(cell)]
    seeds = set.intersection(*({record.seed for record in estimate.records} for estimate in involved))

    def mean_error(selection: Selection, seed: int) -> float:
        errors = [
            abs(pf / REFERENCE[study.example][cell.threshold] - 1)
            for cell in filter(selection, found)
            for record, pf in zip(found[cell].records, found[cell].claimable, strict=True)
            if record.seed == seed
        ]
        return math.fsum(errors) / len(errors)

    differences = [mean_error(trend.cells, seed) - mean_error(trend.than, seed) for seed in sorted(seeds)]
    return ordering_claim(trend.text, differences, joint_budget([estimate.budget for estimate in involved]))
