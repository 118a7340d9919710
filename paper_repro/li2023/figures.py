"""Figures 3 to 8."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from .claims import settling_claims, surrogate_claims
from .plan import COMPARED, HELMHOLTZ_VARIANTS, Runs
from .trials import compared

_STYLES: dict[str, dict[str, Any]] = {"NOH": {"color": BLUE}, "NH": {"color": VERMILION, "linestyle": "--"}}
_TRUE: dict[str, Any] = {"color": "black", "linewidth": 2.5, "alpha": 0.4, "label": "True"}
_SENSOR = (0.7264, 0.4912)


def unstopped_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(8, 4.8), layout="constrained")
        axes = figure.add_subplot()
        _draw_convergence(axes, runs, records, COMPARED)
        axes.set_xscale("symlog", linthresh=10)
        axes.set_xlim(left=0)
        figure.suptitle(f"{title}\n{_seeds(runs)}")
        return _with_legend(figure, axes)

    needed = [*runs.monte_carlo(), *runs.hybrids()]
    return Item(name, title, needed, draw, lambda records: settling_claims(runs, records))


def convergence_figure(name: str, title: str, rows: Mapping[str, Runs]) -> Item:
    """NOH alone and then beside NH, as in the paper. `rows` go by the words that end their panels' titles."""

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(10, 1 + 3.5 * len(rows)), layout="constrained")
        panels = [(words, runs, methods) for words, runs in rows.items() for methods in (COMPARED[:1], COMPARED)]
        for index, (words, runs, methods) in enumerate(panels):
            axes = figure.add_subplot(
                len(rows), 2, index + 1, title=f"({'abcd'[index]}) {' and '.join(methods)}{words}"
            )
            _draw_convergence(axes, runs, records, methods)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.set_xlim(left=0)
        figure.suptitle(f"{title}\n{_seeds(runs)}")
        return _with_legend(figure, axes)

    needed = [run for runs in rows.values() for run in (*runs.monte_carlo(), *runs.hybrids())]
    return Item(name, title, needed, draw, lambda _: [])


def curve_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure, (whole, logarithmic), shown = _two_panels(title, runs, records)
        _draw_curves(whole, shown, "Z")
        _draw_curves(logarithmic, shown, "Z", np.abs)
        whole.set(title="(a) The limit state", xlabel="$Z$", ylabel="$g$")
        logarithmic.set(title="(b) Its size; each dip is a root", xlabel="$Z$", ylabel="$|g|$", yscale="log")
        return _with_legend(figure, whole)

    needed = [*runs.monte_carlo(), *runs.hybrids()]
    return Item(name, title, needed, draw, lambda records: surrogate_claims(runs, records))


def crest_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure, (whole, crests), shown = _two_panels(title, runs, records)
        calibrated = HELMHOLTZ_VARIANTS["calibrated"]["threshold"]
        for axes in (whole, crests):
            _draw_curves(axes, shown, "kappa", lambda margins: 1 - margins)
            axes.axhline(1, color="black", linewidth=0.8, label="Threshold")
            axes.axhline(calibrated, color="black", linewidth=0.8, linestyle=":", label="Calibrated threshold")
            axes.set(xlabel=r"$\kappa$", ylabel="Re $u$ at the sensor")
        whole.set_title("(a) The response")
        crests.set(title="(b) Near failure", ylim=(0.8, 1.2))
        return _with_legend(figure, whole)

    return Item(name, title, runs.hybrids(), draw, lambda _: [])


def sample_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure, (values, errors), shown = _two_panels(title, runs, records)
        for index, (method, samples) in enumerate(shown.items()):
            if not index:
                values.plot(samples["true"], "o", color="black", markerfacecolor="none", markersize=8, label="True")
            style: dict[str, Any] = {"color": _STYLES[method]["color"], "marker": "+x"[index], "linestyle": ""}
            values.plot(samples["predicted"], label=method, **style)
            errors.plot(np.subtract(samples["predicted"], samples["true"]), **style)
        values.set(title="(a) The limit state", xlabel="Sample", ylabel="$g$")
        errors.set(title="(b) The error", xlabel="Sample", ylabel="Surrogate less true $g$")
        return _with_legend(figure, values)

    return Item(
        name, title, [*runs.monte_carlo(), *runs.hybrids()], draw, lambda records: surrogate_claims(runs, records)
    )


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


def _draw_convergence(axes: Axes, runs: Runs, records: Records, methods: Sequence[str]) -> None:
    """Each seed has a population, and so a goal, of its own."""
    found = compared(runs, records)
    axes.axhline(1, color="black", linewidth=0.8, label="MCS")
    for method in methods:
        for values, goal in zip(found[method].values, found["MCS"].each("pf"), strict=True):
            steps, pf = np.reshape(values.get("trace", []), (-1, 2)).T
            style = {"drawstyle": "steps-post", "marker": "o", "markevery": [-1], "alpha": 0.8, **_STYLES[method]}
            axes.plot(steps, pf / (goal or np.nan), label=method, **style)
    axes.set(xlabel=f"Steps of {runs.settings['batch_size']} calls", ylabel="$P_f$ / MCS's on the same population")


def _draw_curves(axes: Axes, shown: Mapping[str, Any], variable: str, scale: Any = np.asarray) -> None:
    for index, (method, curves) in enumerate(shown.items()):
        if not index:
            axes.plot(curves[variable], scale(np.array(curves["true"])), **_TRUE)
        axes.plot(curves[variable], scale(np.array(curves["predicted"])), label=method, **_STYLES[method])


def _seeds(runs: Runs) -> str:
    return f"A line for each seed from {runs.seeds[0]} to {runs.seeds[-1]}, with a dot where it ends"


def _two_panels(title: str, runs: Runs, records: Records) -> tuple[Figure, list[Axes], dict[str, Any]]:
    """With what each method of the first seed has to show."""
    first = {method: compared(runs, records)[method].values[0] for method in COMPARED}
    shown = {method: values["shown"] for method, values in first.items() if "shown" in values}
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle(f"{title}, seed {runs.seeds[0]}{'' if shown else ': not run'}")
    return figure, list(figure.subplots(1, 2)), shown


def _with_legend(figure: Figure, source: Axes) -> Figure:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if handles := {line.get_label(): line for line in source.lines}:
        figure.legend(handles=list(handles.values()), loc="outside lower center", ncols=5)
    return figure
