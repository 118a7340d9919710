"""Tables 2, 3, 5, 6, 7, 9 and 10."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, Claim, FigureClaim, joint_budget, ordering_claim
from ..harness.intervals import mean_of, median_of
from ..harness.outputs import Table, code_span
from ..harness.paper import Item, Records
from .cap import checked_budget
from .estimates import DOUBT_NOTE, Estimate, beta_of
from .examples import EXAMPLES
from .headlines import ROBUST
from .plan import Runs
from .published import REFERENCE
from .studies import Cell, Steady, Study, Worse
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
        found = {
            cell: replace(estimate, budget=checked_budget(estimate.budget, study.example, runs, records))
            for cell, estimate in estimates(records).items()
        }
        trends = [_steady(study, t, found) if isinstance(t, Steady) else _worse(study, t, found) for t in study.trends]
        return [_cell_claim(study, cell, estimate) for cell, estimate in found.items()] + trends

    planned = [run for cell, trials in cells.items() if wanted is None or cell.size in wanted for run in trials]
    return Item(study.name, study.title, [*runs.cap_check(study.example), *planned], draw, claims)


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
    reference = REFERENCE[study.example][cell.threshold]
    said_to_fail = not cell.published or any(isinstance(each, Worse) and each.cells(cell) for each in study.trends)
    return FigureClaim(
        text=f"Pf with {size}, threshold {cell.threshold:g}",
        published=cell.published,
        reference=math.nan if said_to_fail else reference,
        tolerance=network_tolerance(study.example, cell.published),
        nulls=[0.0, 2 * reference] if cell.published else [reference],
        ours=median_of(estimate.claimable),
        budget=estimate.budget,
    )


def _steady(study: Study, trend: Steady, found: Found) -> Claim:
    """Measured from the reference, so that networks which all fail alike do not pass for steady."""
    cells = list(filter(trend.cells, found))
    reference = REFERENCE[study.example][cells[0].threshold]
    return FigureClaim(
        text=f"{trend.text}: the largest relative error in Pf",
        published=max(abs(cell.published / reference - 1) for cell in cells),
        reference=0.0,
        tolerance=network_tolerance(study.example, cells[-1].published) / reference,
        nulls=[1.0],  # that of Pf = 0, and of twice the reference
        ours=mean_of(float(np.max(errors)) for errors in _errors_by_seed(study, cells, found).values()),
        budget=joint_budget([found[cell].budget for cell in cells]),
        headlines=[ROBUST],
    )


def _worse(study: Study, trend: Worse, found: Found) -> Claim:
    groups = [list(filter(selection, found)) for selection in (trend.cells, trend.than)]
    worse, better = (_errors_by_seed(study, cells, found) for cells in groups)
    published = [np.mean([_error(study, cell, cell.published) for cell in cells]) for cells in groups]
    return ordering_claim(
        trend.text,
        [float(np.mean(worse[seed]) - np.mean(better[seed])) for seed in worse if seed in better],
        joint_budget([found[cell].budget for cells in groups for cell in cells]),
        published=float(published[0] - published[1]),
    )


def _errors_by_seed(study: Study, cells: Sequence[Cell], found: Found) -> dict[int, list[float]]:
    """Each cell's relative error, for the seeds that all of them have."""
    pfs = [dict(zip((each.seed for each in found[cell].records), found[cell].claimable, strict=True)) for cell in cells]
    return {
        seed: [_error(study, cell, by_seed[seed]) for cell, by_seed in zip(cells, pfs, strict=True)]
        for seed in pfs[0]
        if all(seed in by_seed for by_seed in pfs)
    }


def _error(study: Study, cell: Cell, pf: float) -> float:
    return abs(pf / REFERENCE[study.example][cell.threshold] - 1)
