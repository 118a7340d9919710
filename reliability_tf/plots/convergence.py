"""The estimate against the calls spent."""

import numpy as np
from matplotlib.axes import Axes

from ..estimators.study import SamplingResult
from ..problem.result import Result
from .style import BLUE, VERMILION, axes_or_new


def plot_convergence(result: Result, *, reference: float | None = None, ax: Axes | None = None) -> Axes:
    """Plot a sampling method's Pf and its 95% interval as the calls grew, beside a `reference` Pf if given."""
    if not isinstance(result, SamplingResult):
        raise TypeError("plot_convergence needs the result of a sampling method, such as rt.estimate.")
    ax = axes_or_new(ax)
    calls, pf, low, high = np.array(result.convergence, dtype=float).T
    if len(calls) > 1:
        ax.fill_between(calls, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    else:
        ax.vlines(calls, low, high, color=BLUE, alpha=0.4, label="95% interval")
    ax.plot(calls, pf, ".-", color=BLUE, label=result.method)
    if reference is not None:
        ax.axhline(reference, color=VERMILION, linestyle="--", label="Reference")
    # The first intervals can be wide enough to flatten all the rest.
    ax.set_ylim(0, min(1.1 * max(high.max(), reference or 0), 2.5 * max(high[-1], reference or 0)))
    ax.set(xlabel="Calls to the limit state", ylabel="Failure probability $P_f$")
    ax.ticklabel_format(axis="y", style="sci", scilimits=(-2, 1), useMathText=True)
    if calls[-1] > 30 * calls[0]:
        ax.set_xscale("log")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
