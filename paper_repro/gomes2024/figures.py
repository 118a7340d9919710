"""Figures 2 and 3, of the population in two inputs and in each latent space, and one of ours, of every run."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, PercentFormatter
from scipy.spatial import KDTree

from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from .claims import every_run_claims
from .plan import LATENT_SIZES, TITLES, Runs
from .published import LARGEST_DIFFERENCE, NETWORKS
from .trials import Trials

_STYLES: dict[str, dict[str, Any]] = {
    "safe": {"marker": "o", "color": BLUE, "markersize": 1.5, "alpha": 0.4, "label": "Safe"},
    "failed": {"marker": "s", "color": VERMILION, "markersize": 2, "alpha": 0.7, "label": "Failed"},
    "initial": {"marker": "D", "color": "#009E73", "markersize": 4, "label": "First design"},
    "added": {"marker": "D", "color": "black", "markersize": 2.5, "label": "Added points"},
}
# In degrees. None looks along an axis, whose ticks would then fall on each other.
_ELEVATIONS = (-35, -20, 20, 35)
_AZIMUTHS = [quarter + turn for quarter in (-180, -90, 0, 90) for turn in range(20, 71, 10)]


def space_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    networks = {latent: runs.network(example, latent)[0] for latent in LATENT_SIZES}

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(12, 12), layout="constrained")
        grid, caption = figure.add_gridspec(3, 3), ""
        for column, (latent, run) in enumerate(networks.items()):
            original = figure.add_subplot(grid[0, column], title=f"({'abc'[column]}) Inputs, latent size {latent}")
            place, projection = (grid[1:, 1:], "3d") if latent == 3 else (grid[latent, 0], None)
            encoded = figure.add_subplot(place, projection=projection)
            encoded.set_title(f"({'def'[column]}) Latent space of size {latent}")
            record = records(run)
            if record is None or "points" not in (values := record.values["trials"][0]):
                original.text(0.5, 0.5, "diverged" if record else "not run", ha="center")
                continue
            _draw_spaces(original, encoded, values, latent)
            if not figure.legends:
                figure.legend(handles=original.lines, loc="outside lower center", ncols=4, markerscale=2)
                caption = _thinning(values)
        figure.suptitle(f"{title}, seed {runs.plan.seed}{caption}")
        return figure

    return Item(name, title, list(networks.values()), draw, lambda _: [])


def difference_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(10, 4.6), layout="constrained")
        for axes, example in zip(figure.subplots(1, 2, sharey=True), TITLES, strict=True):
            axes.axhspan(-LARGEST_DIFFERENCE, LARGEST_DIFFERENCE, color="0.9", label="Within 2%")
            for latent in LATENT_SIZES:
                trials = Trials(runs.network(example, latent, extended=True), records)
                ours = trials.differences(Trials(runs.monte_carlo(example), records))
                places = latent + np.linspace(-0.25, 0.15, len(ours))
                axes.plot(places, ours, "o", color=BLUE, markersize=2.5, label="Ours, a dot for each seed")
                published = NETWORKS[example][latent].difference
                axes.plot(latent + 0.27, published, "*", color=VERMILION, markersize=11, label="Published")
            axes.set(title=TITLES[example], xlabel="Latent size", xticks=LATENT_SIZES)
        # A few runs are wrong many times over, and would flatten the others on a linear scale.
        axes.set_yscale("symlog", linthresh=0.1, linscale=2)
        axes.autoscale_view()
        axes.yaxis.set_major_locator(FixedLocator([-1, -0.1, -0.05, 0, 0.05, 0.1, 1, 10, 100]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        figure.axes[0].set_ylabel("Difference in $P_f$ from MCS")
        figure.legend(handles=figure.axes[0].get_legend_handles_labels()[0][:3], loc="outside lower center", ncols=3)
        figure.suptitle(title)
        return figure

    needed = [run for each in TITLES for run in (*runs.monte_carlo(each), *runs.networks(each, extended=True))]
    return Item(name, title, needed, draw, lambda records: every_run_claims(runs, records))


def _thinning(values: Mapping[str, Any]) -> str:
    safe, failed = (len(values["points"][group]) for group in ("safe", "failed"))
    return (
        f"\nColours are by the true limit state. Failures are oversampled: {failed / (safe + failed):.0%} of the "
        f"samples drawn, but about {values['pf']:.1%} of the population.\nSo are the safe samples nearest to failure."
    )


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
        _turn_to_part_the_classes(
            encoded, *(np.reshape(values["points"][group], (-1, 5))[:, 2:] for group in ("safe", "failed"))
        )


def _turn_to_part_the_classes(axes: Any, safe: np.ndarray, failed: np.ndarray) -> None:
    """From most angles one class hides the other, so take the view in which the fewest failures lie among the safe."""
    points = np.vstack([safe, failed])
    points = points / np.ptp(points, axis=0).clip(1e-9)

    def mixing(view: tuple[int, int]) -> int:
        up, around = np.radians(view)
        screen = [
            [-np.sin(around), np.cos(around), 0],
            [-np.sin(up) * np.cos(around), -np.sin(up) * np.sin(around), np.cos(up)],
        ]
        seen = points @ np.transpose(screen)
        return int(np.sum(KDTree(seen).query(seen[len(safe) :], k=5)[1] < len(safe)))

    axes.view_init(*min(product(_ELEVATIONS, _AZIMUTHS), key=mixing))
    axes.set_proj_type("ortho")
    axes.set_box_aspect((1, 1, 1), zoom=0.92)
    axes.locator_params(nbins=5)
    for line in axes.lines:
        line.set_markersize(2 * line.get_markersize())
