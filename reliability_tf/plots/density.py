"""An evolving density: through its window, at chosen times, or as the probability of exceeding a threshold."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..density.density import Density
from .style import COLOURS, VERMILION, as_text, axes_or_new

_TIMES, _CELLS, _CURVE_POINTS = 97, 200, 600
_TAIL = 1e-3  # the probability that is left out on each side
_MOST_CURVES = 12
_STYLES = ("-", "--")


def plot_density(
    density: Density,
    *,
    t: ArrayLike | None = None,
    threshold: ArrayLike | None = None,
    response: str = "Response",
    ax: Axes | None = None,
) -> Axes:
    """Plot the density through its window, with its median and central 95%. `response` is an axis label.

    With `t`, one time or several, plot the density at those. With `threshold`, one or several, plot the probability
    that the response is above it, against time.
    """
    if not isinstance(density, Density):
        raise TypeError("plot_density needs what rt.deep_pdem returns.")
    if t is not None and threshold is not None:
        raise ValueError("Give t= for the density at chosen times, or threshold= for a curve against time, not both.")
    if t is not None:
        return _at_times(density, _few(t, "t"), as_text(response), ax)
    times = np.linspace(*density.problem.time, _TIMES)
    if threshold is not None:
        return _exceedance(density, times, _few(threshold, "threshold"), as_text(response), ax)
    return _through_the_window(density, times, as_text(response), ax)


def _through_the_window(density: Density, times: Array, label: str, ax: Axes | None) -> Axes:
    least, low, median, high, most = density.quantile([_TAIL, 0.025, 0.5, 0.975, 1 - _TAIL], times[:, None]).T
    edges = _spanning(least.min(), most.max(), _CELLS + 1)
    # Means over cells, so that a peak narrower than a cell still shows.
    means = np.diff(density.cdf(edges, times[:, None])) / np.diff(edges)
    ax = axes_or_new(ax)
    mesh = ax.pcolormesh(
        times, (edges[1:] + edges[:-1]) / 2, means.T, cmap="Blues", vmin=0, vmax=_ceiling(means), rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label="Probability density", extend="max")
    ax.plot(times, median, color=VERMILION, linewidth=1.2, label="Median")
    ax.plot(times, np.column_stack([low, high]), "--", color="black", linewidth=0.8)[0].set_label("Central 95%")
    ax.set(xlabel="Time", ylabel=label, xlim=density.problem.time)
    ax.legend()
    return ax


def _at_times(density: Density, times: Array, label: str, ax: Axes | None) -> Axes:
    ends, ax, tops = density.quantile([_TAIL / 10, 1 - _TAIL / 10], times[:, None]), axes_or_new(ax), []
    for time, (low, high) in zip(times, ends, strict=True):
        style: dict[str, Any] = _style(len(ax.lines)) | {"label": f"t = {time:.4g}"}
        if low == high:
            ax.axvline(low, **style).set_label(f"t = {time:.4g}, deterministic")
            continue
        x = _spanning(low, high, _CURVE_POINTS)
        values = density.pdf(x, time)
        ax.plot(x, values, **style)
        tops.append(float(min(1.05 * values.max(), 3 * np.quantile(values, 0.9))))  # a crest's is unbounded
    if tops:
        ax.set_ylim(min(0, float(ax.dataLim.ymin)), max(tops))
    ax.set(xlabel=label, ylabel="Probability density")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _exceedance(density: Density, times: Array, thresholds: Array, label: str, ax: Axes | None) -> Axes:
    curves, error, ax = density.exceedance(thresholds, times[:, None]), density.error, axes_or_new(ax)
    for index, (threshold, curve) in enumerate(zip(thresholds, curves.T, strict=True)):
        style = _style(len(ax.lines))
        ax.plot(times, curve, label=f"{label} > {threshold:g}", **style)
        if error:
            band = (curve - error).clip(0), (curve + error).clip(max=1)
            name = "Within the error" if index == len(thresholds) - 1 else None
            ax.fill_between(times, *band, color=style["color"], alpha=0.2, linewidth=0, label=name)
    ax.set(xlabel="Time", ylabel="Probability of exceeding", xlim=density.problem.time)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _few(given: ArrayLike, name: str) -> Array:
    values = np.array(given, dtype=float, ndmin=1)
    if values.ndim != 1 or not 0 < len(values) <= _MOST_CURVES:
        raise ValueError(f"{name} must be a number, or a list of up to {_MOST_CURVES}.")
    return values


def _spanning(low: float, high: float, count: int) -> Array:
    margin = 0.04 * (high - low) or 0.04 * abs(low) or 1.0
    return np.linspace(low - margin, high + margin, count)


def _ceiling(means: Array) -> float:
    """The peak at a typical time. That at a deterministic start is far higher, and would leave the rest blank."""
    return float(np.median(np.sort(means, axis=1)[:, -3])) * 1.3 or float(means.max())


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _STYLES[index // len(COLOURS) % len(_STYLES)]}
