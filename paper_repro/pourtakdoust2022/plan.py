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
COMPARISON_SIZES = (400, 800, 1200, 1600, 2000)
# The agreement with the exact densities is judged with the smoothing divided by this, which the item "smoothing" chose.
NARROWING, NARROWED_VARIANT = 2, "MLP-Adam"

_REVISIONS = {"MLP": 1, "LSTM": 2, "our_density": 1, "comparison": 1}
_TRIAL_SEED = 100  # readings are chosen on it. The most seeds that are reported are the paper's 50
_TRAINING = ("depth", "width", "points", "iterations", "learning_rate", "redraw_every", "batch_size", "smoothing")
_CONDITION_SHARE = 0.4  # points of the initial condition, for each point inside
_RATE_SEEDS = (1, 123123, 321321)
_RATE_RANGE = (1e-4, 1e-1)
_FINEST_STEP = 5e-5
_SECONDS = {  # to compile, and for an iteration on 2,500 points
    "MLP-LBFGS": (14, 0.005),
    "LSTM-LBFGS": (20, 0.025),
    "MLP-Adam": (6, 0.003),
    "LSTM-Adam": (12, 0.007),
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
        if variant.startswith("LSTM"):
            seeds = seeds[: self.setting(case, "lstm_trials")]
        return [self._variant(case, variant, fraction, seed) for seed in seeds]

    def narrowed(self, case: str) -> list[Run]:
        seeds = self._seeds(case, "study_trials")
        return [self._variant(case, NARROWED_VARIANT, SHOWN_FRACTION, seed, NARROWING) for seed in seeds]

    def reading(self, case: str, variant: str, narrowing: int = 1, **changes: Any) -> Run:
        """A choice that the paper leaves open, tried on a seed that no claim rests on."""
        return self._variant(case, variant, SHOWN_FRACTION, self.plan.seed + _TRIAL_SEED, narrowing, **changes)

    def comparison_reading(self, case: str, size: int, narrowing: int) -> Run:
        return self._comparison(case, size, self.plan.seed + _TRIAL_SEED, narrowing)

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
        title = f"{CASES[case].title}, rt.deep_pdem"
        return self._run("our_density", _REVISIONS["our_density"], {"case": case}, self.plan.seed, title, False, 5)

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
        sizes, seeds = (
            COMPARISON_SIZES[: self.setting(case, "comparison_sizes")],
            self._seeds(case, "comparison_trials"),
        )
        return {size: [self._comparison(case, size, seed) for seed in seeds] for size in sizes}

    def _seeds(self, case: str, count: str) -> range:
        return range(self.plan.seed, self.plan.seed + self.setting(case, count))

    def _comparison(self, case: str, size: int, seed: int, narrowing: int = 1) -> Run:
        def settings_of(budget: Mapping[str, Any]) -> dict[str, Any]:
            count = budget[f"{case}.comparison_iterations"]
            fixed = _training(budget, case, narrowing, points=size, iterations=count, redraw_every=count, fraction=0.0)
            return {"case": case, "training": fixed, "step": budget[f"{case}.comparison_step"]}

        settings = settings_of(self.plan.settings)
        title = f"{CASES[case].title}, three surrogates on {size:,} points, seed {seed}"
        seconds = 15 + 0.008 * settings["training"]["iterations"] + (size / 500) ** 2 + (0.001 / settings["step"]) ** 2
        as_published = settings == settings_of(BUDGETS["paper"])
        return self._run("comparison", _REVISIONS["comparison"], settings, seed, title, as_published, seconds)

    def _variant(self, case: str, variant: str, fraction: float, seed: int, narrowing: int = 1, **changes: Any) -> Run:
        training = _training(self.plan.settings, case, narrowing, fraction=fraction, **changes)
        as_published = training == _training(BUDGETS["paper"], case, narrowing, fraction=fraction, **changes)
        keep_points = (variant, fraction) == (REFERENCE_CELL[0], SHOWN_FRACTION)
        settings = {"case": case, "variant": variant, "training": training, "keep_points": keep_points}
        named = {"smoothing": f"{training['smoothing']:g}"} if narrowing > 1 else changes
        details = "".join(f", {name.replace('_', ' ')} {value}" for name, value in named.items())
        title = f"{CASES[case].title}, {variant}, fraction {fraction:g}{details}, seed {seed}"
        start, each = _SECONDS[variant]
        each = (each + _REDRAW_SECONDS / training["redraw_every"]) * training["points"] / 2500
        revision = _REVISIONS[variant.partition("-")[0]]
        return self._run(
            "variant", revision, settings, seed, title, as_published, start + each * training["iterations"]
        )

    def _run(
        self,
        function: str,
        revision: int,
        settings: Mapping[str, Any],
        seed: int,
        title: str,
        as_published: bool,
        seconds: float,
    ) -> Run:
        label = self.plan.label(as_published=as_published)
        return Run(f"{__package__}.experiments:{function}", revision, settings, seed, title, label, seconds)


def _training(settings: Mapping[str, Any], case: str, narrowing: int = 1, **changes: Any) -> dict[str, Any]:
    training = {name: settings[f"{case}.{name}"] for name in _TRAINING} | changes
    training["smoothing"] /= narrowing
    return {**training, "condition_points": max(round(_CONDITION_SHARE * training["points"]), 10)}
