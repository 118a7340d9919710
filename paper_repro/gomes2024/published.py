"""The paper's figures and independent reference values. They are for comparison only: no run reads them."""

import math
from typing import NamedTuple


class Column(NamedTuple):
    pf: float
    difference: float = math.nan  # from Monte Carlo on the same population
    loss: float = math.nan


REFERENCE = {"branches": 4.457332e-3, "oscillator": 2.8596e-2}
POPULATION = {"branches": 300_000, "oscillator": 70_000}
MONTE_CARLO = {"branches": Column(4.43e-3), "oscillator": Column(2.79e-2)}
CALLS = 200
LARGEST_DIFFERENCE = 0.02  # the bound that section 4.3 states

# By latent size. Table 3's losses repeat Table 1's, so they are left out.
NETWORKS = {
    "branches": {
        1: Column(4.52e-3, 0.0203, 2.55e-3),
        2: Column(4.40e-3, -0.0068, 2.49e-4),
        3: Column(4.45e-3, 0.0038, 1.83e-4),
    },
    "oscillator": {1: Column(2.81e-2, 0.0082), 2: Column(2.81e-2, 0.0077), 3: Column(2.84e-2, 0.0179)},
}
