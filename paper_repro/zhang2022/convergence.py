"""Figure 5, and the claims that compare the two methods at one epoch or at one error."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import NOT_RUN, Claim, joint_budget, ordering_claim
from ..harness.paper import Item, Records
from ..harness.runs import Record
from .canvas import COLOURS, canvas, captioned, no_claims
from .headlines import CONVERGES_FASTER, FEWER_EPOCHS
from .plan import BASELINE, METHODS, Runs
from .published import REFERENCE, ROWS
from .trials import Trials

Course = tuple[np.ndarray, np.ndarray]  # epochs, and the size of the relative error in Pf at each


def error_figure(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        found = [Trials.of(runs.networks("ode", method), records) for method in METHODS]
        figure, axes = canvas(captioned(title, found[1], runs), (7, 5))
        for method, trials, colour in zip(METHODS, found, COLOURS, strict=True):
            courses = [_course(record) for record in trials.records.values() if record.values.get("course")]
            label = f"{method}: {trials.count_text()}"
            if not courses:
                axes.plot([], [], color=colour, label=label)
                continue
            epochs = np.unique(np.concatenate([at for at, _ in courses]))[1:]
            low, median, high = 100 * np.quantile([np.interp(epochs, *each) for each in courses], [0.25, 0.5, 0.75], 0)
            axes.plot(epochs, median, color=colour, label=label)
            axes.fill_between(epochs, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set(xscale="log", yscale="log", xlabel="Epoch", ylabel="Error in $P_f$ (%)")
        axes.set(xlim=(1, 1.2 * runs.setting("ode", "epochs")), ylim=(0.1, 3e4))
        axes.grid(alpha=0.3)
        axes.legend(title="Median and quartiles")
        figure.supxlabel("A trial that has stopped keeps its last error.", size="small")
        return figure

    return Item(name, title, runs.pairs("ode"), draw, no_claims)


def convergence_claims(example: str, baseline: Trials, adaptive: Trials) -> list[Claim]:
    """The count of epochs depends on the stopping rule, and these two do not."""

    def lead_at_its_stop(slow: Course, fast: Course) -> float:
        return float(np.interp(fast[0][-1], *slow) - fast[1][-1])

    def epochs_saved(slow: Course, fast: Course) -> float:
        # An error that both reach: the paper's for PINN-RA, unless either ends above it.
        level = max(ROWS[example][BASELINE].error.mean, slow[1][-1], fast[1][-1])
        return _settles_at(slow, level) - _settles_at(fast, level)

    def claim(text: str, difference: Callable[[Course, Course], float], headline: str) -> Claim:
        differences, budget = [], joint_budget([baseline.budget, adaptive.budget])
        for seed in sorted(baseline.records.keys() & adaptive.records.keys()):
            pair = baseline.records[seed], adaptive.records[seed]
            if any(record.outcome == "diverged" for record in pair):
                differences.append(math.nan)
            elif all(record.values.get("course") for record in pair):
                differences.append(difference(*map(_course, pair)))
            else:
                return ordering_claim(text, [], NOT_RUN, headlines=[headline])
        return ordering_claim(text, differences, budget, headlines=[headline])

    return [
        claim("PINN-RA's error less AT-PINN-RA's, at the epoch where that stops", lead_at_its_stop, CONVERGES_FASTER),
        claim("PINN-RA's epochs less AT-PINN-RA's, until both stay within one error", epochs_saved, FEWER_EPOCHS),
    ]


def _course(record: Record) -> Course:
    epochs, pf = np.array(record.values["course"], float).T
    return epochs, np.abs(pf / REFERENCE[record.settings["example"]] - 1)


def _settles_at(course: Course, level: float) -> float:
    """The first epoch from which the error stays within `level`."""
    epochs, errors = course
    return float(epochs[np.maximum.accumulate(errors[::-1])[::-1] <= level][0])
