"""Figures 3, 4 and 5: one trained network against Monte Carlo, over thresholds and times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from ..harness.claims import NOT_RUN, Claim, figure_claim, joint_budget
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from ..harness.runs import Run
from .examples import EXAMPLES
from .plan import Runs
from .tolerances import network_tolerance

_THRESHOLD_LABELS = {"burgers": "Threshold $z_0$", "cascade": "Threshold $e_{3p,0}$"}


@dataclass(frozen=True)
class _Curves:
    """Pf along `positions`. A curve without a record, or from a run that gave no number, is all NaN."""

    example: str
    positions: Sequence[float]
    solver: np.ndarray
    networks: list[np.ndarray]
    budget: str
    population: int

    @property
    def median(self) -> np.ndarray:
        return np.median(self.networks, axis=0) if self.networks else np.full(len(self.positions), np.nan)

    def plot(self, axes: Axes, scale: Callable[[np.ndarray], np.ndarray]) -> None:
        axes.plot(self.positions, scale(self.solver), "-", color=BLUE, label=f"MCS, {self.population:,} samples")
        trials = f"{len(self.networks)} trial{'' if len(self.networks) == 1 else 's'}"
        for index, curve in enumerate(self.networks or [self.median]):
            label = None if index else f"PI-DNN, {trials} ({self.budget})"
            axes.plot(self.positions, scale(curve), "o", color=VERMILION, markerfacecolor="none", label=label)
        hidden = sum(int((~np.isfinite(scale(curve))).sum()) for curve in self.networks)
        axes.grid(alpha=0.3)
        axes.legend(title=f"PI-DNN points off the scale: {hidden}" if hidden else None)

    def agreement(self, text: str) -> Claim:
        """The paper prints no numbers for its curves, so they must agree within its own sampling error."""
        allowed = np.array([network_tolerance(self.example, pf) for pf in self.solver])
        return figure_claim(
            f"{text}: the largest gap from MCS, in units of the paper's sampling error",
            published=0.0,
            reference=0.0,
            tolerance=1.0,
            ours=float(np.max(np.abs(self.median - self.solver) / allowed)),
            budget=self.budget,
        )


def _curves(example: str, runs: Runs, records: Records, panel: int | None = None) -> _Curves:
    """Against threshold, or against time for one panel of Figure 5."""
    case = EXAMPLES[example]
    positions = case.swept_thresholds if panel is None else list(case.swept_times.values())[panel]

    def curve(run: Run) -> np.ndarray:
        record = records(run)
        if record is None or "pf_against_time" not in record.values:
            return np.full(len(positions), np.nan)
        return np.array(
            record.values["pf_against_threshold"] if panel is None else record.values["pf_against_time"][panel]
        )

    solver, networks = runs.solver_curves(example), [run for run in runs.networks(example) if records(run)]
    budget = joint_budget([networks[0].budget, solver.budget]) if networks and records(solver) else NOT_RUN
    return _Curves(example, positions, curve(solver), list(map(curve, networks)), budget, solver.settings["population"])


def threshold_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        axes = figure.subplots()
        _curves(example, runs, records).plot(axes, lambda pf: -special.ndtri(pf))
        axes.set(xlabel=_THRESHOLD_LABELS[example], ylabel=r"Reliability index $\beta$")
        figure.suptitle(title, fontsize="medium")
        return figure

    def claims(records: Records) -> list[Claim]:
        return [_curves(example, runs, records).agreement("One network gives Pf at every threshold")]

    return Item(name, title, [*runs.networks(example), runs.solver_curves(example)], draw, claims)


def time_figure(name: str, title: str, runs: Runs) -> Item:
    thresholds = list(EXAMPLES["cascade"].swept_times)

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(10, 4.4), layout="constrained")
        for panel, axes in enumerate(figure.subplots(1, 2)):
            curves = _curves("cascade", runs, records, panel)
            axes.set(
                yscale="log", ylim=(0.5 / curves.population, 2), xlabel="Time $t$", ylabel="Failure probability $P_f$"
            )
            axes.set_title(f"({'ab'[panel]}) threshold {thresholds[panel]}", fontsize="medium")
            curves.plot(axes, lambda pf: np.where(pf > 0, pf, np.nan))
        figure.suptitle(title, fontsize="medium")
        return figure

    def claims(records: Records) -> list[Claim]:
        panels = [_curves("cascade", runs, records, panel) for panel in range(len(thresholds))]
        first = panels[0]
        rare = figure_claim(
            f"It captures a Pf of order 1e-4: log10 Pf at t = {first.positions[-1]:g}, threshold {thresholds[0]}",
            published=-4.0,
            reference=math.log10(first.solver[-1] or math.nan),
            tolerance=0.5,
            ours=math.log10(first.median[-1] or math.nan),
            budget=first.budget,
        )
        at_all_times = "One network gives Pf at every time, threshold {}"
        return [*(panel.agreement(at_all_times.format(z)) for panel, z in zip(panels, thresholds, strict=True)), rare]

    return Item(name, title, [*runs.networks("cascade"), runs.solver_curves("cascade")], draw, claims)
