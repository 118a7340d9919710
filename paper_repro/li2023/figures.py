"""Figures 3 to 8."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ..harness.claims import Claim, ordering_claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from .plan import HEADLINE, Runs
from .trials import Trials

_STYLES: dict[str, dict[str, Any]] = {"NOH": {"color": BLUE}, "NH": {"color": VERMILION, "linestyle": "--"}}
_SENSOR = (0.7264, 0.4912)


def convergence_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    counts, hybrids = runs.monte_carlo(example), runs.hybrids(example)

    def draw(records: Records) -> Figure:
        """A panel for each seed, as each has a population, and so a goal, of its own."""
        columns = min(len(hybrids), 3)
        rows = math.ceil(len(hybrids) / columns)
        figure = Figure(figsize=(max(4 * columns, 7), 3.2 * rows + 0.8), layout="constrained")
        for index, (run, goal) in enumerate(zip(hybrids, Trials(counts, records).each("pf"), strict=True)):
            axes = figure.add_subplot(rows, columns, index + 1, title=f"Seed {run.seed}")
            axes.axhline(goal, color="black", linewidth=0.8, label="MCS on the same population")
            for method, style in _STYLES.items():
                steps, pf = np.reshape(Trials([run], records, method).values[0].get("trace", []), (-1, 2)).T
                axes.plot(steps, pf, drawstyle="steps-post", marker="o", markevery=[-1], label=method, **style)
            if example == "ode":
                axes.set_xscale("symlog", linthresh=10)
            else:
                axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            axes.set(xlabel=f"Steps of {run.settings['batch_size']} calls", ylabel="Failure probability $P_f$")
            axes.set_xlim(left=0)
            axes.ticklabel_format(axis="y", style="sci", scilimits=(-2, 1), useMathText=True)
            axes.grid(alpha=0.3)
        figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=3)
        figure.suptitle(title)
        return figure

    def claims(records: Records) -> list[Claim]:
        operator, plain = (Trials(hybrids, records, method) for method in HEADLINE)
        saved = [
            _last_change(slow) - _last_change(fast) for slow, fast in zip(plain.values, operator.values, strict=True)
        ]
        return [ordering_claim("NOH settles in fewer steps than NH: the steps that it saves", saved, operator.budget)]

    return Item(name, title, [*counts, *hybrids], draw, claims)


def curve_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure, (whole, logarithmic), shown = _two_panels(title, "ode", runs, records)
        for index, (method, curves) in enumerate(shown.items()):
            for axes, scale in ((whole, np.asarray), (logarithmic, np.abs)):
                if not index:
                    axes.plot(curves["Z"], scale(curves["true"]), color="black", linewidth=2.5, alpha=0.4, label="True")
                axes.plot(curves["Z"], scale(curves["predicted"]), label=method, **_STYLES[method])
        whole.set(title="(a) The limit state", xlabel="$Z$", ylabel="$g$")
        logarithmic.set(title="(b) Its size; each dip is a root", xlabel="$Z$", ylabel="$|g|$", yscale="log")
        return _with_legend(figure)

    return Item(name, title, runs.hybrids("ode"), draw, lambda records: _accuracy("ode", runs, records))


def sample_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure, (values, errors), shown = _two_panels(title, "linear", runs, records)
        for index, (method, samples) in enumerate(shown.items()):
            if not index:
                values.plot(samples["true"], "o", color="black", markerfacecolor="none", markersize=8, label="True")
            style: dict[str, Any] = {"color": _STYLES[method]["color"], "marker": "+x"[index], "linestyle": ""}
            values.plot(samples["predicted"], label=method, **style)
            errors.plot(np.subtract(samples["predicted"], samples["true"]), **style)
        values.set(title="(a) The limit state", xlabel="Sample", ylabel="$g$")
        errors.set(title="(b) The error", xlabel="Sample", ylabel="Surrogate less true $g$")
        return _with_legend(figure)

    return Item(name, title, runs.hybrids("linear"), draw, lambda records: _accuracy("linear", runs, records))


def field_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(6.4, 5.4), layout="constrained")
        axes = figure.add_subplot(xlabel="$x$", ylabel="$y$", aspect="equal", title=f"{title}: not run")
        if record := records(runs.wave_field()):
            field = record.values
            mesh = Triangulation(field["x"], field["y"], field["triangles"])
            colours = axes.tripcolor(mesh, field["u"], shading="gouraud", cmap="RdBu_r", vmin=-1.1, vmax=1.1)
            figure.colorbar(colours, label="Re $u$")
            axes.plot(*_SENSOR, "*", color="black", markeredgecolor="white", markersize=13, label="Sensor")
            axes.set_title(rf"{title} at $\kappa$ = {field['kappa']}")
            axes.legend(loc="upper left")
        return figure

    return Item(name, title, [runs.wave_field()], draw, lambda _: [])


def _two_panels(title: str, example: str, runs: Runs, records: Records) -> tuple[Figure, list[Axes], dict[str, Any]]:
    """With what each method of the first seed has to show."""
    first = {method: Trials(runs.hybrids(example), records, method).values[0] for method in HEADLINE}
    shown = {method: values["shown"] for method, values in first.items() if "shown" in values}
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle(f"{title}, seed {runs.plan.seed}{'' if shown else ': not run'}")
    return figure, list(figure.subplots(1, 2)), shown


def _with_legend(figure: Figure) -> Figure:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if figure.axes[0].lines:
        figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=3)
    return figure


def _accuracy(example: str, runs: Runs, records: Records) -> list[Claim]:
    operator, plain = (Trials(runs.hybrids(example), records, method) for method in HEADLINE)
    ratios = np.log10(plain.each("surrogate_error") / operator.each("surrogate_error"))
    text = "NOH's surrogate is more accurate than NH's: log10 of the ratio of their errors at fresh samples"
    return [ordering_claim(text, list(ratios), operator.budget)]


def _last_change(values: Mapping[str, Any]) -> float:
    """The first step that has the final Pf for good."""
    trace = values.get("trace", [[math.nan, math.nan]])
    changes = [step for (_, before), (step, pf) in pairwise(trace) if pf != before]
    return changes[-1] if changes else trace[0][0]
