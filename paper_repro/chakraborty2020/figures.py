"""Figures 3, 4 and 5: one trained network against Monte Carlo, over thresholds and times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from ..harness.claims import NOT_RUN, Claim, FigureClaim, joint_budget
from ..harness.intervals import mean_of
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from ..harness.runs import Run
from .cap import checked_budget
from .captions import settings_text
from .examples import EXAMPLES
from .headlines import ONE_NETWORK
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

    def plot(self, axes: Axes, gaps: Axes, scale: Callable[[np.ndarray], np.ndarray]) -> None:
        """The curves, and under them the gap that the claim is about."""
        axes.plot(self.positions, scale(self.solver), "-", color=BLUE, label=f"MCS, {self.population:,} samples")
        gaps.fill_between(self.positions, -self._allowed, self._allowed, color=BLUE, alpha=0.15, label="Tolerance")
        style: dict[str, Any] = {"color": VERMILION, "markerfacecolor": "none"}
        for index, curve in enumerate(self.networks):
            label = None if index else f"PI-DNN, {len(self.networks)} trial{'s' * (len(self.networks) > 1)}"
            axes.plot(self.positions, scale(curve), "o", label=label, **style)
            gaps.plot(self.positions, curve - self.solver, "o", markersize=4, **style)
        hidden = sum(int((~np.isfinite(scale(curve))).sum()) for curve in self.networks)
        axes.legend(title=f"PI-DNN points off the scale: {hidden}" if hidden else None)
        gaps.set_ylabel("$P_f$, less MCS's")
        gaps.legend(loc="upper center", fontsize="small")
        for each in (axes, gaps):
            each.grid(alpha=0.3)

    def agreement(self, text: str) -> Claim:
        """The paper prints no numbers for its curves, so they must agree within its own sampling error."""

        def largest_gap(curve: np.ndarray | float) -> float:
            return float(np.max(np.abs(curve - self.solver) / self._allowed))

        return FigureClaim(
            text=f"{text}: the largest gap from MCS, in units of the paper's sampling error",
            published=0.0,
            tolerance=1.0,
            nulls=[math.inf if self.budget == NOT_RUN else largest_gap(0.0)],
            ours=mean_of(map(largest_gap, self.networks)),
            budget=self.budget,
            headlines=[ONE_NETWORK],
        )

    @property
    def _allowed(self) -> np.ndarray:
        return np.array([network_tolerance(self.example, pf) for pf in self.solver])


def _curves(example: str, runs: Runs, records: Records, panel: int | None = None) -> _Curves:
    """Against threshold, or against time for one panel of Figure 5."""
    case = EXAMPLES[example]
    positions = case.swept_thresholds if panel is None else list(case.swept_times.values())[panel]

    def curve(run: Run) -> np.ndarray:
        record = records(run)
        if record is None or record.outcome == "diverged" or "pf_against_time" not in record.values:
            return np.full(len(positions), np.nan)
        return np.array(
            record.values["pf_against_threshold"] if panel is None else record.values["pf_against_time"][panel]
        )

    solver, networks = runs.solver_curves(example), [run for run in runs.networks(example) if records(run)]
    budget = joint_budget([networks[0].budget, solver.budget]) if networks and records(solver) else NOT_RUN
    budget = checked_budget(budget, example, runs, records)
    return _Curves(example, positions, curve(solver), list(map(curve, networks)), budget, solver.settings["population"])


def threshold_figure(name: str, title: str, example: str, runs: Runs) -> Item:
    def draw(records: Records) -> Figure:
        figure, panels = _canvas(title, example, runs, columns=1)
        axes, gaps = panels[:, 0]
        _curves(example, runs, records).plot(axes, gaps, lambda pf: -special.ndtri(pf))
        axes.set_ylabel(r"Reliability index $\beta$")
        gaps.set_xlabel(_THRESHOLD_LABELS[example])
        return figure

    def claims(records: Records) -> list[Claim]:
        return [_curves(example, runs, records).agreement("One network gives Pf at every threshold")]

    return Item(
        name, title, [*runs.cap_check(example), *runs.networks(example), runs.solver_curves(example)], draw, claims
    )


def time_figure(name: str, title: str, runs: Runs) -> Item:
    thresholds = list(EXAMPLES["cascade"].swept_times)

    def draw(records: Records) -> Figure:
        figure, panels = _canvas(title, "cascade", runs, columns=len(thresholds))
        for panel, (axes, gaps) in enumerate(panels.T):
            curves = _curves("cascade", runs, records, panel)
            axes.set(yscale="log", ylim=(0.5 / curves.population, 2), ylabel="Failure probability $P_f$")
            gaps.set_xlabel("Time $t$")
            axes.set_title(f"({'ab'[panel]}) threshold {thresholds[panel]}", fontsize="medium")
            curves.plot(axes, gaps, lambda pf: np.where(pf > 0, pf, np.nan))
        return figure

    def claims(records: Records) -> list[Claim]:
        panels = [_curves("cascade", runs, records, panel) for panel in range(len(thresholds))]
        first = panels[0]
        rare = FigureClaim(
            text=f"It captures a Pf of order 1e-4: its ratio to MCS at t = {first.positions[-1]:g}",
            published=1.0,
            tolerance=0.5,  # the paper's 10,000 samples allow any ratio, so this is halfway to the null results
            nulls=[0.0, 2.0],
            ours=mean_of(curve[-1] / (first.solver[-1] or math.nan) for curve in first.networks),
            budget=first.budget,
            headlines=[ONE_NETWORK],
        )
        at_all_times = "One network gives Pf at every time, threshold {}"
        return [*(panel.agreement(at_all_times.format(z)) for panel, z in zip(panels, thresholds, strict=True)), rare]

    planned = [*runs.cap_check("cascade"), *runs.networks("cascade"), runs.solver_curves("cascade")]
    return Item(name, title, planned, draw, claims)


def _canvas(title: str, example: str, runs: Runs, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(2 + 4.6 * columns, 6), layout="constrained")
    ours = settings_text(runs.networks(example)[0].budget, runs.plan)
    cap = f"L-BFGS stops at {runs.setting(example, 'lbfgs_iterations'):,} iterations"
    figure.suptitle(f"{title}\n{ours}. {cap}", fontsize="medium", wrap=True)
    return figure, figure.subplots(2, columns, sharex="col", squeeze=False, height_ratios=[2.2, 1])
