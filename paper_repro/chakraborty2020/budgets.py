"""The settings of each budget."""

from typing import Any

from ..harness.overrides import one_of, positive_number, whole_number
from .readings import CHOICES

PARSERS = {
    "depth": whole_number(1, 16),
    "width": whole_number(1, 256),
    "points": whole_number(1, 1_000_000),
    "rmsprop_iterations": whole_number(0, 10**7),
    "batch_size": whole_number(0, 1_000_000),  # 0 is all the points
    "learning_rate": positive_number,
    "lbfgs_iterations": whole_number(0, 10**7),
    "check_cap": one_of("yes", "no"),  # at the paper's settings, whether to add a run at twice lbfgs_iterations
    **{name: one_of(*CHOICES[name]) for name in ("scaled", "horizon", "start")},
    "corrections": whole_number(1, 1000),
    "precision": one_of("mixed", "float32", "float64"),
    "sampling_tolerance": positive_number,
    "trials": whole_number(1, 1000),  # of the headline network
    "study_trials": whole_number(1, 1000),  # of each other cell
    "cells": one_of("few", "some", "all"),  # which cells of the studies to run
    "population": whole_number(100, 10**7),  # samples behind the figures
    "pinn_seconds": positive_number,  # the limit for rt.pinn
}

_COMMON = {
    "batch_size": 0,
    "learning_rate": 1e-3,
    "lbfgs_iterations": 15_000,
    "check_cap": "yes",
    "scaled": "all",
    "corrections": 50,
    "precision": "mixed",
    "sampling_tolerance": 0.003,
    "pinn_seconds": 300.0,
    "trials": 3,
    "study_trials": 3,  # a claim of ordering needs paired trials
    "cells": "all",
}
_PAPER: dict[str, dict[str, Any]] = {
    "ode": {"depth": 2, "width": 50, "points": 4000, "rmsprop_iterations": 10_000, **_COMMON},
    "burgers": {
        "depth": 4,
        "width": 50,
        "points": 30_000,
        "rmsprop_iterations": 15_000,
        **_COMMON,
        "horizon": "exact",
        "population": 10_000,
    },
    "cascade": {
        "depth": 4,
        "width": 50,
        "points": 20_000,
        "rmsprop_iterations": 20_000,
        **_COMMON,
        "start": "middle",
        "population": 200_000,
    },
}
_REDUCED = {"rmsprop_iterations": 5000, "batch_size": 1000, "cells": "some", "study_trials": 1}
_STANDARD = {
    "ode": {**_REDUCED, "lbfgs_iterations": 4000},
    "burgers": {**_REDUCED, "points": 8000, "lbfgs_iterations": 10_000, "trials": 1},
    "cascade": {**_REDUCED, "points": 5000, "lbfgs_iterations": 5000, "trials": 1},
}
_TINY = {
    "points": 500,
    "rmsprop_iterations": 200,
    "lbfgs_iterations": 50,
    "sampling_tolerance": 0.1,
    "pinn_seconds": 1.0,
    "trials": 1,
    "cells": "few",
    "study_trials": 1,
}
_SMOKE = {"ode": _TINY, "burgers": {**_TINY, "population": 2000}, "cascade": {**_TINY, "population": 5000}}


def _flat(changes: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {
        f"{example}.{name}": value
        for example, settings in _PAPER.items()
        for name, value in {**settings, **changes.get(example, {})}.items()
    }


BUDGETS = {"smoke": _flat(_SMOKE), "standard": _flat(_STANDARD), "paper": _flat({})}
