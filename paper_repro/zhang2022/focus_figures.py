"""Figures 2, 3, 9 and 14: where the collocation points go."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import Claim, figure_claim, ordering_claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from .canvas import canvas, first_trial_figure
from .plan import ADAPTIVE, Runs
from .published import CRITICAL_DELTA, CRITICAL_Z, PLATE_THRESHOLD, plate_solution
from .trials import Trials, mean_and_std

Values = Mapping[str, Any]
Anchors = Mapping[str, np.ndarray]

_CRITICAL_BAND = 0.5  # half the height of Figure 2's box


def pool_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, values: Values) -> Figure:
        figure, axes = canvas(title, (6.4, 4.8))
        pool = values["pool"]
        axes.plot(pool["t"], pool["Z"], ".", color=BLUE, markersize=3, label=f"{len(pool['t']):,} of the points")
        band = CRITICAL_Z - _CRITICAL_BAND, CRITICAL_Z + _CRITICAL_BAND
        axes.axhspan(*band, fill=False, edgecolor=VERMILION, linewidth=2, zorder=3, label="Near the limit state")
        axes.set(xlabel="Time $t$", ylabel="Decay rate $Z$")
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    return first_trial_figure(name, title, "ode", runs, draw)


def batch_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, values: Values) -> Figure:
        figure, panels = canvas(title, (11, 3.8), columns=len(values["batches"]), sharey=True)
        for axes, (epoch, batch) in zip(panels, values["batches"], strict=True):
            axes.plot(batch["t"], batch["Z"], ".", color=BLUE, markersize=3, label="Points of a batch")
            axes.axhline(CRITICAL_Z, color=VERMILION, label="Critical $Z$")
            axes.set(xlabel="Time $t$", title=f"Epoch {epoch}")
        panels[0].set_ylabel("Decay rate $Z$")
        panels[-1].legend(loc="lower right")
        return figure

    claims = _nearer("ode", runs, "Z", lambda anchors: np.abs(anchors["Z"] - CRITICAL_Z))
    return first_trial_figure(name, title, "ode", runs, draw, claims)


def anchor_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, values: Values) -> Figure:
        figure, panels = canvas(title, (11, 3.8), columns=len(values["weights"]), sharey=True)
        for axes, (epoch, weights) in zip(panels, values["weights"], strict=True):
            axes.vlines(values["anchors"]["delta"], 0, weights, color=BLUE, linewidth=4, label="Anchors")
            axes.axvline(CRITICAL_DELTA, color=VERMILION, label=r"Critical $\delta$")
            axes.set(xlabel=r"Perturbation $\delta$", title=f"Epoch {epoch}", xlim=(0, 0.1))
        panels[0].set(ylabel="Weight (NWF)", ylim=(0, None))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        return figure

    def is_heaviest(anchors: Anchors, weights: np.ndarray) -> float:
        return float(weights.argmax() == np.abs(anchors["delta"] - CRITICAL_DELTA).argmin())

    def claims(records: Records) -> list[Claim]:
        trials = Trials.of(runs.networks("burgers", ADAPTIVE), records)
        share, _ = mean_and_std(_each_trial(trials, is_heaviest))
        text = "The anchor nearest the critical delta ends with the largest weight: the share of trials"
        # The paper shows one trial, which speaks only for most of them.
        return [figure_claim(text, published=1.0, reference=1.0, tolerance=0.49, ours=share, budget=trials.budget)]

    return first_trial_figure(name, title, "burgers", runs, draw, claims)


def plate_points_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, values: Values) -> Figure:
        figure, axes = canvas(title, (7.6, 5.6))
        batch, anchors = values["last_batch"], values["anchors"]
        axes.plot(batch["Z1"], batch["Z2"], ".", color=BLUE, markersize=5, label="Points of the batch")
        axes.plot(anchors["Z1"], anchors["Z2"], "+", color="grey", label="Anchors")
        z1, z2 = np.meshgrid(values["axis"], values["axis"])
        for margins, colour, style, label in (
            (_plate_margin({"Z1": z1, "Z2": z2}), "black", "-", "True limit state"),
            (np.reshape(values["margins"], z1.shape), VERMILION, "--", "The network's"),
        ):
            axes.contour(z1, z2, margins, [0], colors=colour, linestyles=style)
            axes.plot([], [], style, color=colour, label=label)
        axes.set(xlabel="$Z_1$", ylabel="$Z_2$", aspect="equal")
        figure.legend(loc="outside lower center", ncols=4)
        return figure

    claims = _nearer("plate", runs, "g", lambda anchors: np.abs(_plate_margin(anchors)))
    return first_trial_figure(name, title, "plate", runs, draw, claims)


def _plate_margin(inputs: Anchors) -> np.ndarray:
    return PLATE_THRESHOLD - plate_solution(0, 1, inputs["Z1"], inputs["Z2"])


def _nearer(
    example: str, runs: Runs, unit: str, distance: Callable[[Anchors], np.ndarray]
) -> Callable[[Records], list[Claim]]:
    def gain(anchors: Anchors, weights: np.ndarray) -> float:
        return float(distance(anchors).mean() - distance(anchors) @ weights)

    def claims(records: Records) -> list[Claim]:
        trials = Trials.of(runs.networks(example, ADAPTIVE), records)
        text = (
            f"The points gather at the true limit state: the anchors' mean distance in {unit}, less its weighted mean"
        )
        return [ordering_claim(text, list(_each_trial(trials, gain).values()), trials.budget)]

    return claims


def _each_trial(trials: Trials, measure: Callable[[Anchors, np.ndarray], float]) -> dict[int, float]:
    def of(values: Values) -> float:
        if "last_weights" not in values:
            return math.nan
        anchors = {name: np.array(column) for name, column in values["anchors"].items()}
        return measure(anchors, np.array(values["last_weights"]))

    return {seed: of(record.values) for seed, record in trials.records.items()}
