"""Figures 2, 3, 9 and 14: where the collocation points go."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..harness.claims import Claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item
from ..harness.runs import Record
from .canvas import canvas, first_trial_figure
from .gathering import NEAR, Spread, almost_all_claim, gathering_claim, heaviest_claim, heaviest_is_nearest, true_margin
from .plan import Runs
from .published import CRITICAL_DELTA, CRITICAL_Z
from .trials import Trials

_CRITICAL_BAND = CRITICAL_Z - 0.5, CRITICAL_Z + 0.5  # a tenth of the pool


def pool_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, first: Record, trials: Trials) -> Figure:
        figure, axes = canvas(title, (6.4, 5))
        pool = first.values["pool"]
        axes.plot(pool["t"], pool["Z"], ".", color=BLUE, markersize=3, label=f"{len(pool['t']):,} of the points")
        _critical_band(axes)
        axes.set(xlabel="Time $t$", ylabel="Decay rate $Z$")
        figure.legend(loc="outside lower center", ncols=3)
        return figure

    return first_trial_figure(name, title, "ode", runs, draw)


def batch_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, first: Record, trials: Trials) -> Figure:
        figure, panels = canvas(title, (11, 4.3), columns=len(first.values["batches"]), sharey=True)
        for axes, (epoch, batch) in zip(panels, first.values["batches"], strict=True):
            inside = np.mean([_CRITICAL_BAND[0] <= z <= _CRITICAL_BAND[1] for z in batch["Z"]])
            axes.plot(batch["t"], batch["Z"], ".", color=BLUE, markersize=3, label="Points of a batch")
            _critical_band(axes)
            axes.set_title(f"Epoch {epoch}: {inside:.0%} in the band", fontsize="medium")
            axes.set_xlabel("Time $t$")
        panels[0].set_ylabel("Decay rate $Z$")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        return figure

    def claims(trials: Trials) -> list[Claim]:
        return [gathering_claim(trials), almost_all_claim(trials)]

    return first_trial_figure(name, title, "ode", runs, draw, claims)


def anchor_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, first: Record, trials: Trials) -> Figure:
        figure, panels = canvas(title, (13, 4.3), columns=len(first.values["weights"]) + 1, sharey=True)
        for axes, (epoch, weights) in zip(panels, first.values["weights"], strict=False):
            _weights(axes, first.values["anchors"]["delta"], weights)
            axes.set_title(f"Epoch {epoch}", fontsize="medium")
        for record in trials.records.values():
            if "last_weights" in record.values:
                _weights(panels[-1], record.values["anchors"]["delta"], record.values["last_weights"])
        hits = f"{sum(map(heaviest_is_nearest, trials.records.values()))} of {len(trials.records)}"
        panels[-1].set_title(
            f"The end of every trial. The nearest\nanchor is the heaviest in {hits}", fontsize="medium"
        )
        for axes in panels:
            axes.axvline(CRITICAL_DELTA, color=VERMILION, label=r"Critical $\delta$")
            axes.axhline(1, color="grey", linestyle=":", label="Equal weights")
            axes.set_xlabel(r"Perturbation $\delta$")
        panels[0].set_ylabel("Weight (NWF), over the mean weight")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        return figure

    def claims(trials: Trials) -> list[Claim]:
        return [gathering_claim(trials), heaviest_claim(trials, runs.setting("burgers", "anchors"))]

    return first_trial_figure(name, title, "burgers", runs, draw, claims)


def plate_points_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, first: Record, trials: Trials) -> Figure:
        figure, axes = canvas(title, (7.2, 6.2))
        values, spread = first.values, Spread.of(first)
        shading = axes.pcolormesh(spread.grid["Z1"], spread.grid["Z2"], spread.density, cmap="Blues", vmin=0)
        figure.colorbar(shading, label="Density of the points, over that of the pool")
        axes.plot(values["anchors"]["Z1"], values["anchors"]["Z2"], "+", color="grey", label="Anchors")
        z1, z2 = np.meshgrid(values["axis"], values["axis"])
        for margins, colour, style, label in (
            (true_margin("plate", {"Z1": z1, "Z2": z2}), "black", "-", "True limit state"),
            (np.reshape(values["margins"], z1.shape), VERMILION, "--", "The network's"),
        ):
            axes.contour(z1, z2, margins, [0], colors=colour, linestyles=style)
            axes.plot([], [], style, color=colour, label=label)
        axes.set(xlabel="$Z_1$", ylabel="$Z_2$", aspect="equal")
        share = f"{spread.share_near:.0%} of the points are in the {NEAR:.0%} of the pool nearest the limit state"
        axes.set_title(share, fontsize="small")
        figure.legend(loc="outside lower center", ncols=3)
        return figure

    return first_trial_figure(name, title, "plate", runs, draw, lambda trials: [gathering_claim(trials)])


def _critical_band(axes: Axes) -> None:
    axes.axhline(CRITICAL_Z, color=VERMILION, label="Critical $Z$")
    axes.axhspan(*_CRITICAL_BAND, color=VERMILION, alpha=0.15, linewidth=0, label=f"The nearest {NEAR:.0%} of the pool")


def _weights(axes: Axes, anchors: list[float], weights: list[float]) -> None:
    order = np.argsort(anchors)
    deltas, ratios = np.array(anchors)[order], len(weights) * np.array(weights)[order]
    axes.plot(deltas, ratios, ".-", color=BLUE, linewidth=0.8, label="Anchors")
    heaviest = ratios.argmax()
    axes.plot(deltas[heaviest], ratios[heaviest], "o", color="black", markerfacecolor="none", label="The heaviest")
