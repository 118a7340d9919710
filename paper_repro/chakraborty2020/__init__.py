"""S. Chakraborty, "Simulation free reliability analysis: a physics-informed deep learning based approach" (2020)."""

from ..harness.paper import Item, Paper, Plan
from .budgets import BUDGETS, PARSERS
from .figures import threshold_figure, time_figure
from .headlines import HEADLINES
from .method_tables import method_table
from .own_tables import burgers_readings, cascade_start
from .plan import Runs
from .studies import STUDIES
from .study_tables import study_table


def _items(plan: Plan) -> list[Item]:
    runs = Runs(plan)
    return [
        method_table("table1", "Table 1. Decay ODE", "ode", runs),
        method_table("table4", "Table 4. Burgers' equation, z0 = 0.45 at t = 10", "burgers", runs),
        method_table("table8", "Table 8. Signalling cascade, threshold 0.54 at t = 5", "cascade", runs),
        threshold_figure("fig3", "Figure 3. Burgers' equation: reliability index against threshold", "burgers", runs),
        threshold_figure("fig4", "Figure 4. Signalling cascade: reliability index against threshold", "cascade", runs),
        time_figure("fig5", "Figure 5. Signalling cascade: failure probability against time", runs),
        *(study_table(study, runs) for study in STUDIES),
        cascade_start("cascade_start", "Ours. Signalling cascade: the start and the false minimum", runs),
        burgers_readings("burgers_readings", "Ours. Burgers' equation under three readings", runs),
    ]


PAPER = Paper(__name__, "Chakraborty (2020), Simulation free reliability analysis", BUDGETS, PARSERS, _items, HEADLINES)
