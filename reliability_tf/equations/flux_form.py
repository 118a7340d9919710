"""A problem restated so that a network can solve it: each expression that may jump inside `p.diff` becomes a field.

For (k T')' = 0 with a step in k, the chain rule gives k T'' = 0, which a smooth network meets with the straight line of
one material. As q = k T' and q' = 0, it has to keep the flux continuous.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial

import tensorflow as tf

from .lazy import Lazy
from .points import Derivative, Points
from .problem import Condition, PhysicsProblem
from .terms import Term

# Of a coordinate's range, and a few roundings in float32. A coefficient is read this far within the boundary, since one
# that is written as `x < length` has another value on it.
_INSIDE = 1e-6


def as_stated(problem: PhysicsProblem) -> PhysicsProblem:
    return problem.stated if isinstance(problem, FluxForm) else problem


def in_flux_form(problem: PhysicsProblem) -> PhysicsProblem:
    """The problem itself if it has no such expression."""
    return FluxForm(problem, problem.breaks) if any(problem.terms[0].rough) else problem


def remedy_for_jumps(problem: PhysicsProblem) -> list[str]:
    """For a network that has not converged; empty if the problem shows no sign of a jump or a kink."""
    remedy = (
        "A network follows a jump or a kink poorly unless it is among a few breaks=. "
        "rt.estimate solves the equations directly, with no network."
    )
    return [remedy] * (isinstance(problem, FluxForm) or any(map(len, problem.knots.values())))


class FluxForm(PhysicsProblem):
    """Its last fields are the `fluxes`, and its last equations define them."""

    def __init__(self, stated: PhysicsProblem, breaks: Mapping[str, Sequence[float]]) -> None:
        taken = {*stated.inputs, *stated.domain, *stated.fields}
        free = (name for number in itertools.count(1) if (name := f"flux_{number}") not in taken)
        self.stated = stated
        self._names = [next(free) if rough else None for rough in stated.terms[0].rough]
        self.fluxes = [name for name in self._names if name]
        super().__init__(
            stated.inputs,
            stated.domain,
            {**stated.fields, **dict.fromkeys(self.fluxes)},
            self._residual,
            stated.limit_state,
            conditions=[Condition(term.at, partial(self._condition, term)) for term in stated.terms[1:]],
            breaks=breaks,
            periodic=stated.periodic,
        )

    def _residual(self, p: Points) -> list[tf.Tensor]:
        own, definitions = self._equations(p, {})
        return [*own, *(definition for definition, _ in definitions)]

    def _condition(self, term: Term, p: Points) -> list[tf.Tensor]:
        """A condition on k T' must reach the flux, and the equations tie the two only in the mean square."""
        given = term.function(p)
        along = {name for _, derivative in term.uses for name in derivative}
        ties = []
        if term.normal is not None and along:
            inside = {
                name: getattr(p, name) - _INSIDE * (high - low) * part
                for (name, (low, high)), part in zip(self.domain.items(), p.normal, strict=True)
            }
            for definition, derivative in self._equations(p, inside)[1]:
                lower = [derivative[:order] for order in range(len(derivative)) if along.issuperset(derivative)]
                ties += [_derivative(p, definition, by) for by in lower]
        return [*(given if isinstance(given, list | tuple) else [given]), *ties]

    def _equations(
        self, p: Points, moved: dict[str, tf.Tensor]
    ) -> tuple[list[tf.Tensor], list[tuple[tf.Tensor, Derivative]]]:
        """The stated ones, and each flux less its expression, with the derivative that they take of it."""
        stated, names, definitions = self.stated, iter(self._names), []

        def differentiated(value: tf.Tensor, derivative: Derivative) -> tf.Tensor:
            if (name := next(names)) is None:
                return _derivative(p, value, derivative)
            definitions.append((p.diff(name) - value, derivative))
            return p.diff(name, *derivative)

        # Lazily, so that the problem can still tell which inputs its equations use.
        values = Lazy([*stated.domain, *stated.inputs], partial(getattr, p), moved)
        own = stated.terms[0].residuals(
            values, list(stated.domain), list(stated.fields), lambda name, by: p.diff(name, *by), differentiated
        )
        return own, definitions


def _derivative(p: Points, value: tf.Tensor, derivative: Derivative) -> tf.Tensor:
    return p.diff(lambda _: value, *derivative)
