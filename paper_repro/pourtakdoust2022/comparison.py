"""Figure 8: DeepPDEM against a Gaussian process and a shallow network."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import NOT_RUN, Claim, joint_budget, ordering_claim
from ..harness.paper import Item, Records
from ..harness.runs import Run
from .cases import CASES
from .figures import STYLES
from .plan import Runs
from .published import BEATS_SURROGATES
from .trials import Trials

SURROGATES = ("DeepPDEM", "GPR", "Shallow NN")

_FLOOR_STEP = 1e-3  # the finest mesh for the floor. The paper's own would take minutes at every redraw


def comparison_figure(number: int, case: str, runs: Runs) -> Item:
    title, study = f"Figure {number}. {CASES[case].title}: three surrogates on the same points", runs.comparison(case)
    every_run, fewest, most = [run for row in study.values() for run in row], min(study), max(study)

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(6.8, 4.2), layout="constrained")
        axes, everything = figure.subplots(), Trials(every_run, records)
        for name, (colour, marker) in zip(SURROGATES, STYLES, strict=True):
            errors = np.array([relative_errors(name, Trials(row, records)) for row in study.values()])
            axes.plot(list(study), np.median(errors, axis=1), color=colour, marker=marker, label=name)
            axes.plot(list(study), errors, ".", color=colour, alpha=0.5)
        axes.axhline(floor(every_run[0]), color="black", linestyle=":", label="DeepPDEM's smoothing alone")
        axes.set(xlabel="Training points", ylabel="Largest singular value of the error, relative", xticks=list(study))
        axes.set_ylim(bottom=0)
        axes.legend()
        figure.suptitle(f"{title}\nRuns: {everything.made} of the paper's 25; diverged: {everything.diverged}")
        return figure

    def claim(name: str, own_size: int, other_size: int, records: Records) -> Claim:
        """Where the rival is under the floor, the width that we gave the delta has decided, and not the network."""
        own, other = (Trials(study[size], records) for size in (own_size, other_size))
        budget, rival = joint_budget([own.budget, other.budget]), relative_errors(name, other)
        return ordering_claim(
            f"DeepPDEM on {own_size:,} points beats {name} on {other_size:,}: log10 of the ratio in error",
            [] if budget == NOT_RUN else np.log10(rival / relative_errors("DeepPDEM", own)),
            budget,
            headlines=[BEATS_SURROGATES],
            comparable=not np.median(rival) < floor(every_run[0]),
        )

    def claims(records: Records) -> list[Claim]:
        sizes = dict.fromkeys([(fewest, fewest), (most, most), (fewest, most)])
        return [claim(name, *pair, records) for name in SURROGATES[1:] for pair in sizes]

    return Item(f"fig{number}", title, every_run, draw, claims)


def relative_errors(name: str, trials: Trials) -> np.ndarray:
    """The exact matrix's own norm is the unit, so that the mesh's step drops out."""
    return trials.each(name) / trials.each("exact")


def floor(run: Run) -> float:
    """The relative error of a perfect network."""
    settings = run.settings
    return _floor(settings["case"], settings["training"]["smoothing"], max(settings["step"], _FLOOR_STEP))


@cache
def _floor(case: str, smoothing: float, step: float) -> float:
    x, times = CASES[case].mesh(step)
    exact = CASES[case].benchmark().pdf(x, times[:, None])
    smoothed = np.array([CASES[case].smoothed_pdf(x, smoothing, t) for t in times])
    return float(np.linalg.norm(smoothed - exact, 2) / np.linalg.norm(exact, 2))
