"""A physics problem in the form that the discretisations take."""

import copy
from collections.abc import Mapping
from functools import partial

import tensorflow as tf

from ..base.arrays import Array
from ..equations.points import Derivative, Lookup
from ..equations.problem import PhysicsProblem
from ..equations.terms import Term, Values
from ..equations.time_coordinate import TIME_NAMES, has_initial_conditions_only
from ..execution.samples import Samples
from .knots import Knots
from .pointwise import Pointwise
from .transforms import built_in_conditions


class Formulation:
    """Output transforms become conditions, and each `p.diff(expression)` a field, so that it can stay continuous.

    Attributes:
        fields: The user's, and then the `fluxes`.
        fluxes: A field for each expression that the equations differentiate.
        equations: The user's residuals, and then each flux less its expression.
        time: The coordinate to march in, if there is one.
        space: The other coordinates.
        knots: For each coordinate, where a coefficient or a load jumps or kinks.
        has_moving_jumps: With `narrowest`, as `Knots` has them.
    """

    def __init__(self, problem: PhysicsProblem) -> None:
        self.problem = problem
        self.equations = Pointwise(problem, "residual", {}, self._with_fluxes)
        added = self.equations.count - problem.residual_counts[0]
        self.fluxes = tuple(_flux_name(index) for index in range(added))
        self.fields = (*problem.fields, *self.fluxes)
        stated = [self._condition(term) for term in problem.terms[1 : 1 + len(problem.conditions)]]
        self.conditions = (*stated, *map(self._condition, built_in_conditions(problem)))
        self.time = self._marching_coordinate()
        self.space = tuple(name for name in problem.domain if name != self.time)
        self._scan = Knots(problem, (self.equations, *self.conditions))
        self.knots: Mapping[str, Array] = self._scan.shared
        self.has_moving_jumps, self.narrowest = self._scan.moving, self._scan.narrowest

    def for_sample(self, sample: Samples) -> "Formulation":
        """With that one sample's own knots."""
        own = copy.copy(self)
        own.knots = self._scan.of(sample)
        return own

    def order(self, field: str, coordinate: str | None) -> int:
        """Of the field's highest derivative by that coordinate in the equations."""
        return max((by.count(coordinate or "") for name, by in self.equations.uses if name == field), default=0)

    def _with_fluxes(self, values: Values, lookup: Lookup) -> list[tf.Tensor]:
        definitions: list[tf.Tensor] = []

        def differentiate(expression: tf.Tensor, derivative: Derivative) -> tf.Tensor:
            name = _flux_name(len(definitions))
            definitions.append(lookup(name, ()) - expression)
            return lookup(name, derivative)

        problem = self.problem
        own = problem.terms[0].residuals(values, list(problem.domain), list(problem.fields), lookup, differentiate)
        return [*own, *definitions]

    def _condition(self, term: Term) -> Pointwise:
        return Pointwise(self.problem, term.label, term.at, partial(_residuals, self.problem, term))

    def _marching_coordinate(self) -> str | None:
        """One that has initial conditions only, and enough of them."""
        domain, places = self.problem.domain, [condition.at for condition in self.conditions]

        def marches(name: str) -> bool:
            if not has_initial_conditions_only(self.problem, name, places):
                return False
            if name in TIME_NAMES or len(domain) == 1:
                return True
            # A second-order equation in space with conditions on one side alone lacks some.
            order = max(self.order(field, name) for field in self.fields)
            given = sum(condition.count for condition in self.conditions if name in condition.at)
            return 0 < order <= given

        candidates = [name for name in domain if marches(name)]
        return next((name for name in candidates if name in TIME_NAMES), candidates[-1] if candidates else None)


def _flux_name(index: int) -> str:
    return f"expression {index + 1} in p.diff"


def _residuals(problem: PhysicsProblem, term: Term, values: Values, lookup: Lookup) -> list[tf.Tensor]:
    return term.residuals(values, list(problem.domain), list(problem.fields), lookup)
