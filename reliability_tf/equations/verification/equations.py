"""All the checks of a physics problem's functions. Each raises `ValueError` with the cause and the remedy."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import tensorflow as tf

from ..flux_form import in_flux_form
from ..problem import PhysicsProblem, try_limit_state
from ..solution import Solution
from ..terms import Term
from .autodiff import check_own_derivatives, tied
from .batches import check_pointwise
from .differences import check_field_slopes
from .interfaces import Linearised, check_interfaces
from .limit_states import check_samples_are_separate
from .transforms import check_derivatives, check_periodic, check_transform, transform_trial
from .trial import Key, Trial
from .trial_points import trial_points, with_fields


def check_equations(problem: PhysicsProblem) -> None:
    """It draws on no generator of the caller's, so it changes no seeded result."""
    problem = in_flux_form(problem)
    asked = check_samples_are_separate(problem, problem.limit_state).union(*(term.uses for term in problem.terms))
    transforms = {name: transform_trial(problem, name) for name, each in problem.fields.items() if each}
    terms = [_checked_term(problem, term) for term in problem.terms]
    for name, transform in transforms.items():
        check_transform(problem, transform)
        derivatives = ([by for used, by in uses if used == name] for uses in (asked, problem.terms[0].uses))
        check_derivatives(problem, transform, *derivatives)
        check_periodic(problem, name, transform)
    check_interfaces(problem, terms, transforms)


def check_limit_state(problem: PhysicsProblem, limit_state: Callable[[Solution], Any]) -> None:
    """Another one, for a problem that has passed. It may ask for a derivative that the equations do not."""
    try_limit_state(problem, limit_state)
    for name, derivative in sorted(check_samples_are_separate(problem, limit_state) - problem.terms[0].uses):
        if derivative and problem.fields[name]:
            check_derivatives(problem, transform_trial(problem, name), [derivative])


def fault_of(problem: PhysicsProblem) -> str:
    """What `check_equations` objects to, if anything."""
    try:
        check_equations(problem)
    except ValueError as error:
        return str(error)
    return ""


def term_trial(problem: PhysicsProblem, term: Term) -> Trial:
    def residuals(values: Mapping[Key, tf.Tensor]) -> list[tf.Tensor]:
        named = {key: value for key, value in values.items() if isinstance(key, str)}
        lookup = tied(values, problem.domain)
        return term.residuals(named, list(problem.domain), list(problem.fields), lambda *use: lookup(use))

    example = with_fields(trial_points(problem, term.at), sorted(term.uses))[0]
    return Trial(term.label, residuals, example, needs_graph=bool(term.rough))


def _checked_term(problem: PhysicsProblem, term: Term) -> Linearised:
    uses, trial = sorted(term.uses), term_trial(problem, term)
    batches = with_fields(trial_points(problem, term.at), uses)
    check_own_derivatives(trial, problem.domain, uses)
    check_pointwise(trial, *batches)
    check_field_slopes(trial, uses, batches)
    return partial(trial.with_slopes, uses)
