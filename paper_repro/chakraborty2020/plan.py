"""The runs that a budget asks for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..harness.paper import Plan
from ..harness.runs import Run
from .budgets import BUDGETS
from .examples import EXAMPLES
from .published import LBFGS_CAP, METHOD_ROWS
from .readings import Readings, readings_of

_REVISIONS = {"baseline": 2, "solver_curves": 1, "network": 1, "our_network": 2}
_TRAINING = (
    "depth",
    "width",
    "points",
    "rmsprop_iterations",
    "batch_size",
    "learning_rate",
    "lbfgs_iterations",
    "corrections",
    "precision",
    "sampling_tolerance",
)
_SECONDS_PER_UNIT = 9e-11  # for one weight, point and derivative in one gradient
_GRADIENTS_PER_ITERATION = 2.1


class Runs:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def setting(self, example: str, name: str) -> Any:
        return self.plan.settings[f"{example}.{name}"]

    def baseline(self, example: str, method: str) -> Run:
        settings = {"example": example, "method": method, "calls": METHOD_ROWS[example][method].calls}
        return self._run("baseline", settings, self.plan.seed, f"{EXAMPLES[example].title}, {method}", True, seconds=1)

    def solver_curves(self, example: str) -> Run:
        as_published = self.setting(example, "population") >= METHOD_ROWS[example]["MCS"].calls
        title = f"{EXAMPLES[example].title}, MCS for the figures"
        return self._run("solver_curves", self._curves(example), self.plan.seed, title, as_published, seconds=10)

    def our_network(self, example: str) -> Run:
        settings = {"example": example, "max_seconds": self.setting(example, "pinn_seconds")}
        seconds = min(settings["max_seconds"], 30 if example == "burgers" else 5)
        return self._run("our_network", settings, self.plan.seed, f"{EXAMPLES[example].title}, rt.pinn", False, seconds)

    def networks(self, example: str, **cell: int) -> list[Run]:
        """The trials of the headline network, or of a study's cell. A cell that equals the headline shares its runs."""
        headline, readings = _training(self.plan.settings, example), readings_of(self.plan.settings, example)
        training = {**headline, **cell}
        extras: dict[str, dict[str, Any]] = {}
        if training == headline:
            extras["headline"] = {"calls": METHOD_ROWS[example]["MCS"].calls, "seed": self.plan.seed}
            if EXAMPLES[example].swept_thresholds:
                extras["headline"]["curves"] = self._curves(example)
        trials = self.setting(example, "trials" if training == headline else "study_trials")

        published = {**_training(BUDGETS["paper"], example), **cell}
        # Any cap from the paper budget's upward is labelled alike. Whether it is high enough is for `cap.py` to say.
        capped = {**training, "lbfgs_iterations": min(training["lbfgs_iterations"], published["lbfgs_iterations"])}
        as_published = capped == published and readings == readings_of(BUDGETS["paper"], example)
        seeds = range(self.plan.seed, self.plan.seed + trials)
        return [self._network(example, training, readings, extras, seed, as_published) for seed in seeds]

    def at_twice_the_cap(self, example: str) -> Run:
        cap = 2 * self.setting(example, "lbfgs_iterations")
        run = self.variant(example, self.plan.seed, readings_of(self.plan.settings, example), lbfgs_iterations=cap)
        return replace(run, title=f"{run.title}, twice the cap")

    def cap_check(self, example: str) -> list[Run]:
        """That run, if a verdict can depend on it."""
        matters = self.networks(example)[0].budget == "paper" and self.setting(example, "lbfgs_iterations") < LBFGS_CAP
        return [self.at_twice_the_cap(example)] if matters and self.setting(example, "check_cap") == "yes" else []

    def variant(self, example: str, seed: int, readings: Readings, **changes: Any) -> Run:
        """A run of one of our own experiments."""
        return self._network(example, _training(self.plan.settings, example) | changes, readings, {}, seed, False)

    def _network(
        self,
        example: str,
        training: Mapping[str, Any],
        readings: Readings,
        extras: Mapping[str, Any],
        seed: int,
        as_published: bool,
    ) -> Run:
        settings = {"example": example, "training": training, **extras, **({"readings": readings} if readings else {})}
        size = f"{training['depth']} x {training['width']}, {training['points']:,} points"
        title = ", ".join([EXAMPLES[example].title, size, *map("=".join, readings.items()), f"seed {seed}"])
        return self._run("network", settings, seed, title, as_published, _seconds(example, training))

    def _curves(self, example: str) -> dict[str, Any]:
        return {
            "example": example,
            "population": self.setting(example, "population"),
            "thresholds": EXAMPLES[example].swept_thresholds,
            "times": list(EXAMPLES[example].swept_times.items()),
        }

    def _run(
        self, function: str, settings: Mapping[str, Any], seed: int, title: str, as_published: bool, seconds: float
    ) -> Run:
        label = self.plan.label(as_published=as_published)
        return Run(f"{__package__}.experiments:{function}", _REVISIONS[function], settings, seed, title, label, seconds)


def _training(settings: Mapping[str, Any], example: str) -> dict[str, Any]:
    return {**{name: settings[f"{example}.{name}"] for name in _TRAINING}, **EXAMPLES[example].network}


def _seconds(example: str, training: Mapping[str, Any]) -> float:
    weights = (training["depth"] - 0.9) * training["width"] ** 2
    per_point = _SECONDS_PER_UNIT * weights * EXAMPLES[example].derivatives
    first_stage = training["rmsprop_iterations"] * per_point * min(training["batch_size"] or 1e9, training["points"])
    second_stage = training["lbfgs_iterations"] * (_GRADIENTS_PER_ITERATION * per_point * training["points"] + 0.003)
    return 25 + first_stage + second_stage
