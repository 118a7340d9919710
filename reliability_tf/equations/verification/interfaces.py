"""A jump in the coefficient of an equation's highest derivative in space, as between two materials.

With k T'' = 0 on each side, the equation does not say what carries across: the flux k T', the slope T', or anything
else. A network is smooth, so it would keep the slope, and solve for one material with no residual to show for it.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array
from ...geometry.domain import Place
from ..flux_form import FluxForm
from ..points import Use
from ..problem import PhysicsProblem
from ..time_coordinate import is_time
from .differences import Jumps, jumps
from .trial import NET, Batch, Key, Trial, rows_of, written
from .trial_points import trial_points, with_fields, within_shapes

Linearised = Callable[[Batch], Array]  # a term's equations, each with its slopes by the term's sorted uses

_SAME_PLACE = 1e-6  # of a coordinate's range; well above the 4e-9 to which a jump is located
# The flux is wrong by as much. The branches of a fit that is printed to three digits can be this far from meeting:
# a steel's conductivity of 54 - 0.0333 T up to 800 °C, and 27.3 beyond, jumps by 0.2%.
_SAME_COEFFICIENT = 5e-3
_NEAR_ZERO = 1e-3  # of a line's reach; seven lines then see a jump at any one value
_FIELD_DECADES = (-9, 12)  # chosen to span a field in SI units, from nanometres to terapascals


def check_interfaces(problem: PhysicsProblem, terms: list[Linearised], transforms: Mapping[str, Trial]) -> None:
    uses = sorted(problem.terms[0].uses)
    if not any(derivative.count(c) > 1 for _, derivative in uses for c in derivative):
        return
    batches = with_fields(trial_points(problem, {}), uses)[:2]
    batch = max(batches, key=lambda each: np.isfinite(terms[0](each)).sum())
    present = (np.abs(terms[0](batch)[:, 1:]) > 0).max(axis=-1)
    equations = [[use for use, there in zip(uses, row, strict=True) if there] for row in present]
    # The definition of a flux has said what is continuous.
    stated = len(equations) - (len(problem.fluxes) if isinstance(problem, FluxForm) else 0)

    for along, span in problem.domain.items():
        leading = [
            (index, use)
            for index, parts in enumerate(equations)
            for use in parts
            if use[1].count(along) == max(2, *(other[1].count(along) for other in parts if other[0] == use[0]))
            and not _defines_moment(index, equations)
            and index < stated
        ]
        # A velocity is continuous in time, whatever the mass does.
        if not leading or is_time(problem, along, _places(problem, along, transforms)):
            continue
        chosen = [index for index, _ in leading], [1 + uses.index(use) for _, use in leading]
        coefficients = partial(_coefficients, problem, terms[0], chosen)
        found = _interfaces(coefficients, batch, along, *span)
        unexplained = np.flatnonzero(~_at_a_stated_interface(problem, along, found))
        if len(unexplained) and not _is_cantilever(problem, terms, transforms):
            first = unexplained[0]
            raise ValueError(_message(leading[found.outputs[first]][1], along, along, found.positions[first]))
        for field in (use for use in uses if not use[1]):
            if len((found := _jumps_by_field(coefficients, batch, field)).rows):
                raise ValueError(_message(leading[found.outputs[0]][1], along, field[0], found.positions[0]))


def _interfaces(
    coefficients: Callable[[Batch], Array], batch: Batch, key: Key, low: ArrayLike, high: ArrayLike
) -> Jumps:
    """The jumps that stay where they are when the fields' derivatives change.

    One that moves with them is a point of yield or contact. The residual has only a kink there, and is well posed.
    """
    found = jumps(coefficients, batch, key, low, high)
    found = found.only(_differ(found.before, found.after))
    if not len(found.rows):
        return found
    doubled = rows_of(batch, found.rows)
    doubled |= {use: 2 * value for use, value in doubled.items() if not isinstance(use, str) and use[1]}
    chosen = found.outputs, np.arange(len(found.rows))
    return found.only(_differ(*(coefficients({**doubled, key: at})[chosen] for at in (found.positions, found.ends))))


def _jumps_by_field(coefficients: Callable[[Batch], Array], batch: Batch, field: Use) -> Jumps:
    """A material may change at some value of a field, as on melting. Each line spans another range of values."""
    reach = np.logspace(*_FIELD_DECADES, len(batch[field]))
    found = _interfaces(coefficients, batch, field, -reach, reach)
    reach = reach[found.rows]
    # On a line far longer than the field's own scale, any smooth change near 0 looks like a jump.
    placed = np.abs(found.positions) > _NEAR_ZERO * reach
    kept = placed | (_NEAR_ZERO * reach < 10.0 ** _FIELD_DECADES[0])
    return found._replace(positions=np.where(placed, found.positions, 0)).only(kept)


def _differ(before: Array, after: Array) -> np.ndarray:
    return ~np.isclose(before, after, rtol=_SAME_COEFFICIENT, atol=0)


def _coefficients(
    problem: PhysicsProblem, linearised: Linearised, chosen: tuple[list[int], list[int]], lines: Batch
) -> Array:
    return within_shapes(problem, linearised, lines)[chosen]


def _defines_moment(index: int, equations: list[list[Use]]) -> bool:
    """EI w'' = M, beside an equation in the derivatives of M, has already said what is continuous."""
    if len(parts := sorted(equations[index], key=lambda use: len(use[1]))) != 2:
        return False
    (moment, plain), (deflection, curvature) = parts
    elsewhere = [by for other in equations if other is not equations[index] for name, by in other if name == moment]
    return moment != deflection and not plain and len(curvature) == 2 and bool(elsewhere) and all(elsewhere)


def _places(problem: PhysicsProblem, name: str, transforms: Mapping[str, Trial]) -> Iterator[Place]:
    """Where along a coordinate there are conditions, soft or built in."""
    yield from (term.at for term in problem.terms if name in term.at)
    for end in problem.domain[name]:
        for transform in transforms.values():
            at_end = _moved(transform.example, name, end)
            if np.allclose(transform(at_end), transform({**at_end, NET: 1 + at_end[NET]}), rtol=1e-13, atol=0):
                yield {name: end}


def _is_cantilever(problem: PhysicsProblem, terms: list[Linearised], transforms: Mapping[str, Trial]) -> bool:
    """EI w'' = M(x), with both conditions at a clamped end, is an initial-value problem. No wall is posed so."""
    along, *others = problem.domain
    second_order = max(len(derivative) for _, derivative in problem.terms[0].uses) == 2
    if others or not second_order or len(places := {at[along] for at in _places(problem, along, transforms)}) != 1:
        return False
    for transform in transforms.values():
        if not transform.with_slopes([along], _moved(transform.example, along, *places))[0, 1].any():
            return True
    for term, linearised in zip(problem.terms[1:], terms[1:], strict=True):
        uses, points = sorted(term.uses), trial_points(problem, term.at)
        for value, *slopes in linearised({**points, **dict.fromkeys(uses, np.zeros_like(points[along]))}):
            held = [derivative for (_, derivative), slope in zip(uses, slopes, strict=True) if slope.any()]
            if held == [(along,)] and not value.any():
                return True
    return False


def _at_a_stated_interface(problem: PhysicsProblem, along: str, found: Jumps) -> np.ndarray:
    """Each layer may have its own field, whose equation is switched off beyond a condition that joins them."""
    low, high = problem.domain[along]
    places = np.array([term.at[along] for term in problem.terms if along in term.at])
    stated = (np.abs(found.positions[:, None] - places) < _SAME_PLACE * (high - low)).any(axis=1)
    return stated & ((found.before == 0) | (found.after == 0))


def _moved(batch: Batch, key: Key, position: float) -> dict[Key, Array]:
    return {**batch, key: np.full_like(batch[key], position)}


def _message(use: Use, along: str, where: str, position: float) -> str:
    name, order = use[0], use[1].count(along)
    slope, second = written((name, (along,))), written((name, (along, along)))
    if order < 4:
        inside = f'p.diff(lambda p: k * {slope}, "{along}")'
        system = f'with one more field for the flux, [p.flux + k * {slope}, p.diff("flux", "{along}") - source]'
    else:
        inside = f'p.diff(lambda p: EI * {second}, "{along}", "{along}")'
        system = (
            f'with fields for the slope, moment and shear, [{slope} - p.slope, EI * p.diff("slope", "{along}") - p.M, '
            f'p.diff("M", "{along}") - p.V, p.diff("V", "{along}") - load]'
        )
    return (
        f"In residual, the coefficient of {written(use)} jumps at {where}={position:.4g}. As written, the equation "
        "does not say what is continuous there, so it has no unique solution. Write it in flux form, as "
        f"{inside}, or as a system of first-order equations: {system}. If it is the slope that is continuous, as in "
        f"EI * {second} = M with a known M, divide the equation by that coefficient."
    )
