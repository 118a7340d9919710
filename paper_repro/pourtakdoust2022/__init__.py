"""S. H. Pourtakdoust and A. H. Khodabakhsh, "A deep learning approach for the solution of probability density
evolution of stochastic systems" (2022)."""

from ..harness.paper import Item, Paper, Plan
from .budgets import BUDGETS, PARSERS
from .comparison import comparison_figure
from .contrasts import CONTRASTS, agreement_table, contrast_table
from .figures import density_figure, error_figure, points_figure
from .plan import Runs
from .published import HEADLINES
from .readings import comparison_readings, smoothing_readings, spline_readings
from .studies import rate_figure, seed_figure
from .tables import variant_table

# For each case: its table, and its figures of points, densities, errors, seeds and rates.
_NUMBERS = {"oscillator": (1, 3, 4, 5, 6, 7), "free": (2, 9, 10, 11, 12, 13), "forced": (3, 14, 15, 16, 17, 18)}


def _items(plan: Plan) -> list[Item]:
    runs = Runs(plan)
    kinds = (variant_table, points_figure, density_figure, error_figure, seed_figure, rate_figure)
    items = [make(numbers[index], case, runs) for index, make in enumerate(kinds) for case, numbers in _NUMBERS.items()]
    contrasts = [agreement_table(runs), *(contrast_table(name, runs) for name in CONTRASTS)]
    readings = [make(runs) for make in (spline_readings, smoothing_readings, comparison_readings)]
    return [*contrasts, *items, comparison_figure(8, "oscillator", runs), *readings]


PAPER = Paper(__name__, "Pourtakdoust and Khodabakhsh (2022), DeepPDEM", BUDGETS, PARSERS, _items, HEADLINES)
