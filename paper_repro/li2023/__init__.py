"""M. Li, Y. Feng and G. Wang, "Estimating failure probability with neural operator hybrid approach" (2023)."""

from ..harness.paper import Item, Paper, Plan
from .claims import HEADLINES
from .figures import convergence_figure, crest_figure, curve_figure, field_figure, sample_figure, unstopped_figure
from .plan import BUDGETS, PARSERS, Runs
from .studies import branch_table, pilot_table, readings_table
from .tables import method_table


def _items(plan: Plan) -> list[Item]:
    ode, linear, helmholtz = (Runs(plan, example) for example in ("ode", "linear", "helmholtz"))
    calibrated, larger = (Runs(plan, "helmholtz", variant) for variant in ("calibrated", "larger"))
    thresholds = {", threshold 1": helmholtz, ", calibrated to the published $P_f$": calibrated}
    return [
        method_table("table1", "Table 1. Decay ODE", ode),
        method_table("table2", "Table 2. Sum of 50 variables", linear),
        method_table("table3", "Table 3. Helmholtz equation", helmholtz),
        method_table("table3_calibrated", "Table 3, with the threshold calibrated to the published Pf", calibrated),
        unstopped_figure("fig3", "Figure 3. Decay ODE: convergence, with no stopping rule", ode),
        curve_figure("fig4", "Figure 4. Decay ODE: the two surrogates", ode),
        convergence_figure("fig5", "Figure 5. Sum of 50 variables: convergence", {"": linear}),
        sample_figure("fig6", "Figure 6. Sum of 50 variables: the two surrogates at random samples", linear),
        field_figure("fig7", "Figure 7. Helmholtz equation: the solution", helmholtz),
        convergence_figure("fig8", "Figure 8. Helmholtz equation: convergence", thresholds),
        crest_figure("crests", "Helmholtz equation: the two surrogates (not in the paper)", helmholtz),
        method_table("table3_larger", "Table 3, on a population of 1,000,000", larger, on_request=True),
        pilot_table("pilot", "Readings of the training, on seeds kept apart (not in the paper)", plan),
        readings_table("readings", "Other readings, on the tables' seeds (not in the paper)", plan),
        branch_table("branch_study", "What the branch adds on the sum of 50 variables (not in the paper)", plan),
    ]


PAPER = Paper(
    __name__, "Li, Feng and Wang (2023), Neural operator hybrid approach", BUDGETS, PARSERS, _items, HEADLINES
)
