"""A population in the latent space of a network with a bottleneck."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..base.checks import check_count
from ..problem.result import Result
from .style import BLUE, GREEN, VERMILION, axes_or_new


def plot_latent_space(result: Result, *, samples: int = 3000, ax: Axes | None = None) -> Axes:
    """Plot the population of `rt.latent_dnn` in its 1, 2 or 3 latent coordinates, with the design. It costs no call.

    Samples are coloured by the network, and the design by the true limit state. One coordinate is plotted against
    the limit state.

    Args:
        result: From `rt.latent_dnn`.
        samples: About the most samples to draw of each class. Safe ones near failure are drawn more densely, and
            the legend says how many of each class are shown.
        ax: Where to draw; by default a new figure. Three coordinates need `projection="3d"`.
    """
    learnt: Any = result
    if not hasattr(result, "encode"):
        raise TypeError("plot_latent_space needs the result of rt.latent_dnn.")
    samples, design = check_count(samples, "samples"), learnt.encode(**learnt.known.samples)
    size = design.shape[1]
    if size > 3:
        raise ValueError(f"{size} latent coordinates cannot be drawn. Use latent=3 or fewer, or plot result.encode().")
    ax = _axes(ax, size)

    margins = learnt.surrogate.evaluate(**learnt.population)
    failed, safe = np.flatnonzero(margins <= 0), np.flatnonzero(margins > 0)
    totals = {"Safe": len(safe), "Failed": len(failed)}
    if len(safe) > samples:  # a random few would leave a false gap between the classes
        ranks = np.geomspace(1, len(safe), samples // 2 + 1).astype(int) - 1
        safe = np.union1d(safe[: samples // 2], safe[np.argsort(margins[safe])][ranks])
    for rows, label, colour in ((safe, "Safe", BLUE), (failed[:samples], "Failed", VERMILION)):
        if len(rows):
            points = learnt.encode(**{name: values[rows] for name, values in learnt.population.items()})
            columns = (*points.T, margins[rows])[: max(size, 2)]
            drawn = f"{label}, by the network: {len(rows):,} of {totals[label]:,}"
            ax.plot(*columns, ".", color=colour, markersize=3, alpha=0.5, label=drawn)

    true = learnt.model.design_values
    for among, label, marker, colour in ((true > 0, "safe", "o", GREEN), (true <= 0, "failed", "s", "black")):
        columns = (*design[among].T, true[among])[: max(size, 2)]
        ax.plot(*columns, marker, color=colour, markerfacecolor="none", markersize=4, label=f"Design, {label}")
    if size == 1:
        ax.axhline(0, color="black", linewidth=0.6)
    labels = [f"Latent coordinate {index + 1}" for index in range(size)] + ["Limit state"] * (size == 1)
    ax.set(**{f"{axis}label": label for axis, label in zip("xyz", labels, strict=False)})
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2)
    return ax


def _axes(ax: Axes | None, size: int) -> Axes:
    if ax is None and size == 3:
        from matplotlib import pyplot  # only now, so that a user with their own figure never starts a backend

        return pyplot.figure(figsize=(6.4, 6), layout="constrained").add_subplot(projection="3d")
    if ax is not None and (ax.name == "3d") != (size == 3):
        kind = 'with projection="3d"' if size == 3 else "in two dimensions"
        raise ValueError(f"A latent space of size {size} needs axes {kind}. Pass such axes, or none.")
    return axes_or_new(ax)
