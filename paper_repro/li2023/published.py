"""The paper's figures and independent reference values. They are for comparison only: no run reads them."""

import math
from typing import NamedTuple


class Row(NamedTuple):
    pf: float = math.nan
    training_calls: float = math.nan
    correcting_calls: float = math.nan


# Helmholtz has none here: its Pf depends on the mesh, so its run finds that of the mesh in use.
REFERENCE = {"ode": 3.539051e-3, "linear": 2.326291e-4, "alternating": 2.326291e-4}
POPULATION = {"ode": 1_000_000, "linear": 5_000_000, "helmholtz": 100_000}

ROWS = {
    "ode": {"MCS": Row(3.578e-3, 0, 1_000_000), "NOH": Row(3.578e-3, 500, 1750), "NH": Row(0.0)},
    "linear": {"MCS": Row(2.22e-4, 0, 5_000_000), "NOH": Row(2.20e-4, 1000, 150), "NH": Row(2.02e-4, 1000, 4175)},
    "helmholtz": {"MCS": Row(2.70e-4, 0, 100_000), "NOH": Row(2.80e-4, 1000, 100), "NH": Row(3.00e-4, 1000, 875)},
}

# The sizes of the differences from Monte Carlo, as the tables give them. On the ODE NH finds no failure at all.
DIFFERENCE = {
    "ode": {"NOH": 0.0, "NH": 1.0},
    "linear": {"NOH": 0.0081, "NH": 0.0892},
    "helmholtz": {"NOH": 0.0370, "NH": 0.1111},
}
SETTLING_STEPS = {"NOH": 70, "NH": 7000}  # of Figure 3
