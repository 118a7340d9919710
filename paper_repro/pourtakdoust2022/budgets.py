"""The settings of each budget."""

from typing import Any

from ..harness.overrides import one_of, positive_number, whole_number
from .cases import CASES

PARSERS = {
    "depth": whole_number(1, 16),
    "width": whole_number(1, 256),
    "points": whole_number(2, 1_000_000),
    "iterations": whole_number(1, 10**7),
    "learning_rate": positive_number,
    "redraw_every": whole_number(1, 10**7),
    "batch_size": whole_number(2, 1_000_000),
    "smoothing": positive_number,  # in the response's units
    "trials": whole_number(1, 1000),  # of each variant at fraction 0.5
    "study_trials": whole_number(1, 1000),  # of each other cell of a table, and with the narrower smoothing
    "lstm_trials": whole_number(1, 1000),  # at most, of any cell of an LSTM
    "cells": one_of("few", "some", "all"),  # "some" leaves the slow LSTMs at fraction 0.5 only
    "seeds": whole_number(1, 1000),  # in the study of initial weights
    "rates": whole_number(2, 100),  # in the study of learning rates
    "rate_seeds": whole_number(1, 3),
    "comparison_sizes": whole_number(1, 5),  # how many of Figure 8's numbers of points
    "comparison_trials": whole_number(1, 1000),
    "comparison_iterations": whole_number(1, 10**7),
    "comparison_step": positive_number,  # of the mesh on which Figure 8's error is taken
}

# The paper does not give these. Each is 3% of the range that the response covers in the window, as by default.
_SMOOTHING = {"oscillator": 0.0048, "free": 0.051, "forced": 0.0105}
_PAPER = {
    "depth": 4,
    "width": 20,
    "points": 2500,
    "iterations": 50_000,
    "learning_rate": 0.0015,
    "redraw_every": 1,
    "batch_size": 200,
    "trials": 3,  # a claim of ordering needs paired trials
    "study_trials": 3,
    "lstm_trials": 3,
    "cells": "all",
    "seeds": 50,
    "rates": 10,
    "rate_seeds": 3,
}
_PAPER_COMPARISON = {"sizes": 5, "trials": 5, "iterations": 5000, "step": 1e-4}
_STANDARD = {
    "iterations": 1500,
    "redraw_every": 20,
    "study_trials": 1,
    "lstm_trials": 1,
    "cells": "some",
    "seeds": 4,
    "rates": 4,
    "rate_seeds": 1,
}
_SMOKE = {**_STANDARD, "depth": 1, "points": 300, "iterations": 20, "trials": 1, "cells": "few", "seeds": 1, "rates": 2}


def _flat(changes: dict[str, Any], **comparison: float) -> dict[str, Any]:
    settings = {
        f"{case}.{name}": value
        for case in CASES
        for name, value in {**_PAPER, "smoothing": _SMOOTHING[case], **changes}.items()
    }
    return settings | {f"oscillator.comparison_{name}": v for name, v in (_PAPER_COMPARISON | comparison).items()}


BUDGETS = {
    "smoke": _flat(_SMOKE, sizes=1, trials=1, iterations=25, step=1e-2),
    "standard": _flat(_STANDARD, trials=1, iterations=1000, step=1e-3),
    "paper": _flat({}),
}
