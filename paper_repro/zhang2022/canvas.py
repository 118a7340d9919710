"""What the figures share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..chakraborty2020.captions import settings_text
from ..harness.claims import Claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from ..harness.runs import Record
from .plan import ADAPTIVE, Runs
from .trials import Trials

COLOURS = (BLUE, VERMILION)  # of PINN-RA and AT-PINN-RA

_FEWEST_FOR_A_BOX = 8  # two trials to a quartile


def canvas(title: str, size: tuple[float, float], rows: int = 1, columns: int = 1, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize="medium", wrap=True)
    return figure, figure.subplots(rows, columns, **shared)


def captioned(title: str, trials: Trials, runs: Runs) -> str:
    return f"{title}\n{settings_text(trials.budget, runs.plan)}" if trials.records else title


def no_claims(records: Records) -> list[Claim]:
    return []


def first_trial_figure(
    name: str,
    title: str,
    example: str,
    runs: Runs,
    draw: Callable[[str, Record, Trials], Figure],
    claims: Callable[[Trials], list[Claim]] | None = None,
) -> Item:
    """A picture of the first trial of AT-PINN-RA. Its claims rest on all the trials."""
    planned = runs.networks(example, ADAPTIVE)[: None if claims else 1]

    def drawn(records: Records) -> Figure:
        first, trials = records(planned[0]), Trials.of(planned, records)
        if first and "epochs" in first.values:
            return draw(f"{captioned(title, trials, runs)}: the first trial", first, trials)
        figure, axes = canvas(title, (6.4, 2))
        axes.text(0.5, 0.5, "The first trial diverged." if first else "Not run.", ha="center")
        axes.set_axis_off()
        return figure

    return Item(name, title, planned, drawn, lambda records: claims(Trials.of(planned, records)) if claims else [])


def boxes(axes: Axes, labels: Sequence[str], samples: Sequence[Sequence[float]], colours: Sequence[str]) -> None:
    """Every trial and their mean, with a box of the quartiles where there are enough for one."""
    for position, (each, colour) in enumerate(zip(samples, colours, strict=True), 1):
        values = np.array(each, float)[np.isfinite(each)]
        if len(values) >= _FEWEST_FOR_A_BOX:
            axes.boxplot(values, positions=[position], showfliers=False, widths=0.5, medianprops={"color": "black"})
        spread = 0.03 * (np.arange(len(values)) - (len(values) - 1) / 2) * min(1, 12 / max(len(values), 1))
        names = ("A trial", "Our mean") if position == 1 else (None, None)
        axes.plot(position + spread, values, "o", color=colour, markersize=4, label=names[0])
        mean = values.mean() if len(values) else np.nan
        axes.plot([position - 0.3, position + 0.3], [mean] * 2, "--", color=colour, label=names[1])
    axes.set_xticks(range(1, len(labels) + 1), labels)
    axes.set(xlim=(0.5, len(labels) + 0.5), ylim=(0, None))
    axes.grid(alpha=0.3, axis="y")
