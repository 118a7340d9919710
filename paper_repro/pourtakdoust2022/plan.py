"""The runs that a budget asks for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..harness.paper import Plan
from ..harness.runs import Run
from .budgets import BUDGETS
from .cases import CASES, FRACTIONS, VARIANTS

# The paper times everything against this cell, and its seed study has that cell's loss.
REFERENCE_CELL = ("MLP-LBFGS", 0.2)
SHOWN_FRACTION = 0.5

_REVISIONS = {"variant": 1, "our_density": 1, "comparison": 1}
_TRAINING = ("depth", "width", "points", "iterations", "learning_rate", "redraw_every", "batch_size", "smoothing")
_CONDITION_SHARE = 0.4  # points of the initial condition, for each point inside
_RATE_SEEDS = (1, 123123, 321321)
_RATE_RANGE = (1e-4, 1e-1)
_COMPARISON_SIZES = (400, 800, 1200, 1600, 2000)
_FINEST_STEP = 5e-5
_SECONDS = {  # to compile, and for an iteration on 2,500 points
    "MLP-LBFGS": (14, 0.005),
    "LSTM-LBFGS": (20, 0.016),
    "MLP-Adam": (6, 0.003),
    "LSTM-Adam": (12, 0.005),
    "MLP-Swish-LBFGS": (14, 0.005),
}
_REDRAW_SECONDS = 0.006


class Runs:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        if not _FINEST_STEP <= self.setting("oscillator", "comparison_step") <= 0.1:
            raise ValueError(f"--set comparison_step must be from {_FINEST_STEP:g} to 0.1.")

    def setting(self, case: str, name: str) -> Any:
        return self.plan.settings[f"{case}.{name}"]

    def cell(self, case: str, variant: str, fraction: float) -> list[Run]:
        seeds = self._seeds(case, "trials" if fraction == SHOWN_FRACTION else "study_trials")
        return [self._variant(case, variant, fraction, seed) for seed in seeds]

    def planned_cells(self, case: str) -> list[tuple[str, float]]:
        perceptrons = [variant for variant in VARIANTS if variant.startswith("MLP")]
        swept = {"few": (), "some": perceptrons, "all": VARIANTS}[self.setting(case, "cells")]
        return [
            (variant, fraction)
            for fraction in FRACTIONS[::-1]
            for variant in VARIANTS
            if fraction == SHOWN_FRACTION or variant in swept or (variant, fraction) == REFERENCE_CELL
        ]

    def our_density(self, case: str) -> Run:
        return self._run("our_density", {"case": case}, self.plan.seed, f"{CASES[case].title}, rt.deep_pdem", False, 5)

    def seed_study(self, case: str) -> list[Run]:
        return [self._variant(case, *REFERENCE_CELL, seed) for seed in self._seeds(case, "seeds")]

    def rate_study(self, case: str) -> dict[float, list[Run]]:
        rates = [float(f"{rate:.3g}") for rate in np.geomspace(*_RATE_RANGE, self.setting(case, "rates"))]
        seeds = [self.plan.seed + seed for seed in _RATE_SEEDS[: self.setting(case, "rate_seeds")]]
        return {
            rate: [self._variant(case, "MLP-Adam", REFERENCE_CELL[1], seed, learning_rate=rate) for seed in seeds]
            for rate in rates
        }

    def comparison(self, case: str) -> dict[int, list[Run]]:
        def settings_of(budget: Mapping[str, Any], size: int) -> dict[str, Any]:
            iterations = budget[f"{case}.comparison_iterations"]
            fixed = _training(budget, case, points=size, iterations=iterations, redraw_every=iterations, fraction=0.0)
            return {"case": case, "training": fixed, "step": budget[f"{case}.comparison_step"]}

        def run(size: int, seed: int) -> Run:
            settings = settings_of(self.plan.settings, size)
            title = f"{CASES[case].title}, three surrogates on {size:,} points, seed {seed}"
            seconds = 15 + 0.008 * settings["training"]["iterations"] + (size / 500) ** 2 + 0.003 / settings["step"]
            return self._run(
                "comparison", settings, seed, title, settings == settings_of(BUDGETS["paper"], size), seconds
            )

        sizes = _COMPARISON_SIZES[: self.setting(case, "comparison_sizes")]
        return {size: [run(size, seed) for seed in self._seeds(case, "comparison_trials")] for size in sizes}

    def _seeds(self, case: str, count: str) -> range:
        return range(self.plan.seed, self.plan.seed + self.setting(case, count))

    def _variant(self, case: str, variant: str, fraction: float, seed: int, **changes: float) -> Run:
        training = _training(self.plan.settings, case, fraction=fraction, **changes)
        as_published = training == _training(BUDGETS["paper"], case, fraction=fraction, **changes)
        keep_points = (variant, fraction) == (REFERENCE_CELL[0], SHOWN_FRACTION)
        settings = {"case": case, "variant": variant, "training": training, "keep_points": keep_points}
        rate = f", rate {training['learning_rate']:g}" * bool(changes)
        title = f"{CASES[case].title}, {variant}, fraction {fraction:g}{rate}, seed {seed}"
        start, each = _SECONDS[variant]
        each = (each + _REDRAW_SECONDS / training["redraw_every"]) * training["points"] / 2500
        return self._run("variant", settings, seed, title, as_published, start + each * training["iterations"])

    def _run(
        self, function: str, settings: Mapping[str, Any], seed: int, title: str, as_published: bool, seconds: float
    ) -> Run:
        label = self.plan.label(as_published=as_published)
        return Run(f"{__package__}.experiments:{function}", _REVISIONS[function], settings, seed, title, label, seconds)


def _training(settings: Mapping[str, Any], case: str, **changes: float) -> dict[str, Any]:
    training = {name: settings[f"{case}.{name}"] for name in _TRAINING} | changes
    return {**training, "condition_points": max(round(_CONDITION_SHARE * training["points"]), 10)}
