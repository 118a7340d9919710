"""The paper's figures, and the independent references. For comparison only: no run may read them."""

import math
from typing import NamedTuple

import numpy as np


class Figure(NamedTuple):
    mean: float
    std: float


class Row(NamedTuple):
    epochs: Figure
    pf: Figure
    error: Figure


TRIALS = 20
NONE = Figure(math.nan, math.nan)

MONTE_CARLO = {"ode": 3.54e-3, "burgers": 1.037e-1, "plate": 4.19e-3, "cascade": 4.59e-2}
ROWS = {
    "ode": {
        "PINN-RA": Row(Figure(3544, 1039), Figure(3.57e-3, 3.36e-4), Figure(0.0375, 0.0223)),
        "AT-PINN-RA": Row(Figure(450, 92), Figure(3.65e-3, 1.89e-4), Figure(0.0100, 0.0120)),
    },
    "burgers": {
        "PINN-RA": Row(Figure(4123, 1531), Figure(1.02e-1, 8.79e-3), Figure(0.0529, 0.0684)),
        "AT-PINN-RA": Row(Figure(1926, 235), Figure(1.04e-1, 2.26e-3), Figure(0.0180, 0.0128)),
    },
    "plate": {
        "PINN-RA": Row(Figure(4491, 1213), Figure(4.38e-3, 1.63e-4), Figure(0.0468, 0.0213)),
        "AT-PINN-RA": Row(Figure(1235, 229), Figure(4.27e-3, 1.48e-4), Figure(0.0264, 0.0182)),
    },
    "cascade": {
        "PINN-RA": Row(Figure(2286, 925), Figure(4.55e-2, 2.04e-3), Figure(0.0303, 0.0330)),
        "AT-PINN-RA": Row(Figure(1929, 540), Figure(4.56e-2, 1.11e-3), Figure(0.0188, 0.0157)),
    },
}

REFERENCE = {"ode": 3.539051e-3, "burgers": 0.10772, "plate": 4.194555e-3, "cascade": 4.557e-2}
CRITICAL_Z = math.log(2)
CRITICAL_DELTA = 0.089228
PLATE_THRESHOLD = 2.5


def plate_solution(x: np.ndarray | float, y: np.ndarray | float, z1: np.ndarray, z2: np.ndarray) -> np.ndarray:
    """v of Eq. 30."""
    return np.sin(np.pi / 2 * (x + 1)) * (z1**3 * np.cos(y - 1) - z2**3 * np.cos(y + 1))
