"""Figures 4, 10, 15 and 16: the two methods side by side."""

from matplotlib.figure import Figure

from ..harness.paper import Item, Records
from .canvas import COLOURS, boxes, canvas, captioned, no_claims
from .plan import METHODS, Runs
from .published import ROWS
from .trials import Trials


def box_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        found = [Trials.of(runs.networks(example, method), records) for method in METHODS]
        labels = [f"{method}\n{trials.count_text()}" for method, trials in zip(METHODS, found, strict=True)]
        figure, panels = canvas(captioned(title, found[1], runs), (9, 4.8), columns=2)
        for axes, (quantity, label, unit) in zip(
            panels, (("epochs", "Epochs", 1), ("error", "Error in $P_f$ (%)", 100)), strict=True
        ):
            means = [unit * getattr(ROWS[example][method], quantity).mean for method in METHODS]
            axes.plot([1.35, 2.35], means, "kx", label="The published mean")
            boxes(axes, labels, [[unit * v for v in trials.values(quantity).values()] for trials in found], COLOURS)
            axes.set_ylabel(label)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        # A false minimum is wrong many times over, and would flatten the other trials on a linear scale.
        if (top := panels[1].get_ylim()[1]) > 200:
            panels[1].set_yscale("symlog", linthresh=1)
            panels[1].set_ylim(0, 2 * top)
            panels[1].yaxis.set_major_formatter("{x:,.0f}")
        return figure

    return Item(name, title, runs.pairs(example), draw, no_claims)
