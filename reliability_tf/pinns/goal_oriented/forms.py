"""Which form of the network `rt.pinn` trains: one, and then the other if the first can get no closer."""

import math
from collections.abc import Callable
from functools import partial

from ...base.progress import Report
from ...networks.pinn import PINN
from ...networks.separable import SeparableNetwork
from ...training.history import concatenated
from ..a_posteriori.checks import TOO_FAST
from ..a_posteriori.estimate import ErrorEstimate, Network
from ..gauss_newton.ansatz import Ansatz
from ..gauss_newton.context import Context
from ..separable.ansatz import Separable
from ..separable.spaces import has_spline_form
from .attempt import OUT_OF_REACH, Attempt, Estimates, best_of
from .scheme import connected_attempt
from .separable_scheme import separable_attempt


def network_of(model: PINN) -> Network:
    return (
        Separable.of(model.network, model.scaling) if isinstance(model.network, SeparableNetwork) else Ansatz.of(model)
    )


def best_attempt(
    context: Context, seed: int, points: int | None, report: Report, earlier: ErrorEstimate | None = None
) -> Attempt:
    """From the network of an `earlier` estimate, which stands until there is a better one. `points` fixes the form."""
    fresh = Estimates.none(context, seed)
    connected, separable = partial(connected_attempt, points=points), separable_attempt
    forms: list[Callable[[Context, Estimates, Report], Attempt]] = [connected]
    if has_spline_form(context.problem) and not points:
        connected_first = isinstance(earlier.ansatz, Ansatz) if earlier else _has_only_layers(context)
        forms = [partial(connected, starts=1), separable] if connected_first else [separable, connected]

    first = forms[0](context, fresh._replace(latest=earlier, last_full=earlier), report)
    if len(forms) == 1 or first.ending != OUT_OF_REACH or first.met or context.deadline.passed:
        return first
    width = first.estimate.width if first.estimate else math.inf
    too_fast = first.estimate is not None and first.estimate.outcome is TOO_FAST
    if isinstance(first.ansatz, Separable) and (too_fast or (width < math.inf and context.equations.vibrates)):
        return first  # a fully connected network resolves fewer modes
    second = forms[1](context, fresh._replace(to_beat=width), report)
    estimate = best_of(first.estimate, second.estimate) if second.estimate else first.estimate
    best = first if estimate is first.estimate else second
    return best._replace(estimate=estimate, history=concatenated(first.history, second.history), ending=second.ending)


def _has_only_layers(context: Context) -> bool:
    """A tensor mesh needs many cells for a PDE's corner or thin layer, but no other form follows a jump as well."""
    return bool(context.equations.layers) and not any(map(len, context.problem.knots.values()))
