"""What the figures share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..harness.claims import Claim
from ..harness.paper import Item, Records
from .plan import ADAPTIVE, Runs


def canvas(title: str, size: tuple[float, float], rows: int = 1, columns: int = 1, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure, figure.subplots(rows, columns, **shared)


def no_claims(records: Records) -> list[Claim]:
    return []


def first_trial_figure(
    name: str,
    title: str,
    example: str,
    runs: Runs,
    draw: Callable[[str, Mapping[str, Any]], Figure],
    claims: Callable[[Records], list[Claim]] = no_claims,
) -> Item:
    """A picture of the first trial of AT-PINN-RA. Its claims rest on all the trials."""
    trials = runs.networks(example, ADAPTIVE)

    def drawn(records: Records) -> Figure:
        record = records(trials[0])
        if record and "epochs" in record.values:
            return draw(f"{title} (first trial, {trials[0].budget})", record.values)
        figure, axes = canvas(title, (6.4, 2))
        axes.text(0.5, 0.5, "The first trial diverged." if record else "Not run.", ha="center")
        axes.set_axis_off()
        return figure

    return Item(name, title, trials[:1] if claims is no_claims else trials, drawn, claims)


def boxes(axes: Axes, labels: Sequence[str], samples: Sequence[Sequence[float]], colours: Sequence[str]) -> None:
    """Every trial is shown as well, since a box means little for a few."""
    finite = [np.array(each, float)[np.isfinite(each)] for each in samples]
    axes.boxplot(finite, tick_labels=labels, showfliers=False, widths=0.5, medianprops={"color": "black"})
    for position, (values, colour) in enumerate(zip(finite, colours, strict=True), 1):
        spread = 0.03 * (np.arange(len(values)) - (len(values) - 1) / 2) * min(1, 12 / max(len(values), 1))
        axes.plot(position + spread, values, "o", color=colour, markersize=4)
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3, axis="y")
