"""The runs that a budget asks for."""

from collections.abc import Mapping
from typing import Any

from ..harness.paper import Plan
from ..harness.runs import Run
from .budgets import BUDGETS
from .examples import EXAMPLES

METHODS = BASELINE, ADAPTIVE = "PINN-RA", "AT-PINN-RA"

_REVISIONS = {"monte_carlo": 1, "network": 1, "our_network": 1}
_SHARED = (
    "depth",
    "width",
    "points",
    "batch_size",
    "epochs",
    "stagnation",
    "learning_rate",
    "patience",
    "precision",
    "sampling_tolerance",
)
_ADAPTIVE_ONLY = ("anchors", "sharpness", "refresh")
_USUAL_EPOCHS = {BASELINE: 3500, ADAPTIVE: 1200}  # for estimates of time


class Runs:
    """Trial k of every method and cell has the same seed: the same starting weights, pool and population."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        for example in EXAMPLES:
            points, batch_size = (self.setting(example, name) for name in ("points", "batch_size"))
            if points < batch_size * (3 if example == "ode" else 1):  # Figure 8 goes down to a third of the pool
                raise ValueError(
                    f"{example}.points={points} is too few for batches of {batch_size}. Lower batch_size as well."
                )

    def setting(self, example: str, name: str) -> Any:
        return self.plan.settings[f"{example}.{name}"]

    def monte_carlo(self, example: str) -> list[Run]:
        population = self.setting(example, "population")
        settings, title = {"example": example, "population": population}, f"{EXAMPLES[example].title}, MCS"
        as_published = population == BUDGETS["paper"][f"{example}.population"]
        seeds = self._seeds(self.setting(example, "trials"))
        return [self._run("monte_carlo", settings, seed, f"{title}, seed {seed}", as_published, 1) for seed in seeds]

    def our_network(self, example: str) -> Run:
        settings = {"example": example, "max_seconds": self.setting(example, "pinn_seconds")}
        title = f"{EXAMPLES[example].title}, rt.pinn"
        return self._run("our_network", settings, self.plan.seed, title, False, min(settings["max_seconds"], 30))

    def pairs(self, example: str) -> list[Run]:
        return [run for pair in zip(*(self.networks(example, each) for each in METHODS), strict=True) for run in pair]

    def networks(self, example: str, method: str, **cell: int) -> list[Run]:
        """The trials of a table's row, or of a study's cell. A cell that equals the row shares its runs."""
        headline = _training(self.plan.settings, example, method)
        training, population = headline | cell, self.setting(example, "population")
        published = _training(BUDGETS["paper"], example, method)
        as_published = headline == published and population == BUDGETS["paper"][f"{example}.population"]
        changes = [f"{name} {value:,}" for name, value in cell.items() if value != headline[name]]
        title = ", ".join([EXAMPLES[example].title, method, *changes])
        steps = min(training["epochs"], _USUAL_EPOCHS[method]) * (training["points"] // training["batch_size"])
        seconds = 10 + steps * EXAMPLES[example].step_seconds * (0.1 + training["batch_size"] / 1000)

        def trial(seed: int) -> Run:
            settings = {"example": example, "training": training, "population": population}
            if training == headline and method == ADAPTIVE and seed == self.plan.seed:
                settings["pictures"] = True
            return self._run("network", settings, seed, f"{title}, seed {seed}", as_published, seconds)

        return list(map(trial, self._seeds(self.setting(example, "study_trials" if cell else "trials"))))

    def _seeds(self, trials: int) -> range:
        return range(self.plan.seed, self.plan.seed + trials)

    def _run(
        self, function: str, settings: Mapping[str, Any], seed: int, title: str, as_published: bool, seconds: float
    ) -> Run:
        label = self.plan.label(as_published=as_published)
        return Run(f"{__package__}.experiments:{function}", _REVISIONS[function], settings, seed, title, label, seconds)


def _training(settings: Mapping[str, Any], example: str, method: str) -> dict[str, Any]:
    names = _SHARED + _ADAPTIVE_ONLY * (method == ADAPTIVE) + ("denominators",) * (example == "cascade")
    chosen = {name: settings[f"{example}.{name}"] for name in names}
    return {"adaptive": method == ADAPTIVE, **chosen, **EXAMPLES[example].network}
