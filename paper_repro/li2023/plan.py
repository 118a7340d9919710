"""The settings of each budget, and the runs that they ask for."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..harness.overrides import one_of, positive_number, whole_number
from ..harness.paper import Plan
from ..harness.runs import Run

PARSERS = {
    "population": whole_number(1000, 10**8),
    "points": whole_number(2, 100_000),
    "adam_iterations": whole_number(1, 10**7),
    "learning_rate": positive_number,
    "batch_size": whole_number(1, 10**6),
    "patience": whole_number(1, 10**6),
    "sensors": whole_number(1, 10_000),
    "reach": positive_number,
    "branch": one_of("unstacked", "stacked"),
    "trials": whole_number(1, 1000),
    "study_trials": whole_number(1, 1000),
    "unstopped_calls": whole_number(1, 10**7),  # of Figure 3
    "refinement": whole_number(1, 8),  # of the mesh
}
_COMMON = {"adam_iterations": 10_000, "learning_rate": 1e-3, "batch_size": 25}
_OPERATOR = {"sensors": 100, "reach": 4.0, "branch": "unstacked"}
_PAPER: dict[str, dict[str, Any]] = {
    "ode": {"population": 1_000_000, "points": 500, "patience": 5, "unstopped_calls": 100_000, "trials": 5},
    "linear": {"population": 5_000_000, "points": 1000, "patience": 1, "trials": 3, "study_trials": 2},
    "helmholtz": {"population": 1_000_000, "points": 1000, "patience": 1, "refinement": 1, "trials": 3},
}
_TINY = {"population": 100_000, "points": 60, "adam_iterations": 100, "unstopped_calls": 2000}
_TITLES = {"ode": "Decay ODE", "linear": "50 variables", "alternating": "Alternating signs", "helmholtz": "Helmholtz"}
_REVISIONS = {"monte_carlo": 1, "hybrids": 1, "active_learning": 1, "wave_field": 1}
_COUNTS = ("trials", "study_trials")

HEADLINE = ("NOH", "NH")
VARIANTS = ("NOH, own pairs", "Trunk alone")


def _flat(**changes: int) -> dict[str, Any]:
    return {
        f"{example}.{name}": changes.get(name, value)
        for example, own in _PAPER.items()
        for name, value in {**_COMMON, **_OPERATOR, **own}.items()
    }


# The paper's own settings fit the standard budget.
BUDGETS = {"smoke": _flat(**_TINY, trials=1, study_trials=1), "standard": _flat(), "paper": _flat()}


class Runs:
    """One of each kind for each seed. Those of one seed share a population, and the networks their training points."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def monte_carlo(self, example: str) -> list[Run]:
        return self._runs("monte_carlo", example, self._problem(example), "MCS", 4, example == "alternating")

    def hybrids(self, example: str, methods: Sequence[str] = HEADLINE) -> list[Run]:
        """Two methods make one run, so that they can share the solves of their training points."""
        own = {name: value for name, value in _settings(self.plan.settings, example).items() if name not in _COUNTS}
        study = example == "alternating" or tuple(methods) != HEADLINE
        seconds = {"ode": 20, "helmholtz": 180}.get(example, 60)
        return self._runs("hybrids", example, {**own, "methods": list(methods)}, " and ".join(methods), seconds, study)

    def active_learning(self, example: str) -> list[Run]:
        study = example == "alternating"
        return self._runs("active_learning", example, self._problem(example), "active learning", 10, study)

    def wave_field(self) -> Run:
        """One step finer than the tables' mesh, as a plot shows only the vertices."""
        refinement = min(self.plan.settings["helmholtz.refinement"] + 1, 8)
        return self._runs("wave_field", "helmholtz", {"refinement": refinement}, "the field", 2, False)[0]

    def _problem(self, example: str) -> dict[str, Any]:
        settings = _settings(self.plan.settings, example)
        return {name: settings[name] for name in ("population", "refinement") if name in settings}

    def _runs(
        self, function: str, example: str, own: Mapping[str, Any], title: str, seconds: float, study: bool
    ) -> list[Run]:
        settings, published = (_settings(budget, example) for budget in (self.plan.settings, BUDGETS["paper"]))
        as_published = all(settings[name] == published[name] for name in own if name in published)
        return [
            Run(
                f"{__package__}.experiments:{function}",
                _REVISIONS[function],
                {"example": example, **own},
                seed,
                f"{_TITLES[example]}, {title}, seed {seed}",
                self.plan.label(as_published=as_published),
                seconds,
            )
            for seed in range(self.plan.seed, self.plan.seed + settings["study_trials" if study else "trials"])
        ]


def _settings(flat: Mapping[str, Any], example: str) -> dict[str, Any]:
    prefix = f"{'linear' if example == 'alternating' else example}."
    return {name.removeprefix(prefix): value for name, value in flat.items() if name.startswith(prefix)}
