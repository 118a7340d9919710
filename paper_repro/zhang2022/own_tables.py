"""Our own experiments: other readings of what the paper leaves open, and a control without adaptation."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..chakraborty2020.own_tables import front_errors
from ..harness.intervals import mean_of
from ..harness.outputs import Table, code_span, shown
from ..harness.paper import Item, Records
from ..harness.runs import Run
from .canvas import no_claims
from .plan import ADAPTIVE, BASELINE, METHODS, Runs
from .published import REFERENCE, ROWS
from .trials import Trials, paired

_AS_IN_PYTORCH = {"scaled": "none", "initialisation": "uniform"}
_BURGERS = {
    "delta clipped and scaled, t to 10": {},
    "delta not clipped": {"box": "whole"},
    "delta not scaled": {"scaled": "coordinates"},
    "t trained to 12": {"horizon": "longer"},
    "nothing clipped or scaled, PyTorch's weights": {**_AS_IN_PYTORCH, "box": "whole"},
}
_FALSE_MINIMA = (1, 7, 9, 12, 18)  # of the seeds 0 to 19, those that end in one from the zero start
# Which minimum a trial goes to is settled in its first epochs.
_BRIEFLY = {"epochs": 60, "sampling_tolerance": 0.03}
_SETTLED_EPOCHS = 1200  # from here no Pf of PINN-RA in Table 1 moves by 0.1%
_POLE = -0.2  # of Eq. 33; the false minimum has e1p beyond it


def burgers_readings(name: str, title: str, runs: Runs) -> Item:
    seeds = runs.spare_seeds("burgers")
    planned = {label: runs.variant("burgers", ADAPTIVE, seeds, readings) for label, readings in _BURGERS.items()}

    def columns(trials: Trials) -> dict[str, Any]:
        fronts = "; ".join(_each(front_errors(record).values(), "+.3f") for record in trials.records.values())
        return _accuracy(trials) | {"The front's error at delta = 0, 0.05 and 0.1": fronts or "-"}

    return _table(name, title, runs, planned, columns, [_published("burgers")])


def ode_readings(name: str, title: str, runs: Runs) -> Item:
    """The plain reading's rows are the trials of Table 1."""
    planned = {}
    for method in METHODS:
        planned[f"{method}, scaled, Glorot's weights"] = runs.networks("ode", method)
        cap = {"epochs": min(runs.setting("ode", "epochs"), _SETTLED_EPOCHS)} if method == BASELINE else {}
        planned[f"{method}, not scaled, PyTorch's weights"] = runs.variant(
            "ode", method, runs.spare_seeds("ode"), _AS_IN_PYTORCH, **cap
        )
    note = f"The unscaled PINN-RA stops at {_SETTLED_EPOCHS:,} epochs at the latest."
    return _table(name, title, runs, planned, _accuracy, [_published("ode"), note])


def cascade_start(name: str, title: str, runs: Runs) -> Item:
    def brief(seeds: Sequence[int], start: str) -> list[Run]:
        return runs.variant("cascade", ADAPTIVE, seeds, {"start": start}, denominators="cleared", **_BRIEFLY)

    def columns(trials: Trials) -> dict[str, Any]:
        last = trials.values("last_e1p").values()
        return {"False minima": sum(value < _POLE for value in last), "e1p at t = 5": _each(last, ".2f")}

    spare = runs.spare_seeds("cascade")
    planned = {
        "zero, on the seeds that fail at full size": brief(_FALSE_MINIMA, "zero"),
        "middle, on those seeds": brief(_FALSE_MINIMA, "middle"),
        "zero": brief(spare, "zero"),
        "middle": brief(spare, "middle"),
    }
    note = f"AT-PINN-RA on Eq. 38 for {_BRIEFLY['epochs']} epochs. In a false minimum e1p is below {_POLE}."
    return _table(name, title, runs, planned, columns, [note])


def even_weights(name: str, title: str, example: str, runs: Runs) -> Item:
    """With A = 0 the batches are drawn as AT-PINN-RA's are, but from every group alike."""
    count = runs.setting(example, "reading_trials")
    planned = {method: runs.networks(example, method)[:count] for method in METHODS}
    seeds = [run.seed for run in planned[ADAPTIVE]]
    planned["AT-PINN-RA with A = 0"] = runs.variant(example, ADAPTIVE, seeds, runs.readings(example), sharpness=0.0)

    def notes(found: Mapping[str, Trials]) -> list[str]:
        _, adaptive, control = found.values()
        epochs, error = (mean_of(paired(control.values(q), adaptive.values(q))) for q in ("epochs", "error"))
        return [
            f"A = 0 less AT-PINN-RA, in pairs, with 95% intervals: {shown(epochs.value, '+.0f')} epochs "
            f"({shown(epochs.low, '+.0f')} to {shown(epochs.high, '+.0f')}), and an error of "
            f"{shown(error.value, '+.2%')} ({shown(error.low, '+.2%')} to {shown(error.high, '+.2%')})."
        ]

    return _table(name, title, runs, planned, _accuracy, notes)


def _table(
    name: str,
    title: str,
    runs: Runs,
    planned: Mapping[str, Sequence[Run]],
    columns: Callable[[Trials], dict[str, Any]],
    notes: Sequence[str] | Callable[[Mapping[str, Trials]], list[str]],
) -> Item:
    def draw(records: Records) -> Table:
        found = {label: Trials.of(its_runs, records) for label, its_runs in planned.items()}
        cells = [{"Run": label, "Seeds": _seeds(trials), **columns(trials)} for label, trials in found.items()]
        rows = [_row(label, seed, trials) for label, trials in found.items() for seed in trials.records]
        return Table(
            rows or [{"run": "none has a record"}],
            list(cells[0]),
            [list(map(str, row.values())) for row in cells],
            [*(notes(found) if callable(notes) else notes), f"Made by: {code_span(runs.plan.command(name))}"],
        )

    return Item(name, title, [run for each in planned.values() for run in each], draw, no_claims, on_request=True)


def _row(label: str, seed: int, trials: Trials) -> dict[str, Any]:
    numbers = {name: trials.values(name)[seed] for name in ("pf", "error", "epochs", "loss", "misfit", "last_e1p")}
    return {"run": label, "seed": seed, **numbers, "status": trials.records[seed].outcome}


def _accuracy(trials: Trials) -> dict[str, Any]:
    signed = [
        trials.values("pf")[seed] / REFERENCE[record.settings["example"]] - 1 for seed, record in trials.records.items()
    ]
    return {
        "Mean epochs": shown(mean_of(trials.values("epochs").values()).value, ",.0f"),
        "Mean error": shown(mean_of(np.abs(signed)).value, ".2%"),
        "Each trial's error": _each(signed, "+.1%"),
    }


def _published(example: str) -> str:
    baseline, adaptive = ROWS[example][BASELINE], ROWS[example][ADAPTIVE]
    return (
        f"Errors are in Pf, against the reference. Published: {baseline.error.mean:.2%} in {baseline.epochs.mean:,} "
        f"epochs for PINN-RA, and {adaptive.error.mean:.2%} in {adaptive.epochs.mean:,} for AT-PINN-RA."
    )


def _seeds(trials: Trials) -> str:
    seeds = list(trials.records)
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds)) or trials.status


def _each(values: Iterable[float], style: str) -> str:
    """A long list is given by its ends."""
    values = list(values)
    if len(values) > 6 and not any(map(math.isnan, values)):
        return f"{min(values):{style}} to {max(values):{style}}"
    return ", ".join("diverged" if math.isnan(value) else format(value, style) for value in values) or "-"
