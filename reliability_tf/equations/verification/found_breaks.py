"""The jumps inside `p.diff` that a problem does not list in `breaks`, where a network would otherwise stay smooth."""

import math

import numpy as np

from ..flux_form import FluxForm, in_flux_form
from ..problem import PhysicsProblem
from .differences import jumps
from .equations import term_trial
from .trial import Batch

_DIGITS = 7  # of a coordinate's range. A jump is located to 4e-9 of it, so one at 0.2 is then found at just that
_LEAST_LINES = 3  # that must meet a jump at one place; one that moves with an input or along a curve is no break


def for_networks(problem: PhysicsProblem) -> PhysicsProblem:
    """In flux form, with a break wherever a flux's expression is seen to jump at a fixed place."""
    if not isinstance(restated := in_flux_form(problem), FluxForm):
        return restated
    trial = term_trial(restated, restated.terms[0])
    # With the fluxes at zero, their definitions are the expressions themselves.
    batch = {**trial.example, **{(name, ()): 0 * trial.example[name, ()] for name in restated.fluxes}}

    def expressions(lines: Batch) -> np.ndarray:
        return trial(lines)[-len(restated.fluxes) :]

    breaks = dict(restated.breaks)
    for name, (low, high) in problem.domain.items():
        decimals, given = _DIGITS - math.ceil(math.log10(high - low)), np.array(breaks.get(name, ()))
        places, lines = np.unique(
            jumps(expressions, batch, name, low, high).positions.round(decimals), return_counts=True
        )
        new = (np.abs(places[:, None] - given) > 2 * 10.0**-decimals).all(axis=1)
        if found := (places[new & (lines >= _LEAST_LINES)] + 0.0).tolist():  # the sum turns -0.0 into 0.0
            breaks[name] = (*given, *found)
    return restated if breaks == restated.breaks else FluxForm(restated.stated, breaks)
