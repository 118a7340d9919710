"""Our own experiments: each reading that was tried where the paper is silent, on a seed that no claim rests on."""

from typing import Any

from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from .comparison import SURROGATES, floor, relative_errors
from .contrasts import flat_note, run_table
from .plan import COMPARISON_SIZES, NARROWED_VARIANT, NARROWING, Runs
from .trials import Trials

_NARROWINGS = {"oscillator": (1, 2, 4), "free": (2,), "forced": (2, 4)}
_FINE_MESH = [84, 60, 16]  # twice the oscillator's default in each direction
_COMPARED_NARROWING = 4


def spline_readings(runs: Runs) -> Item:
    case = "oscillator"
    labelled = [
        ("LSTM-Adam, spline of the density", runs.reading(case, "LSTM-Adam", spline="density")),
        ("The same on a mesh twice as fine", runs.reading(case, "LSTM-Adam", spline="density", mesh=_FINE_MESH)),
        ("LSTM-Adam, spline of the logarithm (chosen)", runs.reading(case, "LSTM-Adam")),
        ("MLP-Adam", runs.reading(case, "MLP-Adam")),
    ]

    def draw(records: Records) -> Table:
        return run_table(labelled, records, [])

    title = "Readings of the LSTM's mesh"
    return Item("spline", title, [run for _, run in labelled], draw, lambda _: [], on_request=True)


def smoothing_readings(runs: Runs) -> Item:
    labelled = [
        (
            f"{NARROWED_VARIANT}, the tables' smoothing over {narrowing}{' (chosen)' * (narrowing == NARROWING)}",
            runs.reading(case, NARROWED_VARIANT, narrowing),
        )
        for case, tried in _NARROWINGS.items()
        for narrowing in tried
    ]

    def draw(records: Records) -> Table:
        return run_table(labelled, records, [flat_note()])

    title = "Readings of the delta's width"
    return Item("smoothing", title, [run for _, run in labelled], draw, lambda _: [], on_request=True)


def comparison_readings(runs: Runs) -> Item:
    sizes = (COMPARISON_SIZES[0], COMPARISON_SIZES[-1])
    tried = [runs.comparison_reading("oscillator", size, _COMPARED_NARROWING) for size in sizes]

    def draw(records: Records) -> Table:
        rows: list[dict[str, Any]] = [
            {
                "points": size,
                "floor": floor(run),
                **{name: float(relative_errors(name, Trials([run], records))[0]) for name in SURROGATES},
                "budget": Trials([run], records).budget,
            }
            for size, run in zip(sizes, tried, strict=True)
        ]
        body = [
            [f"{row['points']:,}", *(shown(row[name], ".3f") for name in ("floor", *SURROGATES)), row["budget"]]
            for row in rows
        ]
        note = f"The largest singular value of the error, relative to the exact density's. Seed {tried[0].seed}."
        return Table(rows, ["Points", "Smoothing alone", *SURROGATES, "Budget"], body, [note])

    title = f"Figure 8 with the smoothing divided by {_COMPARED_NARROWING}"
    return Item("narrow_fig8", title, tried, draw, lambda _: [], on_request=True)
