"""Experiments of ours: how to read the paper's training, and what the DeepONet's branch adds."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..harness.claims import NOT_RUN
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Plan, Records
from .claims import reference_pf
from .plan import ABLATIONS, COMPARED, LIBRARY_READING, Runs
from .tables import calls_cell, doubt_notes, doubted, method_row
from .trials import compared

_EXAMPLES = {"ode": "Decay ODE", "linear": "50 variables", "helmholtz": "Helmholtz, calibrated"}
_PILOTS = {
    "ode": ("scaled", "unscaled", "unscaled-squared"),
    "linear": ("scaled", "unscaled"),
    "helmholtz": ("scaled", "unscaled"),
}
_REPORTED = {"ode": ("scaled", "unscaled", "scaled-squared"), "linear": ("scaled", "scaled-squared")}
_HEADER = ("Method", "Surrogate's error", "Difference before", "Difference after", "Calls", "Seeds")
_NOTE = (
    "Means over the seeds. The surrogate's error is its root mean square at fresh samples, as a fraction of the limit "
    "state's standard deviation. Differences are from Monte Carlo on the same population, before and after the "
    "hybrid's corrections."
)
_READINGS_NOTE = (
    "Scaled: inputs and values are standardised, and the first layer starts small. Unscaled: neither, and PyTorch's "
    "initial weights. The loss is the absolute error of Eq. 25, unless the reading is squared."
)


class _Group(NamedTuple):
    """Two methods on the same seeds, and the columns that tell them from the other groups."""

    labels: Mapping[str, str]
    runs: Runs
    reading: str
    methods: Sequence[str] = COMPARED


def pilot_table(name: str, title: str, plan: Plan) -> Item:
    note = "The tables' reading was chosen on these seeds, which they do not use. No population is above 1,000,000."
    return _table(name, title, _reading_groups(plan, _PILOTS, "pilot_trials"), [_READINGS_NOTE, note])


def readings_table(name: str, title: str, plan: Plan) -> Item:
    return _table(name, title, _reading_groups(plan, _REPORTED, "trials"), [_READINGS_NOTE])


def branch_table(name: str, title: str, plan: Plan) -> Item:
    groups = [
        _Group({"signs": signs}, Runs(plan, example, count="study_trials"), LIBRARY_READING, methods)
        for example, signs in (("linear", "all plus"), ("alternating", "alternating"))
        for methods in (COMPARED, ABLATIONS)
    ]
    note = "The loss is the mean squared error. Alternating signs leave Pf as it is, but make the mean of Z useless."
    return _table(name, title, groups, [note])


def _reading_groups(plan: Plan, readings: Mapping[str, Sequence[str]], count: str) -> list[_Group]:
    return [
        _Group(
            {"example": _EXAMPLES[example], "reading": reading},
            Runs(plan, example, "calibrated" if example == "helmholtz" else None, count=count),
            reading,
        )
        for example, own in readings.items()
        for reading in own
    ]


def _table(name: str, title: str, groups: Sequence[_Group], notes: Sequence[str]) -> Item:
    columns = list(groups[0].labels)

    def draw(records: Records) -> Table:
        rows = []
        for labels, runs, reading, methods in groups:
            found = compared(runs, records, methods, reading)
            reference = reference_pf(runs.example, found["MCS"])
            rows += [{**labels, **method_row(method, found[method], found["MCS"], reference)} for method in methods]
        body = [[*(row[column] for column in columns), *_cells(row)] for row in rows]
        return Table(rows, [*map(str.capitalize, columns), *_HEADER], body, [_NOTE, *notes, *doubt_notes(rows)])

    needed = [
        run
        for group in groups
        for run in (*group.runs.monte_carlo(), *group.runs.hybrids(group.methods, group.reading))
    ]
    return Item(name, title, needed, draw, lambda _: [], on_request=True)


def _cells(row: dict[str, Any]) -> list[str]:
    return [
        row["method"],
        shown(row["surrogate_error"], ".1%"),
        shown(row["surrogate_difference"], "+.1%"),
        doubted(shown(row["difference"], "+.1%"), row),
        calls_cell(row["calls"], row["correcting_calls"]),
        NOT_RUN if row["budget"] == NOT_RUN else str(row["runs"]),
    ]
