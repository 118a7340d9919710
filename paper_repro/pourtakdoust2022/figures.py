"""For each case: the collocation points, the densities at t = 1, and their errors."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import Claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from ..harness.runs import Run
from .cases import CASES, OURS, TIME, VARIANTS, WINDOW
from .plan import NARROWED_VARIANT, NARROWING, REFERENCE_CELL, SHOWN_FRACTION, Runs
from .trials import OWN_ERROR, Trials, extreme

GREEN = "#009E73"
STYLES = ((BLUE, "o"), (VERMILION, "s"), (GREEN, "^"))

_COLOURS = dict(zip((*VARIANTS, OURS), (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9"), strict=True))
_GROUPS = {
    "hypercube": ("Latin hypercube", BLUE, "o"),
    "importance": ("By the gradient", VERMILION, "^"),
    "initial": ("Initial condition", GREEN, "s"),
    "inflow": ("Inflow (ours)", "grey", "x"),
}
_NARROWED = f"{NARROWED_VARIANT}, smoothing over {NARROWING}"
_TALLEST = 3.0  # times the smoothed peak: at a crest the exact density is unbounded
# What the text says of each figure of errors: a variant, and whether it is the best or the poorest.
_SINGLED_OUT = {"oscillator": (VARIANTS[4], True), "free": (VARIANTS[4], False), "forced": (VARIANTS[1], True)}


def points_figure(number: int, case: str, runs: Runs) -> Item:
    title = f"Figure {number}. {CASES[case].title}: the last collocation points of MLP-LBFGS"
    run = runs.cell(case, REFERENCE_CELL[0], SHOWN_FRACTION)[0]

    def draw(records: Records) -> Figure:
        figure, record = Figure(figsize=(9, 4), layout="constrained"), records(run)
        in_time, in_input = figure.subplots(1, 2, sharey=True)
        figure.suptitle(title if record else f"{title} (not run)")
        in_time.set(xlabel="Time t", ylabel=CASES[case].response, xticks=np.linspace(*WINDOW, 5))
        in_input.set(xlabel="Random input θ")
        for group, (label, colour, marker) in _GROUPS.items() if record else ():
            x, t, theta = record.values["points"][group]  # type: ignore[union-attr]
            style = {"linestyle": "", "marker": marker, "color": colour, "markersize": 2, "markeredgewidth": 0.4}
            in_time.plot(t, x, label=label, **style)
            in_input.plot(theta, x, **style)
        if record:
            figure.legend(loc="outside lower center", ncols=4, markerscale=3)
        return figure

    # Points drawn by the gradient lie where it is steep by construction, so there is no claim.
    return Item(f"fig{number}", title, [run], draw, lambda _: [])


def density_figure(number: int, case: str, runs: Runs) -> Item:
    title = f"Figure {number}. {CASES[case].title}: the density at t = 1"
    shown = _shown(case, runs) | {_NARROWED: runs.narrowed(case)[0]}

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(10, 4.8), layout="constrained")
        x, fine = CASES[case].grid(), CASES[case].grid(2001)
        exact, smoothed = CASES[case].benchmark().pdf(fine, TIME), _smoothed(case, runs)
        whole, enlarged = figure.subplots(1, 2)
        for axes in (whole, enlarged):
            axes.plot(fine, exact, color="black", linewidth=2.2, label="Exact")
            axes.plot(x, smoothed, color="black", linestyle=":", label="Exact, smoothed as in the tables", zorder=3)
            _draw_methods(axes, x, shown, records, 0.0)
            axes.set(xlabel=CASES[case].response, ylabel="Probability density")
        top = min(exact.max(), _TALLEST * smoothed.max())
        whole.set(title="(a) Whole" + ", but for the infinite peaks" * bool(top < exact.max()))
        whole.set_ylim(-0.04 * top, 1.05 * top)
        enlarged.set(title="(b) Vertical axis enlarged")
        enlarged.set_ylim(0.8 * exact[exact > 0].min(), 1.25 * max(smoothed.max(), np.quantile(exact, 0.9)))
        return _finished(figure, title, shown, records)

    return Item(f"fig{number}", title, list(shown.values()), draw, lambda _: [])


def error_figure(number: int, case: str, runs: Runs) -> Item:
    title, shown = f"Figure {number}. {CASES[case].title}: the error of the density at t = 1", _shown(case, runs)

    def draw(records: Records) -> Figure:
        figure, x = Figure(figsize=(10, 4.4), layout="constrained"), CASES[case].grid()
        whole, own = figure.subplots(1, 2)
        exact, smoothed = CASES[case].benchmark().pdf(x, TIME), _smoothed(case, runs)
        whole.plot(x, smoothed - exact, color="black", linestyle=":", label="Smoothing alone", zorder=3)
        _draw_methods(whole, x, shown, records, exact)
        _draw_methods(own, x, {variant: shown[variant] for variant in VARIANTS}, records, smoothed)
        whole.set(title="(a) From the exact density", xlabel=CASES[case].response, ylabel="Error of the density")
        if exact.max() > _TALLEST * smoothed.max():
            whole.set(title="(a) From the exact density, but for its infinite peaks")
            whole.set_ylim((1 - _TALLEST) * smoothed.max(), smoothed.max())
        own.set(title="(b) From the smoothed one: the network's own error", xlabel=CASES[case].response)
        return _finished(figure, title, shown, records)

    def claims(records: Records) -> list[Claim]:
        chosen, least = _SINGLED_OUT[case]
        found = {variant: Trials(runs.cell(case, variant, SHOWN_FRACTION), records) for variant in VARIANTS}
        text = f"{chosen} is the {'nearest to' if least else 'farthest from'} the exact density"
        return [extreme(text, OWN_ERROR, found.pop(chosen), list(found.values()), least=least)]

    return Item(f"fig{number}", title, [*_all_trials(case, runs), shown[OURS]], draw, claims)


def _all_trials(case: str, runs: Runs) -> list[Run]:
    return [run for variant in VARIANTS for run in runs.cell(case, variant, SHOWN_FRACTION)]


def _shown(case: str, runs: Runs) -> dict[str, Run]:
    return {variant: runs.cell(case, variant, SHOWN_FRACTION)[0] for variant in VARIANTS} | {
        OURS: runs.our_density(case)
    }


def _smoothed(case: str, runs: Runs) -> np.ndarray:
    return CASES[case].smoothed_pdf(CASES[case].grid(), runs.setting(case, "smoothing"))


def _draw_methods(axes: Any, x: np.ndarray, shown: dict[str, Run], records: Records, less: np.ndarray | float) -> None:
    for method, run in shown.items():
        if record := records(run):
            label = method + " (our own method)" * (method == OURS) + " (diverged)" * (record.outcome == "diverged")
            values, dashes = (
                np.array(record.values["pdf"], float) - less,
                {OURS: "--", _NARROWED: "-."}.get(method, "-"),
            )
            axes.plot(x, values, dashes, color=_COLOURS[run.settings.get("variant", OURS)], linewidth=1.1, label=label)


def _finished(figure: Figure, title: str, shown: dict[str, Run], records: Records) -> Figure:
    missing = [method for method, run in shown.items() if records(run) is None]
    about = f"At fraction 0.5 and seed {shown[OURS].seed}" + f"; not run: {', '.join(missing)}" * bool(missing)
    figure.suptitle(f"{title}\n{about}")
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=4)
    return figure
