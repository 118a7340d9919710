"""The settings of each budget."""

from typing import Any

from ..chakraborty2020.readings import CHOICES
from ..harness.overrides import one_of, positive_number, whole_number


def _sharpness(text: str) -> float | str:
    try:
        return text if text == "auto" else 0.0 if text == "0" else positive_number(text)
    except ValueError:
        raise ValueError("0, a positive number or auto") from None


PARSERS = {
    "depth": whole_number(1, 16),
    "width": whole_number(1, 256),
    "points": whole_number(3, 1_000_000),
    "batch_size": whole_number(1, 1_000_000),
    "anchors": whole_number(1, 100_000),
    "sharpness": _sharpness,
    "refresh": whole_number(1, 1_000_000),
    "epochs": whole_number(1, 10**6),
    "stagnation": whole_number(0, 10**6),
    "learning_rate": positive_number,
    "patience": whole_number(1, 10**7),
    "precision": one_of("float32", "float64"),
    "denominators": one_of("cleared", "kept"),  # in the cascade's residuals
    **{name: one_of(*choices) for name, choices in CHOICES.items()},
    "sampling_tolerance": positive_number,
    "population": whole_number(100, 10**7),  # each trial's Monte Carlo samples
    "trials": whole_number(1, 1000),  # pairs in a table
    "study_trials": whole_number(1, 1000),  # of each cell of Figures 6 to 8
    "reading_trials": whole_number(1, 1000),  # of each row of our own experiments
    "cells": one_of("few", "all"),  # which of those cells to run
    "pinn_seconds": positive_number,  # the limit for rt.pinn
}

_COMMON = {
    "depth": 4,
    "width": 50,
    "points": 30_000,
    "batch_size": 1000,
    "sharpness": 1.0,
    "refresh": 1,
    "epochs": 5000,
    "stagnation": 100,
    "learning_rate": 1e-3,
    "patience": 1000,
    "precision": "float32",
    "sampling_tolerance": 0.003,
    "population": 100_000,
    "trials": 20,
    "reading_trials": 3,
    "scaled": "all",
    "initialisation": "glorot",
    "pinn_seconds": 300.0,
}
_PAPER: dict[str, dict[str, Any]] = {
    "ode": {**_COMMON, "anchors": 10, "study_trials": 20, "cells": "all"},
    "burgers": {**_COMMON, "anchors": 10, "box": "clipped", "horizon": "exact"},
    "plate": {**_COMMON, "anchors": 100},
    "cascade": {**_COMMON, "anchors": 1000, "denominators": "cleared", "start": "middle"},
}
# Smaller batches, from a pool that is smaller alike, keep the paper's 30 steps to an epoch.
_STANDARD: dict[str, dict[str, Any]] = {
    "ode": {"points": 7680, "batch_size": 256, "epochs": 2500, "trials": 5, "study_trials": 3},
    "burgers": {"points": 7680, "batch_size": 256, "epochs": 2000, "trials": 3, "refresh": 30, "population": 10_000},
    "plate": {"points": 3840, "batch_size": 128, "epochs": 1500, "trials": 3},
    "cascade": {
        "points": 7680,
        "batch_size": 256,
        "epochs": 2000,
        "trials": 3,
        "denominators": "kept",
        "start": "zero",
    },
}
_TINY = {
    "width": 16,
    "points": 384,
    "batch_size": 64,
    "epochs": 40,
    "refresh": 6,
    "sampling_tolerance": 0.1,
    "population": 2000,
    "trials": 1,
    "reading_trials": 1,
    "pinn_seconds": 1.0,
}
_SMOKE: dict[str, dict[str, Any]] = {
    **dict.fromkeys(_PAPER, _TINY),
    "ode": {**_TINY, "study_trials": 1, "cells": "few"},
}


def _flat(changes: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {
        f"{example}.{name}": value
        for example, settings in _PAPER.items()
        for name, value in (settings | changes.get(example, {})).items()
    }


BUDGETS = {"smoke": _flat(_SMOKE), "standard": _flat(_STANDARD), "paper": _flat({})}
