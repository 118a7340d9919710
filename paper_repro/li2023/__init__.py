"""M. Li, Y. Feng and G. Wang, "Estimating failure probability with neural operator hybrid approach" (2023)."""

from ..harness.paper import Item, Paper, Plan
from .figures import convergence_figure, curve_figure, field_figure, sample_figure
from .plan import BUDGETS, PARSERS, Runs
from .tables import method_table, study_table


def _items(plan: Plan) -> list[Item]:
    runs = Runs(plan)
    return [
        method_table("table1", "Table 1. Decay ODE", "ode", runs),
        method_table("table2", "Table 2. Sum of 50 variables", "linear", runs),
        method_table("table3", "Table 3. Helmholtz equation", "helmholtz", runs),
        convergence_figure("fig3", "Figure 3. Decay ODE: convergence, with no stopping rule", "ode", runs),
        curve_figure("fig4", "Figure 4. Decay ODE: the two surrogates", runs),
        convergence_figure("fig5", "Figure 5. Sum of 50 variables: convergence", "linear", runs),
        sample_figure("fig6", "Figure 6. Sum of 50 variables: the two surrogates at random samples", runs),
        field_figure("fig7", "Figure 7. Helmholtz equation: the solution", runs),
        convergence_figure("fig8", "Figure 8. Helmholtz equation: convergence", "helmholtz", runs),
        study_table("branch_study", "What the branch adds on the sum of 50 variables (not in the paper)", runs),
    ]


PAPER = Paper(__name__, "Li, Feng and Wang (2023), Neural operator hybrid approach", BUDGETS, PARSERS, _items)
