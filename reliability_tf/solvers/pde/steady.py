"""Boundary value problems, and PDEs without a time."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from ...base.arrays import Array
from ...execution.samples import Rows, Samples, sample_count, take
from ...geometry.domain import spread_over
from ..formulation import Formulation
from ..scheme import Solved
from .assembly import State
from .cost import batch_size, seconds
from .discretisation import Discretisation
from .fields import Fields, unsolved
from .least_squares import COMPROMISE, is_compromise
from .linear import LinearSolver
from .newton import Norm, Root, damped_newton, undetermined_field

_CONTINUATION = np.linspace(0, 1, 9)[1:]
_UNDEFINED = "The residual or a condition is NaN or infinite there."
_NOT_FOUND = (
    "Newton's method found no solution of the equations. There may be none, as beyond a buckling load or at a thermal "
    "runaway. If there is one, add a time and march toward it."
)


class Steady:
    """Every sample starts from the solution for the median inputs, and so stays on its branch if there are several."""

    def __init__(self, space: Discretisation, median: Samples) -> None:
        self._space, self._median = space, median
        self.description, self.memory = space.description, 8 * space.size
        guesses = list(_guesses(space, median))
        self._compromise = False
        for self._start in guesses:
            slopes = space.linearised(State([self._start], median, {}))[1]
            self._norm = Norm(space, space.assembly.jacobian(slopes)[:, 0])
            self._solver = LinearSolver(space, self._norm.scales)
            if (root := self._newton(median, self._start)).found[0]:
                self._start = root.values
                residuals, slopes = space.linearised(State([self._start], median, {}))
                entries, sizes = space.assembly.jacobian(slopes), self._norm.sizes(self._start)
                self._compromise = is_compromise(space, self._solver, self._norm, residuals, entries, sizes)
                break
        self.batch, self.work = batch_size(space, self._solver, 1, 1), seconds(space, self._solver, 2, 1)

    def check_determined(self) -> None:
        slopes = self._space.linearised(State([self._start], self._median, {}))[1]
        if field := undetermined_field(self._space, self._solver, self._norm, self._space.assembly.jacobian(slopes)):
            raise ValueError(
                f"The conditions do not determine {field!r}: something, such as a constant or a rigid motion, can be "
                "added to it. Fix its value somewhere with an rt.Condition, if only at one point."
            )

    def solve(self, samples: Samples) -> Solved:
        if self._compromise:
            return unsolved(self._space, samples, COMPROMISE)
        root = self._newton(samples, self._start.repeat(sample_count(samples), axis=1))
        if len(rows := np.flatnonzero(~root.found)):
            _, root.found[rows], _ = again = self._continued(take(samples, rows))
            root.values[:, rows] = np.where(again.found, again.values, np.nan)
        failures = {int(row): _UNDEFINED if root.undefined[row] else _NOT_FOUND for row in np.flatnonzero(~root.found)}
        return Solved(Fields(self._space, root.values[None]).solution(samples), failures)

    def _continued(self, samples: Samples) -> Root:
        """With the inputs moved from their medians in steps."""
        values = self._start.repeat(sample_count(samples), axis=1)
        for share in _CONTINUATION:
            root = self._newton({n: share * x + (1 - share) * self._median[n] for n, x in samples.items()}, values)
            values = np.where(root.found, root.values, np.nan)
        return root

    def _newton(self, samples: Samples, start: Array) -> Root:
        def equations(values: Array, rows: Rows) -> tuple[Array, Array]:
            return self._space.linearised(State([values], take(samples, rows), {}))

        with np.errstate(all="ignore"):
            return damped_newton(self._space, self._solver, self._norm, equations, start)


def _guesses(space: Discretisation, median: Samples) -> Iterator[Array]:
    """Constants that suit the conditions; zero; and last a slope, for equations that are singular without one."""
    formulation, constants = space.formulation, _constants(space.formulation, median)
    sizes = [part.stop - part.start for part in space.unknowns.values()]
    yield constants.repeat(sizes)[:, None]
    if constants.any():
        yield np.zeros((space.size, 1))
    shares = [(values - values.min()) / np.ptp(values) for values in space.nodes.values()]
    ramp = np.mean([share + share**2 / 2 for share in shares], axis=0)[:, None]
    tilted = [(constant or 1.0) * (1 + ramp / 10) for constant in constants]
    yield np.vstack([space.projected(*each) for each in zip(formulation.fields, tilted, strict=True)])


def _constants(formulation: Formulation, median: Samples) -> Array:
    """The uniform fields that come nearest to the conditions, such as a temperature in kelvin that is far from zero."""
    domain, fields = formulation.problem.domain, formulation.fields
    middle = np.full((len(domain), 1), 0.5)

    def misfit(constants: Array) -> Array:
        found: list[Array] = [np.zeros(1)]
        for condition in formulation.conditions:
            point = dict(zip(domain, spread_over(domain, condition.at, middle), strict=True))
            jets = np.array([0.0 if by else constants[fields.index(name)] for name, by in condition.uses])
            found.append(condition.linearised(median, point, jets[:, None, None])[0].ravel())
        return np.nan_to_num(np.concatenate(found), nan=1e100, posinf=1e100, neginf=-1e100)

    valued = {name for condition in formulation.conditions for name, by in condition.uses if not by}
    start = np.array([name in valued for name in fields], float)
    with np.errstate(all="ignore"):
        constants = optimize.least_squares(misfit, start, gtol=None, max_nfev=60).x
    # A field that the conditions leave alone, or hold at zero, starts from zero.
    return np.where((constants == start) | (np.abs(constants) < 1e-7), 0, constants)
