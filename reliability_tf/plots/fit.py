"""The probability plot of a fit."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from ..inputs.fit import Fit
from .style import COLOURS, axes_or_new

_TICKS = np.array([1e-6, 1e-4, 1e-3, 0.01, 0.1])
_MOST_POINTS = 2000  # more would only hide each other


def plot_fit(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot the measurements and each fitted family on normal probability paper, out to where they are extrapolated."""
    if not isinstance(fit, Fit):
        raise TypeError(f"plot_fit needs what rt.fit returns, not a {type(fit).__name__}.")
    n, values = len(fit.values), np.sort(fit.values)
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))  # Blom's plotting positions
    reach = max(3.9, scores[-1] + 0.7)
    u = np.linspace(-reach, reach, 201)
    levels = np.linspace(scores[0], scores[-1], _MOST_POINTS) if n > _MOST_POINTS else scores
    shown = np.unique(np.searchsorted(scores, levels))

    ax = axes_or_new(ax)
    ax.plot(values[shown], scores[shown], "ko", markersize=3.5, zorder=3, label=f"{n:,} measurements")
    curves = [line.distribution.ppf(special.ndtr(u)) for line in fit.ranking]
    for line, curve, colour in zip(fit.ranking, curves, COLOURS, strict=False):
        width = 2 if line is fit.ranking[0] else 1
        ax.plot(curve, u, color=colour, linewidth=width, label=f"{line.family}, weight {line.weight:.0%}")
    ax.plot(fit.predictive.ppf(special.ndtr(u)), u, "--", color=COLOURS[0], label=f"{fit.family}, predictive")
    ax.axhspan(scores[-1], reach, color="0.93", zorder=0, label="Extrapolated")
    ax.axhspan(-reach, scores[0], color="0.93", zorder=0)

    ticks = np.concatenate([_TICKS, [0.5], 1 - _TICKS[::-1]])
    ax.set_yticks(special.ndtri(ticks), [np.format_float_positional(100 * p, 4, trim="-") + "%" for p in ticks])
    # A family that fits badly, or a predictive distribution of few values, may run off the page.
    low, high = min(curves[0][0], values[0]), max(curves[0][-1], values[-1])
    limits = max(ax.get_xlim()[0], low - (high - low) / 3), min(ax.get_xlim()[1], high + (high - low) / 3)
    ax.set(xlabel="Measured value", ylabel="Probability of a smaller value", xlim=limits, ylim=(-reach, reach))
    ax.legend(loc="lower right", fontsize="small")
    return ax
