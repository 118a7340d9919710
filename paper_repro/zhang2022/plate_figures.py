"""Figures 11, 12 and 13: the plate and its displacement."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import reliability_tf as rt

from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from ..harness.runs import Record
from .canvas import canvas, first_trial_figure, no_claims
from .examples import PLATE_OUTLINE, plate_grid
from .plan import Runs
from .published import plate_solution
from .trials import Trials

_LEVELS = 20


def outline_figure(name: str, title: str) -> Item:
    def draw(records: Records) -> Figure:
        figure, axes = canvas(title, (5, 5))
        axes.fill(*np.transpose(PLATE_OUTLINE), facecolor=(BLUE, 0.2), edgecolor=BLUE, label="Our outline")
        axes.plot(0, 1, "o", color=VERMILION, label="Where $v$ is read")
        axes.set(xlabel="$x$", ylabel="$y$", aspect="equal")
        axes.locator_params(nbins=5)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    return Item(name, title, [], draw, no_claims)


def realisations_figure(name: str, title: str) -> Item:
    def draw(records: Records) -> Figure:
        figure, panels = canvas(title, (8, 7), 2, 2, sharex=True, sharey=True)
        samples = rt.catalog.elastic_plate().black_box.inputs.sample(panels.size, rng=0)
        fields = _exact(samples)
        for axes, field, label in zip(panels.flat, fields, _labels(samples), strict=True):
            filled = _contours(axes, field, label, np.linspace(np.min(fields), np.max(fields), _LEVELS + 1))
        figure.colorbar(filled, ax=panels, label="$v$", format="%.1f")
        return figure

    return Item(name, title, [], draw, no_claims)


def solutions_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(title: str, first: Record, trials: Trials) -> Figure:
        values = first.values
        figure, panels = canvas(title, (7.6, 10), 3, 2, sharex=True, sharey=True)
        network, exact = np.array(values["fields"], float), _exact(values["samples"])
        errors = np.abs(network - exact)
        shared = np.linspace(np.min([network, exact]), np.max([network, exact]), _LEVELS + 1)
        for row, fields, levels, label, style in (
            (panels[0], network, shared, "$v$ by AT-PINN-RA", "%.1f"),
            (panels[1], exact, shared, "True $v$", "%.1f"),
            (panels[2], errors, np.linspace(0, errors.max(), _LEVELS + 1), "Absolute error", "%.2g"),
        ):
            for axes, field, inputs in zip(row, fields, _labels(values["samples"]), strict=True):
                filled = _contours(axes, field, inputs, levels)
            figure.colorbar(filled, ax=row, label=label, format=style)
        return figure

    return first_trial_figure(name, title, "plate", runs, draw)


def _exact(samples: Mapping[str, Any]) -> np.ndarray:
    x, y, inside = plate_grid()
    return plate_solution(x[inside], y[inside], *(np.array(samples[name])[:, None] for name in ("Z1", "Z2")))


def _labels(samples: Mapping[str, Any]) -> list[str]:
    return [f"$Z_1$ = {z1:.3f}, $Z_2$ = {z2:.3f}" for z1, z2 in zip(samples["Z1"], samples["Z2"], strict=True)]


def _contours(axes: Axes, values: np.ndarray, title: str, levels: np.ndarray) -> Any:
    x, y, inside = plate_grid()
    field = np.ma.masked_all(x.shape)
    field[inside] = values
    axes.set(xlabel="$x$", ylabel="$y$", aspect="equal")
    axes.set_title(title, fontsize="medium")
    axes.label_outer()
    return axes.contourf(x, y, field, levels, cmap="viridis")
