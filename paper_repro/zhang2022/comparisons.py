"""Figures 4, 5, 10, 15 and 16: the two methods side by side."""

import math

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import Claim, joint_budget, ordering_claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from ..harness.runs import Record
from .canvas import boxes, canvas, no_claims
from .plan import METHODS, Runs
from .published import REFERENCE, ROWS
from .trials import Trials

_COLOURS = (BLUE, VERMILION)


def box_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        found = [Trials.of(runs.networks(example, method), records) for method in METHODS]
        labels = [f"{method}\n{trials.caption()}" for method, trials in zip(METHODS, found, strict=True)]
        figure, panels = canvas(title, (9, 4.4), columns=2)
        for axes, (quantity, label, unit) in zip(
            panels, (("epochs", "Epochs", 1), ("error", "Error in $P_f$ (%)", 100)), strict=True
        ):
            means = [unit * getattr(ROWS[example][method], quantity).mean for method in METHODS]
            axes.plot([1, 2], means, "kx", label="The paper's mean")
            boxes(axes, labels, [[unit * v for v in trials.values(quantity).values()] for trials in found], _COLOURS)
            axes.set_ylabel(label)
            axes.legend()
        # A false minimum is wrong many times over, and would flatten the other trials on a linear scale.
        if (top := panels[1].get_ylim()[1]) > 200:
            panels[1].set_yscale("symlog", linthresh=1)
            panels[1].set_ylim(0, 10 * top)
            panels[1].yaxis.set_major_formatter("{x:,.0f}")
        return figure

    return Item(name, title, runs.pairs(example), draw, no_claims)


def error_figure(name: str, title: str, runs: Runs) -> Item:
    def gathered(records: Records) -> list[Trials]:
        return [Trials.of(runs.networks("ode", method), records) for method in METHODS]

    def draw(records: Records) -> Figure:
        figure, axes = canvas(title, (7, 4.6))
        for method, trials, colour in zip(METHODS, gathered(records), _COLOURS, strict=True):
            axes.plot([], [], color=colour, label=f"{method}: {trials.caption()}")
            for index, record in enumerate(trials.records.values()):
                epochs, errors = _course(record)
                axes.plot(epochs[1:], 100 * errors[1:], color=colour, alpha=0.2 if index else 1, linewidth=1.2)
        axes.set(xscale="log", yscale="log", xlabel="Epoch", ylabel="Error in $P_f$ (%)")
        axes.set(xlim=(1, 1.2 * runs.setting("ode", "epochs")), ylim=(0.01, 1e4))
        axes.grid(alpha=0.3)
        axes.legend(title="The first pair is dark")
        return figure

    def claims(records: Records) -> list[Claim]:
        baseline, adaptive = gathered(records)
        errors, differences = adaptive.values("error"), []
        for seed in errors.keys() & baseline.records.keys():
            epochs, course = _course(baseline.records[seed])
            then = np.interp(adaptive.records[seed].number("epochs"), epochs, course) if len(epochs) else math.nan
            differences.append(float(then) - errors[seed])
        text = "AT-PINN-RA converges faster: PINN-RA's error less its own, at the epoch where it stops"
        return [ordering_claim(text, differences, joint_budget([baseline.budget, adaptive.budget]))]

    return Item(name, title, runs.pairs("ode"), draw, claims)


def _course(record: Record) -> tuple[np.ndarray, np.ndarray]:
    epochs, pf = np.array(record.values.get("course", []), float).reshape(-1, 2).T
    return epochs, np.abs(pf / REFERENCE["ode"] - 1)
