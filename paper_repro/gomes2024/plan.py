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
    "trials": whole_number(1, 1000),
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
_TITLES = {"branches": "Four branches", "oscillator": "Oscillator"}
_REVISIONS = {"monte_carlo": 1, "network": 1, "active_learning": 1}


def _flat(**changes: int) -> dict[str, Any]:
    return {
        f"{example}.{name}": value
        for example, population in _POPULATIONS.items()
        for name, value in {"population": population, **_METHOD, "trials": 10, **changes}.items()
    }


# The paper's own settings fit the standard budget.
BUDGETS = {"smoke": _flat(**_TINY, trials=1), "standard": _flat(), "paper": _flat()}


class Runs:
    """A run holds one method's trials, a seed each, since compiling a network takes longer than training it.

    The trials of one seed share a population.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        for example in _POPULATIONS:
            sizes = [self._setting(example, name) for name in ("initial_calls", "max_calls", "pool", "population")]
            if sizes != sorted(sizes):
                raise ValueError("--set must keep initial_calls <= max_calls <= pool <= population.")

    def monte_carlo(self, example: str) -> Run:
        return self._run("monte_carlo", example, {}, "MCS", 0.1)

    def network(self, example: str, latent: int) -> Run:
        method = {name: self._setting(example, name) for name in _METHOD}
        return self._run("network", example, {"latent": latent, "method": method}, f"latent size {latent}", 5)

    def active_learning(self, example: str) -> Run:
        return self._run("active_learning", example, {}, "active learning", 2)

    def _setting(self, example: str, name: str) -> Any:
        return self.plan.settings[f"{example}.{name}"]

    def _run(self, function: str, example: str, own: Mapping[str, Any], title: str, seconds_each: float) -> Run:
        population, trials = self._setting(example, "population"), self._setting(example, "trials")
        as_published = population == _POPULATIONS[example] and own.get("method", _METHOD) == _METHOD
        return Run(
            f"{__package__}.experiments:{function}",
            _REVISIONS[function],
            {"example": example, "population": population, "trials": trials, **own},
            self.plan.seed,
            f"{_TITLES[example]}, {title}",
            self.plan.label(as_published=as_published),
            seconds_each * trials,
        )
