"""A differential equation with random inputs, and a limit state on its solution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import sub
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..base.checks import check_identifier, listing
from ..base.quiet import start_tensorflow
from ..geometry.domain import Domain, Place, checked_place
from ..inputs.correlation import Correlation
from ..inputs.inputs import Inputs, as_inputs
from ..problem.limit_state import as_values
from .knots import checked_breaks, checked_periodic, merged
from .mistakes import explained_for_samples
from .normals import normal_of
from .points import Derivative, Points
from .solution import Solution
from .terms import Term, Transform
from .tracing import TRIAL_POINTS, traced

_RESERVED = ("diff", "normal")


@dataclass(frozen=True)
class Condition:
    """A boundary or initial condition: `residual` should vanish at the place `at`.

    The direct solver imposes it. A network meets it approximately, as a term of its loss.

    Attributes:
        at: Fixed coordinates, as in `{"t": 0}`, or part of a shape's boundary, as in `{("x", "y"): plate.edges(0)}`.
        residual: Takes a batch of points `p` there, and returns a tensor that should be zero, or a list of them.
    """

    at: Place
    residual: Callable[[Points], Any]


class PhysicsProblem:
    """Equations for fields on a domain, with random inputs. Its functions are tried at once, to catch mistakes.

    Args:
        inputs: As in `rt.Problem`.
        domain: Maps each coordinate to its interval `(low, high)`, or a pair of them to an `rt.polygon` or `rt.disk`.
        fields: The unknowns: a list of names, or a mapping from names to output transforms `(p, net) -> field` that
            build conditions in. `None` stands for no transform.
        residual: Takes a batch of points `p` and returns a tensor that vanishes at the solution, or a list of them.
        limit_state: Takes the solution `s` for `n` samples and returns `n` values; failure is `<= 0`.
        conditions: An `rt.Condition` for each boundary or initial condition that no transform builds in.
        correlation: As in `rt.Problem`.
        breaks: The places along each coordinate where a coefficient or a load jumps, as in `{"x": [0.2]}`.
        periodic: The coordinates over whose range the fields repeat.

    Attributes:
        inputs: The random inputs, which can be sampled.
        domain: As given. This and the attributes below let you state the same problem again with one part changed.
        fields: Each field's output transform, or `None`.
        residual: As given.
        conditions: As given.
        limit_state: As given.
        breaks: As given, sorted.
        periodic: As given.

    >>> import reliability_tf as rt
    >>> decay = rt.PhysicsProblem(
    ...     inputs={"Z": rt.normal(mean=-2, std=1)},
    ...     domain={"t": (0, 1)},
    ...     fields={"u": lambda p, net: 1 + p.t * net},
    ...     residual=lambda p: p.diff("u", "t") + p.Z * p.u,
    ...     limit_state=lambda s: s.u(t=1) - 0.5,
    ... )
    """

    def __init__(
        self,
        inputs: Mapping[str, Any],
        domain: Mapping[Any, Any],
        fields: Sequence[str] | Mapping[str, Transform | None],
        residual: Callable[[Points], Any],
        limit_state: Callable[[Solution], Any],
        *,
        conditions: Sequence[Condition] = (),
        correlation: Correlation | None = None,
        breaks: Mapping[str, Sequence[float]] | None = None,
        periodic: Sequence[str] = (),
    ) -> None:
        start_tensorflow()
        self.inputs: Inputs = as_inputs(inputs, correlation)
        self.domain = Domain(domain)
        self.fields = MappingProxyType(_checked_fields(fields))
        _check_distinct([*self.inputs, *self.domain, *self.fields])
        if not isinstance(conditions, Sequence) or not all(isinstance(item, Condition) for item in conditions):
            raise TypeError("conditions must be a list of rt.Condition(at=..., residual=...).")
        self.residual, self.conditions, self.limit_state = residual, tuple(conditions), limit_state
        self.breaks = MappingProxyType(checked_breaks(self.domain, breaks))
        self.periodic = checked_periodic(self.domain, periodic)

        self.terms = [Term("residual", {}, residual)]
        for index, condition in enumerate(conditions):
            label = f"conditions[{index}]"
            at = checked_place(self.domain, label, condition.at)
            self.terms.append(Term(label, at, condition.residual, normal_of(self.domain, at)))
        seen = traced(self.inputs, self.domain, self.fields, self.terms)
        self.residual_counts, self.names_in_use, self.tables = seen.residual_counts, seen.names_in_use, seen.tables
        self.knots = merged(self.domain, self.breaks, *seen.transform_knots, *seen.term_knots)
        self.field_knots = merged(self.domain, self.breaks, *seen.transform_knots)  # all that a network's fields have
        self._check_fields_are_determined()
        self._check_holes_have_conditions()
        try_limit_state(self, limit_state)

    def __repr__(self) -> str:
        return f"PhysicsProblem(inputs={list(self.inputs)}, domain={self.domain}, fields={list(self.fields)})"

    if not TYPE_CHECKING:  # a type checker would take it that every attribute exists

        def __getattr__(self, name: str) -> Any:
            if name != "evaluate":
                return object.__getattribute__(self, name)  # raises the usual error
            raise AttributeError(
                "A PhysicsProblem has no evaluate, since its equations must be solved first. For the limit state's "
                "values, call rt.black_box(problem).evaluate(...). For the fields, call rt.solve(problem, samples)."
            )

    def _check_fields_are_determined(self) -> None:
        for term in self.terms:
            if not term.uses:
                raise ValueError(
                    f"{term.label} uses none of the fields, {listing(self.fields)}, so it constrains nothing."
                )
        if unused := [name for name in self.fields if all(name != used for used, _ in self.terms[0].uses)]:
            raise ValueError(f"residual does not use {listing(unused)}. Give every field an equation.")
        if self.residual_counts[0] < len(self.fields):
            raise ValueError(
                f"residual gives {self.residual_counts[0]} equation(s) for {len(self.fields)} fields. "
                "Return a list with one for each field."
            )

    def _check_holes_have_conditions(self) -> None:
        """A network would solve the equations straight across a bare hole, and nothing in its residual shows that."""
        for pair, shape in self.domain.shapes.items():
            needed = any(sum(map(by.count, pair)) > 1 for _, by in self.terms[0].uses) and not any(self.fields.values())
            for index, hole in enumerate(shape.holes if needed else ()):
                if reduce(sub, [term.at[pair] for term in self.terms if pair in term.at], hole.boundary).pieces:
                    raise ValueError(
                        f"Some of the edge of holes[{index}] has no condition, and none is implied as it is in finite "
                        'elements. Add an rt.Condition there: for an insulated edge, p.diff("u", "normal").'
                    )


def point_matrix(problem: PhysicsProblem, values: Mapping[str, Array]) -> Array:
    """A row for each coordinate and then each random variable, and a column for each point."""
    return np.vstack([*(values[name] for name in problem.domain), problem.inputs.joint.stack(values).T])


def named_rows(problem: PhysicsProblem, points: tf.Tensor) -> dict[str, tf.Tensor]:
    """The rows of a point matrix by name, and the constant inputs."""
    values = {name: points[row] for row, name in enumerate(problem.domain)}
    values |= {
        name: tf.transpose(points[len(problem.domain) :][rows]) for name, rows in problem.inputs.joint.columns.items()
    }
    return values | {name: tf.zeros_like(points[0]) + value for name, value in problem.inputs.joint.constants.items()}


def lacks_conditions(problem: PhysicsProblem) -> bool:
    """What a transform imposes cannot be seen, so only a problem without any can be judged."""
    if any(problem.fields.values()):
        return False
    # A period supplies all the conditions along its coordinate.
    open_ended = [(used, sum(c not in problem.periodic for c in by)) for used, by in problem.terms[0].uses]
    orders = [max(order for used, order in open_ended if used == name) for name in problem.fields]
    return sum(problem.residual_counts[1:]) < (sum(orders) if len(problem.domain) == 1 else min(sum(orders), 1))


def order_along(problem: PhysicsProblem, coordinate: str) -> int:
    """The highest order to which the equations differentiate any field by this coordinate."""
    return max(derivative.count(coordinate) for _, derivative in problem.terms[0].uses)


def try_limit_state(problem: PhysicsProblem, limit_state: Callable[[Solution], Any]) -> None:
    if not callable(limit_state):
        raise TypeError(f"limit_state must be a function of the solution s, not {limit_state!r}.")

    def stand_in(name: str, derivative: Derivative, values: Mapping[str, Array]) -> Array:
        """Crosses zero in the middle of the domain, so that roots exist."""
        return np.sum([(values[c] - low) / (high - low) - 0.49 for c, (low, high) in problem.domain.items()], axis=0)

    samples = problem.inputs.sample(TRIAL_POINTS, rng=0)
    with np.errstate(all="ignore"), explained_for_samples(problem.fields, list(problem.domain)):
        returned = limit_state(Solution(samples, problem.domain, list(problem.fields), stand_in))
    if np.ndim(returned) == 0 and np.asarray(returned).dtype.kind == "f":
        peak = f's.{next(iter(problem.fields))}.max("{list(problem.domain)[-1]}")'
        raise ValueError(
            f"limit_state returned one number for {TRIAL_POINTS} samples. Each array holds a value for each "
            f"sample, so do not reduce it. For a peak along a coordinate, use {peak}."
        )
    as_values(returned, TRIAL_POINTS)


def check_physics_problem(problem: object) -> None:
    if not isinstance(problem, PhysicsProblem):
        raise TypeError(
            f"This needs an rt.PhysicsProblem, not a {type(problem).__name__}. For a catalog entry, pass its .physics."
        )


def _checked_fields(fields: Sequence[str] | Mapping[str, Transform | None]) -> dict[str, Transform | None]:
    if isinstance(fields, str) or not isinstance(fields, Sequence | Mapping) or not fields:
        raise TypeError('fields must be a list of names, as in ["u"], or map names to output transforms.')
    _check_distinct([check_identifier(name, "field") for name in fields])
    transforms = dict(fields) if isinstance(fields, Mapping) else dict.fromkeys(fields)
    for name, transform in transforms.items():
        if transform is not None and not callable(transform):
            raise TypeError(f"The transform of {name!r} must be a function (p, net), or None, not {transform!r}.")
    return transforms


def _check_distinct(names: list[str]) -> None:
    for name in names:
        if name in _RESERVED:
            raise ValueError(f"The name {name!r} is reserved. Rename that input, coordinate or field.")
        if names.count(name) > 1:
            raise ValueError(f"{name!r} names two things. Give each input, coordinate and field its own name.")
