"""Consistent initial values: the conditions solved together with the equations, by a damped Gauss-Newton method."""

import numpy as np

from ...base.arrays import Array, Mask
from ...execution.samples import Samples, sample_count, take
from .system import System

_GUESSES = (0.0, 1.0, -1.0, 1e-6, 1e6)  # tried in turn, since a root or a logarithm rules out some
_EVALUATIONS = 200  # Newton's method halves a guess for a square root, so this spans any units
_SATISFIED = 1e-11  # of the size of a residual's terms; chosen, well over rounding
_SINGULAR = 1e-11  # of the greatest singular value, after scaling; likewise
_JUST_AFTER = 1e-6  # of the span; where a coefficient that is infinite at the start has a value


class InitialValues:
    """The trial samples show whether the conditions fix the state, and give the first guess for all others."""

    def __init__(self, system: System, trial: Samples) -> None:
        self._system, formulation = system, system.formulation
        self._check_conditions()
        self._terms = [*formulation.conditions, formulation.equations]
        self._labels = [
            f"{term.label}[{row}]" if term.count > 1 else term.label
            for term in self._terms
            for row in range(term.count)
        ]
        self._places = np.argwhere(system.exists)
        self._columns = {(depth, field): index for index, (depth, field) in enumerate(self._places.tolist())}
        self._rows, self._unknown = np.ones(len(self._labels), bool), np.ones(len(self._places), bool)
        self._square = False
        self._rows = self._regular_rows(trial)
        self._guess, slopes = self._first_solution(trial)
        state = self._places[:, 0] > 0
        self._check_determined(slopes, state)

        # Most problems state each initial value outright, and need no guess for their highest derivatives.
        stated = (
            slopes[: -len(system.fields)] if self._rows.all() else slopes[: self._rows[: -len(system.fields)].sum()]
        )
        if system.explicit and not stated[:, ~state].any() and not _null_space(stated[:, state]).size:
            self._terms, self._rows, self._unknown = self._terms[:-1], self._rows[: -len(system.fields)], state
            self._guess, slopes = np.where(state, self._guess, 0), stated[:, state]
        self._square = slopes.shape[0] == slopes.shape[1] and not _null_space(slopes).size

    def __call__(self, samples: Samples) -> tuple[Array, Mask]:
        """The values, of shape (depths, fields, samples), and for which samples they were found."""
        found, solved, _ = self._solved(samples, self._guess)
        values = np.zeros((*self._system.exists.shape, len(found)))
        values[tuple(self._places.T)] = found.T
        return values, solved

    def _check_conditions(self) -> None:
        system = self._system
        for term in system.formulation.conditions:
            if dict(term.at) != {system.time: system.start}:
                raise ValueError(f"{term.label} is not at the start, {system.time} = {system.start:g}.")
            for depth, field in system.places(term):
                if depth < 0:
                    raise ValueError(
                        f"{term.label} uses {system.name(depth, field)}, but the equations go no further than "
                        f"{system.name(0, field)}. State the condition on a lower derivative."
                    )

    def _regular_rows(self, trial: Samples) -> Mask:
        """An equation with a coefficient such as 1/t says nothing at the start itself."""
        start, after = self._system.start, self._system.start + _JUST_AFTER * (self._system.end - self._system.start)
        guesses = [np.full((sample_count(trial), len(self._places)), guess) for guess in _GUESSES[:3]]
        at_start, just_after = (
            np.any([np.isfinite(self._linearised(trial, guess, time)[0]) for guess in guesses], axis=(0, 1))
            for time in (start, after)
        )
        return at_start | ~just_after | (np.arange(len(at_start)) < len(at_start) - len(self._system.fields))

    def _first_solution(self, trial: Samples) -> tuple[Array, Array]:
        """The values for one trial sample, and the slopes there."""
        misfits = []
        for guess in _GUESSES:
            found, solved, misfit = self._solved(trial, np.full(len(self._places), guess))
            if solved.any():
                row = solved.argmax()
                return found[row], self._linearised(trial, found, self._system.start)[1][row]
            misfits.append(misfit[0])
        misfit = min(misfits, key=lambda each: (np.isnan(each).sum(), np.count_nonzero(each)))
        unmet = ", ".join(np.array(self._labels)[self._rows][misfit != 0])
        where = f"{self._system.time} = {self._system.start:g}"
        if np.isnan(misfit).any():
            raise ValueError(f"{unmet} gave NaN at {where}. Look for a root, a logarithm or a division out of range.")
        raise ValueError(
            f"The initial conditions contradict each other or the equations: no values at {where} satisfy {unmet}. "
            "A field needs as many conditions as the order of its highest derivative; remove or correct the others."
        )

    def _check_determined(self, slopes: Array, state: Mask) -> None:
        free = state & (np.abs(_null_space(slopes)).max(axis=0, initial=0) > np.sqrt(_SINGULAR))
        if free.any():
            system = self._system
            names = ", ".join(system.name(depth, field) for depth, field in self._places[free][::-1][:8])
            raise ValueError(
                f"There are too few initial conditions: nothing fixes {names} at {system.time} = {system.start:g}. "
                f'Add an rt.Condition(at={{"{system.time}": {system.start:g}}}, residual=...) for what is missing.'
            )

    def _linearised(self, samples: Samples, values: Array, time: float) -> tuple[Array, Array]:
        """Shapes (samples, rows) and (samples, rows, unknowns)."""
        residuals, slopes = [], []
        for term in self._terms:
            columns = np.array([self._columns[place] for place in self._system.places(term)], int)
            found, entries = term.linearised(samples, {self._system.time: np.array(time)}, values.T[columns, None])
            rows, uses = np.array(term.pairs, int).reshape(-1, 2).T
            slopes.append(np.zeros((len(values), term.count, len(self._places))))
            slopes[-1][:, rows, columns[uses]] = np.where(np.isfinite(entries), entries, 0)[:, 0].T
            residuals.append(found[:, 0].T)
        return np.hstack(residuals)[:, self._rows], np.hstack(slopes)[:, self._rows][:, :, self._unknown]

    @np.errstate(all="ignore")
    def _solved(self, samples: Samples, guess: Array) -> tuple[Array, Mask, Array]:
        """The values, which samples they satisfy, and the residuals that they leave unsatisfied."""
        values = np.tile(guess, (sample_count(samples), 1))
        if not self._rows.any() or not self._unknown.any():
            return values, np.ones(len(values), bool), values[:, :0]
        residuals, slopes = self._linearised(samples, values, self._system.start)
        first, damping = np.abs(residuals), np.ones(len(values))

        def misfits() -> Array:
            terms = _times(np.abs(slopes), np.abs(values[:, self._unknown]))
            return np.where(np.abs(residuals) <= _SATISFIED * (terms + 1e-4 * first), 0, residuals)

        for _ in range(_EVALUATIONS):
            rows = np.flatnonzero(misfits().any(axis=1) & np.isfinite(residuals).all(axis=1) & (damping > 1e-30))
            if not len(rows):
                break
            inverse, units = _scaled_inverse(slopes[rows], self._square)
            step, moved = _times(inverse, residuals[rows]), values[rows]
            length = np.abs(step).max(axis=1, keepdims=True)
            scaled = moved[:, self._unknown] / units - damping[rows, None] * step
            # A value that is zero but for the rounding of the others must be zero: it sets a scale for the errors.
            moved[:, self._unknown] = units * np.where(np.abs(scaled) > 1e-14 * damping[rows, None] * length, scaled, 0)
            reached, steepness = self._linearised(take(samples, rows), moved, self._system.start)
            # Deuflhard's test, which does not depend on the units of the residuals.
            better = np.abs(_times(inverse, reached)).max(axis=1) < length[:, 0]
            stuck = length[:, 0] <= 1e-15 * np.abs(scaled).max(axis=1)
            damping[rows] = np.where(better, np.minimum(8 * damping[rows], 1), damping[rows] / 4 * ~stuck)
            values[rows[better]], residuals[rows[better]] = moved[better], reached[better]
            slopes[rows[better]] = steepness[better]
        left = np.where(np.isfinite(residuals), misfits(), np.nan)
        return values, np.asarray(~left.any(axis=1)), left


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("sij,sj->si", matrices, vectors)


def _scaled(matrices: Array) -> tuple[Array, Array, Array]:
    """With no row or column small merely by its units; and the factors on the rows and on the columns."""

    def factors(entries: Array, axis: int) -> Array:
        sizes = np.abs(entries).sum(axis=axis, keepdims=True)
        return 1 / np.where(sizes > 0, sizes, 1)

    rows = factors(matrices, -1)
    columns = factors(matrices * rows, -2)
    return matrices * rows * columns, rows, columns


def _scaled_inverse(matrices: Array, square: bool) -> tuple[Array, Array]:
    """From residuals to a step in scaled unknowns, and the units of those."""
    scaled, rows, columns = _scaled(matrices)
    try:
        inverse = np.linalg.inv(scaled) if square else np.linalg.pinv(scaled, rtol=_SINGULAR)
    except np.linalg.LinAlgError:
        inverse = np.linalg.pinv(scaled, rtol=_SINGULAR)
    return inverse * rows.mT, columns[:, 0]


def _null_space(matrix: Array) -> Array:
    """A row for each direction, in scaled unknowns."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, values, directions = np.linalg.svd(_scaled(matrix)[0])
    return directions[np.count_nonzero(values > _SINGULAR * values[0]) :]
