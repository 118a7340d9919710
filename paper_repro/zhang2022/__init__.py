"""C. Zhang and A. Shafieezadeh, "Simulation-free reliability analysis with active learning and physics-informed
neural network" (2022)."""

from ..harness.paper import Item, Paper, Plan
from .budgets import BUDGETS, PARSERS
from .comparisons import box_figure
from .convergence import error_figure
from .focus_figures import anchor_figure, batch_figure, plate_points_figure, pool_figure
from .headlines import HEADLINES
from .own_tables import burgers_readings, cascade_start, even_weights, ode_readings
from .plan import Runs
from .plate_figures import outline_figure, realisations_figure, solutions_figure
from .studies import anchor_study, pool_study, stagnation_study
from .tables import method_table


def _items(plan: Plan) -> list[Item]:
    runs = Runs(plan)
    return [
        method_table("table1", "Table 1. Decay ODE", "ode", runs),
        method_table("table4", "Table 4. Signalling cascade", "cascade", runs),
        method_table("table3", "Table 3. Elastic plate", "plate", runs),
        method_table("table2", "Table 2. Burgers' equation, with soft conditions", "burgers", runs),
        pool_figure("fig2", "Figure 2. Decay ODE: the Latin hypercube pool", runs),
        batch_figure("fig3", "Figure 3. Decay ODE: the batches of AT-PINN-RA", runs),
        box_figure("fig4", "Figure 4. Decay ODE: the two methods", "ode", runs),
        error_figure("fig5", "Figure 5. Decay ODE: the error through training", runs),
        anchor_study("fig6", "Figure 6. Decay ODE: the number of anchors", runs),
        stagnation_study("fig7", "Figure 7. Decay ODE: the stopping rule", runs),
        pool_study("fig8", "Figure 8. Decay ODE: the size of the pool", runs),
        anchor_figure("fig9", "Figure 9. Burgers' equation: the weights of the anchors", runs),
        box_figure("fig10", "Figure 10. Burgers' equation: the two methods", "burgers", runs),
        outline_figure("fig11", "Figure 11. The elastic plate"),
        realisations_figure("fig12", "Figure 12. Elastic plate: four realisations of v"),
        solutions_figure("fig13", "Figure 13. Elastic plate: v by AT-PINN-RA, and its error", runs),
        plate_points_figure("fig14", "Figure 14. Elastic plate: the inputs of the last batches", runs),
        box_figure("fig15", "Figure 15. Elastic plate: the two methods", "plate", runs),
        box_figure("fig16", "Figure 16. Signalling cascade: the two methods", "cascade", runs),
        cascade_start("cascade_start", "Ours. Signalling cascade: the start and the false minimum", runs),
        ode_readings("ode_readings", "Ours. Decay ODE: the scaling and the initial weights", runs),
        burgers_readings("burgers_readings", "Ours. Burgers' equation: AT-PINN-RA under five readings", runs),
        even_weights("cascade_control", "Ours. Signalling cascade: without the adaptation", "cascade", runs),
        even_weights("burgers_control", "Ours. Burgers' equation: without the adaptation", "burgers", runs),
        even_weights("ode_control", "Ours. Decay ODE: without the adaptation", "ode", runs),
    ]


PAPER = Paper(__name__, "Zhang and Shafieezadeh (2022), AT-PINN-RA", BUDGETS, PARSERS, _items, HEADLINES)
