"""The course of a network's training."""

import numpy as np
from matplotlib.axes import Axes

from ..pinns.network_result import NetworkResult
from ..problem.result import Result
from .style import BLUE, VERMILION, axes_or_new


def plot_training(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the loss against time, with the rough Pf along the way and the final one on a second axis."""
    if not isinstance(result, NetworkResult) or not result.history.steps:
        raise TypeError("plot_training needs the result of a physics-informed method, such as rt.pinn.")
    history, ax = result.history, axes_or_new(ax)
    seconds = np.array([step.seconds for step in history.steps])
    lines = ax.semilogy(seconds, history.loss, color=BLUE, label="Loss")
    ax.set(xlabel="Seconds of training", ylabel="Loss")
    ax.grid(alpha=0.3)

    twin, known = ax.twinx(), history.pf > 0
    lines += twin.plot(seconds[known], history.pf[known], ".-", color=VERMILION, drawstyle="steps-post", label="$P_f$")
    if result.pf > 0:
        lines.append(twin.axhline(result.pf, color="black", linestyle="--", linewidth=1, label="Final $P_f$"))
        twin.set_ylim(0, min(2 * result.pf, 1.05))
    twin.set_ylabel("Failure probability $P_f$")
    twin.ticklabel_format(axis="y", style="sci", scilimits=(-2, 1), useMathText=True)
    twin.legend(handles=lines, loc="upper right")
    return ax
