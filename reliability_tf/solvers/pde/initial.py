"""The fields and their rates at the start, from the conditions there."""

import numpy as np

from ...base.arrays import Array, Mask
from ...equations.points import Use
from ...execution.samples import Samples, sample_count
from ..formulation import Formulation
from ..pointwise import Pointwise
from .assembly import Collocated, State, linearised
from .discretisation import Discretisation, boundary_conditions

_ITERATIONS, _TOLERANCE = 40, 1e-11
_CONTRADICTION = 1e-6  # of the residuals at the first guess


class InitialValues:
    """Newton's method at each node, with each correction projected on the basis.

    Derivatives in space are taken from the last iterate, which serves a start such as u_t = -c u_x.
    """

    def __init__(self, space: Discretisation) -> None:
        self._space, formulation = space, space.formulation
        self.depth = max(_orders(formulation).values(), default=0) or 1
        self.unstated = [name for name in formulation.problem.fields if (name, ()) not in _given(formulation)]
        stated = [each for each in formulation.conditions if formulation.time in each.at]
        self._rounds = [[(self._at_nodes(each), range(each.count)) for each in stated]] if stated else []
        # A flux that is differentiated in time starts from its expression.
        own = len(formulation.fields) - len(formulation.fluxes)
        fluxes = [index for index, name in enumerate(formulation.fluxes) if formulation.order(name, formulation.time)]
        self._wanted = [_given(formulation)] if stated else []
        for index in fluxes:
            row = formulation.equations.count - len(formulation.fluxes) + index
            self._rounds.append([(self._at_nodes(formulation.equations), range(row, row + 1))])
            self._wanted.append([(formulation.fields[own + index], ())])

    def __call__(self, samples: Samples) -> tuple[list[Array], Mask]:
        """The unknowns by order in time, and for each sample whether the conditions could all be met."""
        space, count = self._space, sample_count(samples)
        time = space.formulation.time or ""
        values: list[Array] = [np.zeros((space.size, count)) for _ in range(self.depth + 1)]
        state = State(values, samples, {time: np.array(space.formulation.problem.domain[time][0])})
        met = np.ones(count, bool)
        for functions, wanted in zip(self._rounds, self._wanted, strict=True):
            met &= self._meet(functions, wanted, state)
        return values[: self.depth], met

    def _meet(self, functions: list[tuple[Collocated, range]], wanted: list[Use], state: State) -> Mask:
        space, count = self._space, state.derivatives[0].shape[1]
        parts = [state.derivatives[len(by)][space.unknowns[name]] for name, by in wanted]
        residuals, slopes = _linearised(functions, wanted, state)
        # A logarithm or a power of a field has no use for a start from zero.
        if (stuck := ~(np.isfinite(residuals).all(axis=(0, 2)) & np.abs(slopes).max(axis=2).all(axis=(0, 2)))).any():
            for part in parts:
                part[:, stuck] = 1.0
            residuals, slopes = _linearised(functions, wanted, state)
        first, going = np.abs(residuals).max(axis=0), np.ones(count, bool)
        for _ in range(_ITERATIONS):
            steps = _least_squares(slopes, residuals)
            left = np.abs(residuals - np.einsum("pnij,pnj->pni", slopes, steps)).max(axis=0)
            moving = np.zeros(count, bool)
            for index, ((name, _), part) in enumerate(zip(wanted, parts, strict=True)):
                change = space.projected(name, steps[..., index]) * going
                part -= change
                moving |= np.abs(change).max(axis=0) > _TOLERANCE * np.abs(part).max(axis=0)
            if not (going := going & moving).any():
                break
            residuals, slopes = _linearised(functions, wanted, state)
        return np.asarray((left <= _CONTRADICTION * first.max(axis=1, keepdims=True)).all(axis=1))

    def _at_nodes(self, function: Pointwise) -> Collocated:
        space = self._space
        return space.collocated(
            function, space.nodes, {use: space.at_nodes(*use) for use in space.spatial_uses(function)}
        )


def _linearised(functions: list[tuple[Collocated, range]], wanted: list[Use], state: State) -> tuple[Array, Array]:
    """Of shapes `(nodes, samples, equations)` and `(nodes, samples, equations, wanted)`."""
    residuals, slopes = [], []
    for (collocated, rows), found in zip(functions, linearised([each for each, _ in functions], state), strict=True):
        function = collocated.function
        dense = np.zeros((*found.residuals.shape, len(wanted)))
        for (row, use), slope in zip(function.pairs, found.slopes, strict=True):
            if function.uses[use] in wanted:
                dense[row, ..., wanted.index(function.uses[use])] = slope
        residuals.append(found.residuals[rows])
        slopes.append(dense[rows])
    return np.moveaxis(np.concatenate(residuals), 0, 2), np.moveaxis(np.concatenate(slopes), 0, 2)


def _least_squares(slopes: Array, residuals: Array) -> Array:
    """At each node. The rows and columns are scaled first, as their units differ."""
    rows = 1 / np.maximum(np.abs(slopes).max(axis=-1), 1e-300)
    slopes = slopes * rows[..., None]
    columns = 1 / np.maximum(np.abs(slopes).max(axis=-2), 1e-150)
    slopes = slopes * columns[..., None, :]
    normal = np.einsum("...ij,...ik->...jk", slopes, slopes) + 1e-15 * np.eye(slopes.shape[-1])
    right = np.einsum("...ij,...i->...j", slopes, residuals * rows)
    return columns * (
        right / normal[..., 0] if slopes.shape[-1] == 1 else np.linalg.solve(normal, right[..., None])[..., 0]
    )


def _orders(formulation: Formulation) -> dict[str, int]:
    """In time. A boundary with a mass or a heat capacity of its own counts too."""
    uses = [use for function in (formulation.equations, *boundary_conditions(formulation)) for use in function.uses]
    time = formulation.time or ""
    return {field: max(by.count(time) for name, by in uses if name == field) for field in formulation.fields}


def _given(formulation: Formulation) -> list[Use]:
    """The fields and rates that the initial conditions speak of."""
    stated = (each for each in formulation.conditions if formulation.time in each.at)
    uses = {each.uses[use] for each in stated for _, use in each.pairs}
    return sorted((name, by) for name, by in uses if set(by) <= {formulation.time})


def check_initial_conditions(formulation: Formulation) -> None:
    time, given = formulation.time or "", _given(formulation)
    start = f'rt.Condition(at={{"{time}": {formulation.problem.domain[time][0]:g}}}, ...)'
    for field in formulation.fields:
        for order in range(field in formulation.fluxes, formulation.order(field, time)):
            if field in formulation.fluxes:
                raise ValueError(
                    f"residual takes the second derivative of an expression by {time}, whose initial rate the direct "
                    "solver cannot know. Make that expression a field, with initial conditions of its own."
                )
            if (field, (time,) * order) not in given:
                what = f'p.diff("{field}"' + f', "{time}"' * order + ")" if order else f"p.{field}"
                raise ValueError(f"Nothing gives {what} at the start, so there are many solutions. Add an {start}.")
    count = sum(each.count for each in formulation.conditions if time in each.at)
    equations, first = formulation.equations, formulation.equations.count - len(formulation.fluxes)
    stored = [first + index for index, name in enumerate(formulation.fluxes) if formulation.order(name, time)]
    read = {
        (name, (time,) * by.count(time))
        for row, use in equations.pairs
        if row in stored
        for name, by in [equations.uses[use]]
    }
    if missing := sorted(name for name, by in read if name not in formulation.fluxes and (name, by) not in given):
        raise ValueError(
            f"An expression that holds {missing[0]!r} is differentiated by {time}, but nothing gives its value at the "
            f"start. Add an {start}."
        )
    if extra := [name for name, by in given if by and len(by) >= _orders(formulation)[name] and (name, by) not in read]:
        raise ValueError(
            f"An initial condition gives a rate of {extra[0]!r} that the equations fix themselves, so it contradicts "
            "or repeats them. Remove it."
        )
    if count < len(given):
        raise ValueError(
            f"There are {count} initial condition(s), which is too few to fix the fields at the start. Add an {start}."
        )
