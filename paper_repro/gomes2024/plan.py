"""The settings of each budget, and the runs that they ask for."""

from collections.abc import Mapping
from typing import Any

from ..harness.overrides import whole_number
from ..harness.paper import Plan
from ..harness.runs import Run

LATENT_SIZES = (1, 2, 3)
PARSERS = {
    "population": whole_number(1000, 10**7),
    "pool": whole_number(2, 20_000),
    "initial_calls": whole_number(2, 20_000),
    "batch_size": whole_number(1, 20_000),
    "max_calls": whole_number(2, 20_000),
    "width": whole_number(1, 1024),
    "restarts": whole_number(1, 1000),
    "lbfgs_iterations": whole_number(1, 10**7),
    "update_iterations": whole_number(1, 10**7),
    "trials": whole_number(1, 20_000),
    "latent1_trials": whole_number(0, 20_000),  # if it is more than `trials`, latent size 1 alone goes on to so many
}
_METHOD = {
    "pool": 1000,
    "initial_calls": 50,
    "batch_size": 10,
    "max_calls": 200,
    "width": 16,
    "restarts": 5,
    "lbfgs_iterations": 2000,
    "update_iterations": 1000,
}
_POPULATIONS = {"branches": 300_000, "oscillator": 70_000}
_TINY = {"population": 10_000, "max_calls": 70, "restarts": 1, "lbfgs_iterations": 60, "update_iterations": 20}
TITLES = {"branches": "Four branches", "oscillator": "Oscillator"}
_REVISIONS = {"monte_carlo": 1, "network": 1, "active_learning": 2, "controls": 1}
_BLOCK = 10  # seeds in a run
# These came out badly in an early trial of the method, so they count beside the others.
_FURTHER_CELL, _FURTHER_SEEDS = ("branches", 1), range(100, 105)


def _flat(**changes: int) -> dict[str, Any]:
    return {
        f"{example}.{name}": value
        for example, population in _POPULATIONS.items()
        for name, value in {"population": population, **_METHOD, "trials": 10, "latent1_trials": 0, **changes}.items()
    }


# The paper's own settings fit the standard budget. Its own adds seeds, as the paper has one run of each.
BUDGETS = {"smoke": _flat(**_TINY, trials=1), "standard": _flat(), "paper": _flat(trials=50)}


class Runs:
    """A run holds some of one method's trials, a seed each, since compiling a network takes longer than training it.

    The trials of one seed share a population.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        for example in _POPULATIONS:
            sizes = [self._setting(example, name) for name in ("initial_calls", "max_calls", "pool", "population")]
            if sizes != sorted(sizes):
                raise ValueError("--set must keep initial_calls <= max_calls <= pool <= population.")

    def monte_carlo(self, example: str) -> list[Run]:
        blocks = self._blocks_of(example, 1, extended=True)
        return [self._run("monte_carlo", example, seeds, {}, "MCS", 0.1) for seeds in blocks]

    def network(self, example: str, latent: int, *, extended: bool = False) -> list[Run]:
        """The first keeps the points for the figures. If `extended`, latent size 1 has its `latent1_trials`."""
        own = {"latent": latent, "method": {name: self._setting(example, name) for name in _METHOD}}
        return [
            self._run("network", example, seeds, own | {"keep": "rounds"} if index else own, f"latent size {latent}", 6)
            for index, seeds in enumerate(self._blocks_of(example, latent, extended))
        ]

    def networks(self, example: str, *, extended: bool = False) -> list[Run]:
        return [run for latent in LATENT_SIZES for run in self.network(example, latent, extended=extended)]

    def active_learning(self, example: str) -> list[Run]:
        return [self._run("active_learning", example, self._blocks(example)[0], {}, "active learning", 2)]

    def controls(self, example: str) -> list[Run]:
        return [self._run("controls", example, seeds, {}, "controls", 1) for seeds in self._blocks(example)]

    def _setting(self, example: str, name: str) -> Any:
        return self.plan.settings[f"{example}.{name}"]

    def _blocks(self, example: str, least: int = 0) -> list[range]:
        """More trials add runs, and keep the earlier ones."""
        seeds = range(self.plan.seed, self.plan.seed + max(self._setting(example, "trials"), least))
        return [seeds[start : start + _BLOCK] for start in range(0, len(seeds), _BLOCK)]

    def _blocks_of(self, example: str, latent: int, extended: bool) -> list[range]:
        blocks = self._blocks(example, self._setting(example, "latent1_trials") if extended and latent == 1 else 0)
        apart = not any(seed in block for block in blocks for seed in _FURTHER_SEEDS)
        further = apart and (example, latent) == _FURTHER_CELL and self.plan.budget != "smoke"
        return [*blocks, _FURTHER_SEEDS] if further else blocks

    def _run(
        self, function: str, example: str, seeds: range, own: Mapping[str, Any], title: str, seconds_each: float
    ) -> Run:
        population = self._setting(example, "population")
        as_published = population == _POPULATIONS[example] and own.get("method", _METHOD) == _METHOD
        return Run(
            f"{__package__}.experiments:{function}",
            _REVISIONS[function],
            {"example": example, "population": population, "trials": len(seeds), **own},
            seeds[0],
            f"{TITLES[example]}, {title}, seeds {seeds[0]} to {seeds[-1]}",
            self.plan.label(as_published=as_published),
            seconds_each * len(seeds),
        )
