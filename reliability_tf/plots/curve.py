"""Pf against a threshold or a time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..pinns.network_result import Curve
from .style import COLOURS, as_text, axes_or_new


def plot_curve(curve: Curve, *, xlabel: str = "Value", label: str = "Network", ax: Axes | None = None) -> Axes:
    """Plot the curve from `result.sweep` with its 95% intervals. Points that did not converge are left hollow.

    Call it again with the same `ax` to add another curve.
    """
    if not isinstance(curve, Curve):
        raise TypeError("plot_curve needs what result.sweep(limit_state, values) returns.")
    ax, order = axes_or_new(ax), np.argsort(curve.values)
    values, pf, low, high = (each[order] for each in (curve.values, curve.pf, curve.low, curve.high))
    converged = curve.converged[order]
    style: dict[str, Any] = {"color": COLOURS[len(ax.collections) % len(COLOURS)], "markersize": 4}
    seen = np.where(pf > 0, pf, np.nan)
    ax.fill_between(values, low, high, color=style["color"], alpha=0.2, linewidth=0, label="95% interval")
    ax.plot(values, seen, "-o", markevery=converged.tolist(), label=as_text(label), **style)
    if (doubtful := ~converged & (pf > 0)).any():
        ax.plot(values[doubtful], pf[doubtful], "o", markerfacecolor="white", label="Not converged", **style)
    if (unseen := pf == 0).any():
        ax.plot(values[unseen], high[unseen], "v", label="Upper bound", **style)
    marks = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    if np.nanmin(marks) > 0:
        ax.set(yscale="log", ylim=(np.nanmin(marks) / 3, min(3 * np.nanmax(marks), 1.2)))
    ax.set(xlabel=as_text(xlabel), ylabel="Failure probability $P_f$")
    ax.grid(alpha=0.3)
    by_label = dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
    ax.legend(by_label.values(), by_label)
    return ax
