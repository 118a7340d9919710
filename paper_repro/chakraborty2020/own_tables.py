"""Our own experiments: other readings of what the paper leaves open."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

import reliability_tf as rt

from ..harness.outputs import Table, code_span, shown
from ..harness.paper import Item, Records
from ..harness.runs import Record, Run
from .examples import DELTAS
from .plan import Runs
from .published import REFERENCE
from .readings import SPARE_SEEDS, Readings

_FALSE_MINIMA = ((2, 50), (2, 60), (3, 40), (3, 60))  # the cells of Table 10 that end in one from the zero start
# Which minimum a training goes to is settled before L-BFGS begins.
_BRIEFLY = {"lbfgs_iterations": 500, "sampling_tolerance": 0.03}
_BURGERS = {
    "delta scaled, t to 10": {},
    "delta not scaled": {"scaled": "coordinates"},
    "t trained to 12": {"horizon": "longer"},
}


def cascade_start(name: str, title: str, runs: Runs) -> Item:
    starts: dict[str, tuple[Readings, Mapping[str, float]]] = {
        "zero": ({}, {}),
        "middle": ({"start": "middle"}, _BRIEFLY),
    }
    planned = {
        f"{depth} x {width}, {start} start": [
            runs.variant("cascade", runs.plan.seed, readings, depth=depth, width=width, **changes)
        ]
        for depth, width in _FALSE_MINIMA
        for start, (readings, changes) in starts.items()
    }
    note = (
        "The four cells of Table 10's nine that end in a false minimum from the zero start. From the middle start "
        f"they have only {_BRIEFLY['lbfgs_iterations']} L-BFGS iterations. "
        f"Reference Pf: {REFERENCE['cascade'][0.54]}."
    )
    return _table(name, title, runs, planned, lambda _: {}, note)


def burgers_readings(name: str, title: str, runs: Runs) -> Item:
    first = runs.plan.seed + SPARE_SEEDS
    seeds = range(first, first + runs.setting("burgers", "study_trials"))
    planned = {label: [runs.variant("burgers", seed, each) for seed in seeds] for label, each in _BURGERS.items()}
    return _table(name, title, runs, planned, front_errors, f"Reference Pf: {REFERENCE['burgers'][0.45]}.")


def front_errors(record: Record) -> dict[str, float]:
    """Of Burgers' front at t = 10, at the ends and the middle of the range of delta."""
    margins = np.array(record.values.get("margins_by_delta", np.nan), float)
    errors = rt.catalog.burgers().black_box.evaluate(delta=DELTAS) - margins
    return {f"Front's error at delta = {DELTAS[at]:g}": float(errors[at]) for at in (0, len(DELTAS) // 2, -1)}


def _table(
    name: str,
    title: str,
    runs: Runs,
    planned: Mapping[str, Sequence[Run]],
    columns: Callable[[Record], dict[str, float]],
    note: str,
) -> Item:
    def draw(records: Records) -> Table:
        found = [(label, record) for label, its_runs in planned.items() for run in its_runs if (record := records(run))]
        rows = [
            {"Run": label, "Seed": each.seed, "Pf": each.number("pf"), "Misfit": each.number("misfit"), **columns(each)}
            for label, each in found
        ] or [{"Run": "not run"}]
        body = [[shown(cell, ".4g") if isinstance(cell, float) else str(cell) for cell in row.values()] for row in rows]
        return Table(rows, list(rows[0]), body, [note, f"Made by: {code_span(runs.plan.command(name))}"])

    return Item(name, title, [run for each in planned.values() for run in each], draw, lambda _: [], on_request=True)
