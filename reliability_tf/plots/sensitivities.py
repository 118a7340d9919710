"""Sensitivities."""

import numpy as np
from matplotlib.axes import Axes

from ..analysis.parameters import Key
from ..analysis.sensitivity_result import Sensitivities, label
from .style import BLUE, VERMILION, as_text, axes_or_new

_MOST_BARS = 15
_STEP = 0.1


def plot_sensitivities(found: Sensitivities, *, ax: Axes | None = None) -> Axes:
    """Plot the first-order change in beta if each parameter grows by a tenth, largest first, with any 95% intervals.

    A correlation or a constant of 0 grows by 0.1, and a mean by at least a tenth of its standard deviation.
    """
    if not isinstance(found, Sensitivities):
        raise TypeError(f"plot_sensitivities needs what rt.sensitivities returns, not a {type(found).__name__}.")
    bars = []
    for key, kinds in found.beta.items():
        for kind, derivative in kinds.items():
            step = _step(found, key, kind)
            error = found.beta_interval[key][kind][1] - derivative if found.beta_interval else np.nan
            bars.append((f"{as_text(label(key, kind))} + {step:.3g}", step * derivative, step * error))
    if not bars:
        raise ValueError(f"There is no sensitivity to plot. {found.message}")
    names, changes, errors = map(np.array, zip(*sorted(bars, key=lambda bar: abs(bar[1]))[-_MOST_BARS:], strict=True))
    ax, rows = axes_or_new(ax), np.arange(len(names))
    for chosen, colour, meaning in ((changes >= 0, BLUE, "Safer"), (changes < 0, VERMILION, "Less safe")):
        if chosen.any():
            ax.barh(rows[chosen], changes[chosen], color=colour, label=meaning)
    if (known := np.isfinite(errors)).any():
        ax.errorbar(changes[known], rows[known], xerr=errors[known], fmt="none", color="black", label="95% interval")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(rows, names)
    ax.set(xlabel=r"Change in $\beta$, to first order", ylabel="Change of a parameter")
    shown = f", the largest {len(names)} of {len(bars)}" if len(bars) > len(names) else ""
    ax.set_title(rf"{found.result.method}, $\beta$ = {found.result.beta:.2f}{shown}")
    ax.legend(loc="lower right")
    return ax


def _step(found: Sensitivities, key: Key, kind: str) -> float:
    values = found.parameters[key]
    if isinstance(key, tuple):
        return _STEP
    return _STEP * (max(abs(values[kind]), values.get("std", 0.0)) or 1.0)
