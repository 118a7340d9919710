"""The runs that a budget asks for."""

from collections.abc import Mapping
from typing import Any

from ..harness.paper import Plan
from ..harness.runs import Run
from .budgets import BUDGETS
from .examples import EXAMPLES
from .published import METHOD_ROWS

_REVISIONS = {"baseline": 1, "solver_curves": 1, "network": 1, "our_network": 1}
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
        headline = _training(self.plan.settings, example)
        training = {**headline, **cell}
        settings: dict[str, Any] = {"example": example, "training": training}
        if training == headline:
            settings["headline"] = {"calls": METHOD_ROWS[example]["MCS"].calls, "seed": self.plan.seed}
            if EXAMPLES[example].swept_thresholds:
                settings["headline"]["curves"] = self._curves(example)
        trials = self.setting(example, "trials" if training == headline else "study_trials")

        published = {**_training(BUDGETS["paper"], example), **cell}
        # The paper's 50,000 iterations are only a ceiling, so any limit from the paper budget's upward counts.
        capped = min(training["lbfgs_iterations"], published["lbfgs_iterations"])
        as_published = {**training, "lbfgs_iterations": capped} == published
        title = f"{EXAMPLES[example].title}, {training['depth']} x {training['width']}, {training['points']:,} points"
        return [
            self._run("network", settings, seed, f"{title}, seed {seed}", as_published, _seconds(example, training))
            for seed in range(self.plan.seed, self.plan.seed + trials)
        ]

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
