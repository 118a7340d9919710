"""Figures 2 and 3: the population and the design, in two inputs and in each latent space."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import Claim, figure_claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from .plan import LATENT_SIZES, Runs
from .tables import Trials, median, spread

_STYLES: dict[str, dict[str, Any]] = {
    "safe": {"marker": "o", "color": BLUE, "markersize": 1.5, "alpha": 0.4, "label": "Safe"},
    "failed": {"marker": "s", "color": VERMILION, "markersize": 2, "alpha": 0.7, "label": "Failed"},
    "initial": {"marker": "D", "color": "#009E73", "markersize": 4, "label": "First design"},
    "added": {"marker": "D", "color": "black", "markersize": 2.5, "label": "Added points"},
}
_MOST_MIXING = 0.1


def space_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    networks = {latent: runs.network(example, latent) for latent in LATENT_SIZES}

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(12, 8), layout="constrained")
        for column, (latent, run) in enumerate(networks.items()):
            original = figure.add_subplot(2, 3, column + 1, title=f"({'abc'[column]}) Inputs, latent size {latent}")
            encoded = figure.add_subplot(2, 3, column + 4, projection="3d" if latent == 3 else None)
            encoded.set_title(f"({'def'[column]}) Latent space of size {latent}")
            record = records(run)
            if record is None or "points" not in record.values["trials"][0]:
                original.text(0.5, 0.5, "diverged" if record else "not run", ha="center")
                continue
            _draw_spaces(original, encoded, record.values["trials"][0], latent)
            if not figure.legends:
                figure.legend(handles=original.lines, loc="outside lower center", ncols=4, markerscale=2)
        figure.suptitle(f"{title}\nSeed {runs.plan.seed}. Samples are thinned, and coloured by the true limit state.")
        return figure

    def claims(records: Records) -> list[Claim]:
        found = {latent: Trials(run, records) for latent, run in networks.items()}
        return [
            figure_claim(
                f"Classes are distinct at latent size {latent}: the share of failures whose nearest neighbour fails",
                published=1.0,
                reference=1.0,
                tolerance=_MOST_MIXING,
                ours=median(trials.each("separation")),
                spread=spread(trials.each("separation")),
                budget=trials.budget,
            )
            for latent, trials in found.items()
        ]

    return Item(name, title, list(networks.values()), draw, claims)


def _draw_spaces(original: Any, encoded: Any, values: Mapping[str, Any], latent: int) -> None:
    for height, (group, style) in enumerate(_STYLES.items()):
        points = np.reshape(values["points"][group], (-1, 2 + latent)).T
        original.plot(*points[:2], linestyle="", **style)
        if latent == 1:  # a row for each group, so that none hides another
            encoded.plot(points[2], np.full(points.shape[1], height), linestyle="", **style)
        elif group in ("safe", "failed"):
            encoded.plot(*points[2:], linestyle="", **style)
    original.set(xlabel=values["inputs"][0], ylabel=values["inputs"][1])
    encoded.set(**{f"{axis}label": f"$z_{index + 1}$" for index, axis in enumerate("xyz"[:latent])})
    if latent == 1:
        encoded.set_yticks(range(len(_STYLES)), [style["label"] for style in _STYLES.values()])
        encoded.set_ylim(-0.5, len(_STYLES) - 0.5)
    if latent == 3:
        _look_along_the_boundary(
            encoded, *(np.reshape(values["points"][group], (-1, 5))[:, 2:] for group in ("safe", "failed"))
        )


def _look_along_the_boundary(axes: Any, safe: np.ndarray, failed: np.ndarray) -> None:
    """From most angles one class hides the other, so view the plane that best parts them edge on."""
    points = np.vstack([safe, failed])
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).clip(1e-9)
    normal = np.linalg.lstsq(points, np.repeat([0.0, 1.0], [len(safe), len(failed)]))[0]
    azimuths, elevation = np.radians(np.arange(-180, 0)), np.radians(20)
    sideways = np.cos(elevation) * (normal[0] * np.cos(azimuths) + normal[1] * np.sin(azimuths))
    axes.view_init(
        np.degrees(elevation), np.degrees(azimuths[np.abs(sideways + normal[2] * np.sin(elevation)).argmin()])
    )
    axes.set_proj_type("ortho")
    axes.set_box_aspect((1, 1, 1), zoom=0.75)
    axes.locator_params(nbins=4)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.labelpad = 14
