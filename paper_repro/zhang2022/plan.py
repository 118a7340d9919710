"""The runs that a budget asks for."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..chakraborty2020.readings import SPARE_SEEDS, Readings, departing, readings_of
from ..harness.paper import Plan
from ..harness.runs import Run
from .budgets import BUDGETS
from .examples import EXAMPLES

METHODS = BASELINE, ADAPTIVE = "PINN-RA", "AT-PINN-RA"

_REVISIONS = {"monte_carlo": 1, "network": 1, "our_network": 2}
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

    def readings(self, example: str) -> dict[str, str]:
        return readings_of(self.plan.settings, example)

    def networks(self, example: str, method: str, **cell: int) -> list[Run]:
        """The trials of a table's row, or of a study's cell. A cell that equals the row shares its runs."""
        headline, paper = _training(self.plan.settings, example, method), BUDGETS["paper"]
        as_published = (
            headline == _training(paper, example, method)
            and self.readings(example) == readings_of(paper, example)
            and self.setting(example, "population") == paper[f"{example}.population"]
        )
        is_the_row = headline | cell == headline

        def trial(seed: int) -> Run:
            extras = {
                "pictures": is_the_row and method == ADAPTIVE and seed == self.plan.seed,
                "course": as_published and example != "ode",  # the ODE's costs nothing, and is always kept
            }
            wanted = {name: True for name, flag in extras.items() if flag}
            return self._network(example, method, seed, self.readings(example), cell, wanted, as_published)

        return list(map(trial, self._seeds(self.setting(example, "study_trials" if cell else "trials"))))

    def variant(self, example: str, method: str, seeds: Sequence[int], readings: Readings, **changes: Any) -> list[Run]:
        """The trials of one of our own experiments."""
        return [self._network(example, method, seed, departing(readings), changes, {}, False) for seed in seeds]

    def spare_seeds(self, example: str) -> range:
        """For choosing among readings, apart from the seeds that the tables report."""
        first = self.plan.seed + SPARE_SEEDS
        return range(first, first + self.setting(example, "reading_trials"))

    def _network(
        self,
        example: str,
        method: str,
        seed: int,
        readings: Readings,
        changes: Mapping[str, Any],
        extras: Mapping[str, bool],
        as_published: bool,
    ) -> Run:
        headline = _training(self.plan.settings, example, method)
        training = {**headline, **changes}
        settings = {"example": example, "training": training, "population": self.setting(example, "population")}
        settings |= {**extras, **({"readings": readings} if readings else {})}
        named = [f"{name} {value}" for name, value in {**readings, **changes}.items() if value != headline.get(name)]
        title = ", ".join([EXAMPLES[example].title, method, *named, f"seed {seed}"])
        steps = min(training["epochs"], _USUAL_EPOCHS[method]) * (training["points"] // training["batch_size"])
        seconds = 10 + steps * EXAMPLES[example].step_seconds * (0.1 + training["batch_size"] / 1000)
        return self._run("network", settings, seed, title, as_published, seconds)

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
