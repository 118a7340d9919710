"""The settings of each budget, and the runs that they ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..harness.overrides import one_of, positive_number, whole_number
from ..harness.paper import Plan
from ..harness.runs import Run

# Eq. 25 prints the absolute loss. The paper used PyTorch, and states no scaling and no initialisation.
READINGS: dict[str, dict[str, Any]] = {
    "scaled": {"loss": "absolute", "standardise": True, "initialisation": "small"},
    "unscaled": {"loss": "absolute", "standardise": False, "initialisation": "uniform"},
    "scaled-squared": {"loss": "squared", "standardise": True, "initialisation": "small"},
    "unscaled-squared": {"loss": "squared", "standardise": False, "initialisation": "uniform"},
}
LIBRARY_READING = "scaled-squared"
PARSERS = {
    "population": whole_number(1000, 10**8),
    "points": whole_number(2, 100_000),
    "adam_iterations": whole_number(1, 10**7),
    "learning_rate": positive_number,
    "reading": one_of(*READINGS),
    "batch_size": whole_number(1, 10**6),
    "patience": whole_number(1, 10**6),
    "sensors": whole_number(1, 10_000),
    "reach": positive_number,
    "branch": one_of("unstacked", "stacked"),
    "trials": whole_number(1, 1000),
    "study_trials": whole_number(1, 1000),
    "pilot_trials": whole_number(1, 1000),
    "unstopped_calls": whole_number(1, 10**7),  # of Figure 3
    "refinement": whole_number(1, 8),  # of the mesh
}
_COMMON = {"adam_iterations": 10_000, "learning_rate": 1e-3, "reading": "scaled", "batch_size": 25, "pilot_trials": 1}
_OPERATOR = {"sensors": 100, "reach": 4.0, "branch": "unstacked"}
_PAPER: dict[str, dict[str, Any]] = {
    "ode": {"population": 1_000_000, "points": 500, "patience": 5, "unstopped_calls": 100_000, "trials": 3},
    "linear": {"population": 5_000_000, "points": 1000, "patience": 1, "trials": 3, "study_trials": 2},
    "helmholtz": {"population": 100_000, "points": 1000, "patience": 1, "refinement": 1, "trials": 3},
}
_TINY = {"population": 100_000, "points": 60, "adam_iterations": 100, "unstopped_calls": 2000}
_TITLES = {"ode": "Decay ODE", "linear": "50 variables", "alternating": "Alternating signs", "helmholtz": "Helmholtz"}
_REVISIONS = {"monte_carlo": 1, "hybrids": 1, "active_learning": 2, "wave_field": 1}
_COUNTS = ("trials", "study_trials", "pilot_trials")
_SECONDS = {"ode": 40, "linear": 120, "alternating": 120, "helmholtz": 60}
_PILOT_SEED, _PILOT_POPULATION = 100, 1_000_000

COMPARED = ("NOH", "NH")
ABLATIONS = ("NOH, own pairs", "Trunk alone")
# At this threshold the default mesh has the paper's Pf, 2.70e-4: the Monte Carlo run records it as `mesh_pf`.
HELMHOLTZ_VARIANTS: dict[str, dict[str, Any]] = {"calibrated": {"threshold": 0.968}, "larger": {"population": 10**6}}


def _flat(**changes: int) -> dict[str, Any]:
    return {
        f"{example}.{name}": changes.get(name, value)
        for example, own in _PAPER.items()
        for name, value in {**_COMMON, **_OPERATOR, **own}.items()
    }


# The paper's own settings fit the standard budget. Its own adds seeds, as the paper has one run of each.
BUDGETS = {"smoke": _flat(**_TINY, trials=1, study_trials=1), "standard": _flat(), "paper": _flat(trials=20)}


class Runs:
    """One of each kind for each seed. Those of one seed share a population, and the networks their training points."""

    def __init__(self, plan: Plan, example: str, variant: str | None = None, *, count: str = "trials") -> None:
        self.plan, self.example, self.variant = plan, example, variant
        self.settings = _settings(plan.settings, example)
        first = plan.seed
        if count == "pilot_trials":
            first += _PILOT_SEED
            self.settings["population"] = min(self.settings["population"], _PILOT_POPULATION)
            self.settings.pop("unstopped_calls", None)
        self.seeds = range(first, first + self.settings[count])

    def monte_carlo(self) -> list[Run]:
        return self._runs("monte_carlo", self._problem(), "MCS", 4)

    def hybrids(self, methods: Sequence[str] = COMPARED, reading: str | None = None) -> list[Run]:
        own = {name: value for name, value in self.settings.items() if name not in (*_COUNTS, "reading")}
        reading = reading or self.settings["reading"]
        if reading != LIBRARY_READING:
            own["reading"] = READINGS[reading]
        if self.example == "helmholtz":
            own["variants"] = HELMHOLTZ_VARIANTS
        title = f"{' and '.join(methods)}, {reading}"
        runs = self._runs("hybrids", {**own, "methods": list(methods)}, title, _SECONDS[self.example])
        return runs if READINGS[reading]["loss"] == "absolute" else [replace(run, budget="custom") for run in runs]

    def active_learning(self) -> list[Run]:
        return self._runs("active_learning", self._problem(), "active learning", 10)

    def wave_field(self) -> Run:
        """One step finer than the tables' mesh, as a plot shows only the vertices."""
        return self._runs("wave_field", {"refinement": min(self.settings["refinement"] + 1, 8)}, "the field", 2)[0]

    def _problem(self) -> dict[str, Any]:
        own = {name: self.settings[name] for name in ("population", "refinement") if name in self.settings}
        return own | HELMHOLTZ_VARIANTS.get(self.variant or "", {})

    def _runs(self, function: str, own: Mapping[str, Any], title: str, seconds: float) -> list[Run]:
        published, used = _settings(BUDGETS["paper"], self.example), {**self.settings, **self._problem()}
        as_published = all(used[name] == published[name] for name in own if name in published and name != "reading")
        label = self.plan.label(as_published=as_published)
        return [
            Run(
                f"{__package__}.experiments:{function}",
                _REVISIONS[function],
                {"example": self.example, **own},
                seed,
                f"{_TITLES[self.example]}, {title}, seed {seed}",
                label if as_published or label == "smoke" else "custom",
                seconds,
            )
            for seed in self.seeds
        ]


def _settings(flat: Mapping[str, Any], example: str) -> dict[str, Any]:
    prefix = f"{'linear' if example == 'alternating' else example}."
    return {name.removeprefix(prefix): value for name, value in flat.items() if name.startswith(prefix)}
