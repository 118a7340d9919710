"""How smooth each field must be along a coordinate, and so how many conditions the equations need."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...base.arrays import Array
from ...geometry.boundaries import Boundary
from ...geometry.domain import Pair
from ..formulation import Formulation
from ..pointwise import Pointwise


class Orders(NamedTuple):
    """The offsets of Pryce (2001). An equation's is the number of times it must be differentiated to be of use.

    A field's is then its highest derivative. They differ from the orders as written only if a field that an algebraic
    equation defines is differentiated, as the flux u²/2 is beside a viscous term.
    """

    fields: list[int]
    equations: list[int]

    @property
    def conditions(self) -> int:
        return sum(self.fields) - sum(self.equations)


def orders_along(formulation: Formulation, coordinate: str) -> Orders:
    equations, fields = formulation.equations, formulation.fields
    signature = np.full((equations.count, len(fields)), -np.inf)
    for row, use in equations.pairs:
        field, derivative = equations.uses[use]
        column = fields.index(field)
        signature[row, column] = max(signature[row, column], derivative.count(coordinate))
    try:
        rows, columns = linear_sum_assignment(signature, maximize=True)
    except ValueError:
        raise ValueError(
            "The equations do not determine every field: some of the fields appear in fewer equations than there are "
            "of them. Check that each field has an equation of its own."
        ) from None
    offsets = np.zeros(equations.count)
    while True:
        highest = (signature + offsets[:, None]).max(axis=0)
        needed = highest[columns] - signature[rows, columns]
        if equations.count > len(fields) or np.array_equal(needed, offsets):
            return Orders(highest.astype(int).tolist(), offsets.astype(int).tolist())
        offsets = needed


def check_boundary_conditions(formulation: Formulation) -> None:
    """By their number. One at a point of a plane or a solid is left out, as it only removes a rigid motion."""
    problem, conditions = formulation.problem, formulation.conditions
    if len(formulation.space) > 3:
        raise ValueError(
            "The direct solver takes up to three coordinates in space, and one to march in, whose conditions are all "
            "at its start. Use a symmetry to drop a coordinate."
        )
    paired = [name for pair in problem.domain.shapes for name in pair]
    for name in (name for name in formulation.space if name not in paired):
        needed, given = orders_along(formulation, name).conditions, [c for c in conditions if list(c.at) == [name]]
        if name not in problem.periodic:
            _check_count(f"along {name}", needed, given)
        elif formulation.time or len(formulation.space) > 1:
            _check_count(f"along {name}, which is periodic,", 0, given)
    for pair, shape in problem.domain.shapes.items():
        if (needed := max(orders_along(formulation, name).conditions for name in pair)) % 2 == 0:
            for point, given in _stretches(shape.boundary, pair, conditions):
                place = ", ".join(f"{name} = {value:.4g}" for name, value in zip(pair, point, strict=True))
                _check_count(f"on the boundary near {place}", needed // 2, given)


def _stretches(
    boundary: Boundary, pair: Pair, conditions: Sequence[Pointwise]
) -> Iterator[tuple[Array, list[Pointwise]]]:
    """A point of each stretch of the boundary that has the same conditions all along, and those."""
    on_curve = defaultdict(list)
    for condition in (each for each in conditions if list(each.at) == [pair]):
        for piece in condition.at[pair].pieces:
            on_curve[piece.curve].append((piece, condition))
    for whole in boundary.pieces:
        own = on_curve[whole.curve]
        cuts = np.unique(np.round([0, 1, *(end for piece, _ in own for end in (piece.low, piece.high))], 9))
        for middle in (cuts[1:] + cuts[:-1]) / 2:
            given = [condition for piece, condition in own if piece.low < middle < piece.high]
            yield whole.curve.at(np.array([middle]))[0][:, 0], given


def _check_count(where: str, needed: int, given: Sequence[Pointwise]) -> None:
    count = sum(condition.count for condition in given)
    labels = ", ".join(dict.fromkeys(condition.label for condition in given))
    stated = f"The equations need {needed} condition(s) {where} and have {count}" + f" ({labels})" * bool(given)
    if count < needed:
        raise ValueError(
            f"{stated}, so they have many solutions. Add an rt.Condition. None is implied as it is in finite elements: "
            'an insulated face, or an axis of symmetry, has p.diff("u", "normal").'
        )
    if count > needed:
        raise ValueError(
            f"{stated}, so those contradict or repeat one another. Remove {count - needed}. If one is a support that "
            "carries a load, put a stiff spring over a short length into the residual instead."
        )
