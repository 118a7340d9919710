"""W. J. S. Gomes, "Dimensionality reduction and visualization for structural reliability analysis using deep neural
networks" (2024)."""

from ..harness.paper import Item, Paper, Plan
from .claims import HEADLINES
from .figures import difference_figure, space_figure
from .plan import BUDGETS, PARSERS, Runs
from .tables import latent_table, rounds_table, separation_table


def _items(plan: Plan) -> list[Item]:
    runs = Runs(plan)
    return [
        latent_table("table1", "Table 1. Series system with four branches", "branches", runs),
        latent_table("table3", "Table 3. Nonlinear oscillator", "oscillator", runs),
        space_figure("fig2", "Figure 2. Four branches, in the original and latent spaces", "branches", runs),
        space_figure("fig3", "Figure 3. Oscillator, in the original and latent spaces", "oscillator", runs),
        difference_figure("differences", "Every run beside the bound of 2% (not in the paper)", runs),
        separation_table("separation", "How far the classes separate (not in the paper)", runs),
        rounds_table("rounds", "Four branches at latent size 1: the last rounds (not in the paper)", runs),
    ]


PAPER = Paper(__name__, "Gomes (2024), Dimensionality reduction and visualization", BUDGETS, PARSERS, _items, HEADLINES)
