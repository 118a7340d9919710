"""Importance factors."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..estimators.form import FORMResult
from ..problem.result import Result
from .style import BLUE, as_text, axes_or_new

_MOST_BARS = 15


def plot_importance(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot each input's importance factor at the nearest design point, or over the limit state, largest first."""
    if not (importance := getattr(result, "importance", None)):
        raise TypeError("plot_importance needs the result of rt.form, rt.sorm or rt.pinn, with a limit state found.")
    ranked = sorted(importance.items(), key=lambda item: -item[1])
    if len(ranked) > _MOST_BARS:
        rest = ranked[_MOST_BARS - 1 :]
        ranked[_MOST_BARS - 1 :] = [(f"{len(rest)} others", sum(share for _, share in rest))]
    names, shares = zip(*reversed(ranked), strict=True)
    ax = axes_or_new(ax)
    ax.bar_label(ax.barh(names, shares, color=BLUE), [f"{share:.1%}" for share in shares], padding=3)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Importance factor", ylabel="Input", xlim=(0, 1.15 * max(shares)))
    if isinstance(result, FORMResult):
        nearest = result.design_points[0]
        mode = f" of {as_text(nearest.mode)}" if nearest.mode else ""
        ax.set_title(rf"At the design point{mode}, $\beta$ = {nearest.beta:.2f}")
    else:
        ax.set_title(rf"Averaged over the limit state, $\beta$ = {result.beta:.2f}")
    return ax
