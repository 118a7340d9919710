"""Training a separable network to a given accuracy: Gauss-Newton steps, refinement, growth and time marching."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...networks.bsplines import SplineSpace
from ...networks.embedding import Embedding
from ...networks.scaling import automatic_scaling
from ..gauss_newton.context import Context
from ..gauss_newton.marching import first_horizon
from ..gauss_newton.pointwise import Pointwise
from ..gauss_newton.sampler import Pool, Sampler
from .ansatz import Separable
from .false_minima import ROUGH, held_at_equilibrium, rough_everywhere
from .growth import widened, with_linear_terms
from .mesh import Mesh, diagonals_of
from .spaces import bisected, first_space, refined
from .step import QUICK, THOROUGH, Step, drawn, gauss_newton_step, sample_count, width_for

GAUSS_NEWTON = "Gauss-Newton"  # in reports and histories

# All chosen. They decide how long the training takes, and not whether its interval holds.
_MOST_VALUES = 90_000_000  # in the linearised equations of a step: 720 MB
_MOST_MESH_BYTES = 110e6  # the error estimate's mesh takes four times as much
_MOST_WORK = 3e9  # in all steps: some three minutes of one core
_MOST_WIDTH, _LEAST_WIDTH = 400, 12  # a mesh that leaves room for fewer neurons is too large
_FIRST_BRANCH, _FIRST_MESH = {1: 0.05, 2: 0.1}, {1: 0.005, 2: 0.05}  # times the tolerance, by the number of coordinates
_FIRST_ROOM = {1: 1.0, 2: 1 / 8}
_FIRST_WIDTH, _ROUND_GROWTH = 20, 1.5  # how far it grows at a time, before the error of Pf is estimated again
_MESH_SHARE = 1 / 30  # of the branch's error, for the residual of one cell
_ROUGH_STEPS = 4  # how often the residual may be rough everywhere
# Steps in a row that the linearised equations may fail to foretell. Time marching has a shorter window to fall back on.
_NONLINEAR_STEPS = {True: 7, False: 40}
_STALLED = 0.8  # the share of the error that two widenings leave
_MOST_SETBACKS = 40  # windows that fail, in one march
_OVERHEAD = 300_000  # of a step, in values


class Accuracy(NamedTuple):
    """As shares of the fields' sizes: the error of the `branch`, and the residual in one cell of the `mesh`.

    The mesh may take this share of the `room` that there is, or it would spend it all on a corner singularity.
    With `dense` points it finds a narrow load that only some samples have.
    """

    branch: float
    mesh: float
    room: float
    dense: bool = False

    def tighter(self, branch: float, mesh: float) -> "Accuracy":
        """By these factors."""
        return Accuracy(self.branch / branch, self.mesh / mesh, min(self.room * min(mesh, 3), 1), self.dense)

    @classmethod
    def first(cls, context: Context) -> "Accuracy":
        coordinates, tolerance = len(context.problem.domain), min(context.tolerance, 0.03)
        return cls(
            _FIRST_BRANCH[coordinates] * tolerance, _FIRST_MESH[coordinates] * tolerance, _FIRST_ROOM[coordinates]
        )


class Fit(NamedTuple):
    """With the `error` that its last step left. It is infinite if the steps did not converge.

    It is `too_large` if it asked for a finer mesh than there is room for. `worst` is the largest residual of a cell.
    """

    ansatz: Separable
    error: float
    too_large: bool = False
    worst: float = math.inf


Training = Generator[Step, None, Fit]


def losses_of(training: Training, after_step: Callable[[Step], None] = lambda _: None) -> Generator[float, None, Fit]:
    """For `train_to_end`. The trainer recovers from a loss that is not finite, so that must not end it."""
    while True:
        try:
            step = next(training)
        except StopIteration as stop:
            return stop.value
        yield step.loss if math.isfinite(step.loss) else 1.0
        after_step(step)


class Trainer:
    """Its methods yield each step as it is taken. `work` counts the values in their linearised equations.

    It gives up when that passes its `allowance`.
    """

    def __init__(self, context: Context, pool: Pool, rng: np.random.Generator) -> None:
        self._context, self._rng, self.work = context, rng, 0.0
        self.allowance = math.inf
        self._ill_conditioned = False  # as an ODE is that amplifies a small residual
        self._time = time_axis(context.equations, pool, rng)

    def untrained(self, pool: Pool) -> Separable:
        equations = self._context.equations
        scaling = replace(automatic_scaling(equations.problem), multipliers=(), embedding=Embedding())
        space = first_space(equations.problem, scaling, bool(equations.layers))
        return Separable.constant(scaling, space, _constants(Mesh(equations, scaling, space), pool.values[:, :1]))

    def trained(self, ansatz: Separable, pool: Pool, accuracy: Accuracy) -> Training:
        """A new network trains on one sample first, where finding the mesh costs little."""
        if not ansatz.complete:
            inputs = self._context.problem.inputs
            # Not the median, at which a load may vanish.
            one = Pool.at(inputs, 0.5 * self._rng.standard_normal((1, inputs.dimension)))
            fit = yield from self._marched(self.untrained(pool), one, accuracy)
            if math.isinf(fit.error):
                return fit
            ansatz = with_linear_terms(fit.ansatz, pool)
        elif len(ansatz.space.axes) > 1:  # to march again would take longer than another form of network
            return (yield from self._converged(ansatz, pool, accuracy))
        return (yield from self._marched(ansatz, pool, accuracy))

    def _marched(self, ansatz: Separable, pool: Pool, accuracy: Accuracy) -> Training:
        """All at once if that converges. Otherwise up to a horizon, which moves on by a window of cells."""
        fit = yield from self._converged(ansatz, pool, accuracy)
        if math.isfinite(fit.error) or fit.too_large or (time := self._time) is None:
            return fit
        axis, solved, window, setbacks = ansatz.space.axes[time], 0, ansatz.space.axes[time].cells // 4, 0
        while setbacks < _MOST_SETBACKS:
            axes = list(ansatz.space.axes)
            axes[time] = replace(axis, edges=axis.edges[: solved + window + 1])
            fit = yield from self._converged(ansatz.on(SplineSpace(tuple(axes))), pool, accuracy)
            if fit.too_large and math.isinf(fit.error):
                break
            if math.isfinite(fit.error):
                ansatz, edges = fit.ansatz, fit.ansatz.space.axes[time].edges
                if edges[-1] == axis.edges[-1]:
                    return fit
                axis, solved = replace(axis, edges=np.union1d(axis.edges, edges)), len(edges) - 1
                window = max(window + 1, int(1.3 * window))
            elif window > 1:
                window, setbacks = max(min(window, axis.cells - solved) // 3, 1), setbacks + 1
            else:
                for _ in range(2):
                    axis = bisected(axis, np.arange(axis.cells) == solved)
                setbacks += 1
        return Fit(ansatz, math.inf, fit.too_large)

    def _converged(self, ansatz: Separable, pool: Pool, accuracy: Accuracy) -> Training:
        """It refines and widens until the `accuracy` is reached, or that no longer helps."""
        context, single, marching = self._context, len(pool.weights) == 1, self._time is not None
        dense, marching_ode = single or accuracy.dense, marching and len(ansatz.space.axes) == 1
        mesh, nonlinear, rough, errors = self._mesh(ansatz, ansatz.space, dense), 0, 0, [math.inf] * 2
        enough = _FIRST_WIDTH + _ROUND_GROWTH * ansatz.width
        while mesh and self.work < min(self.allowance, _MOST_WORK):
            samples = drawn(ansatz, pool, self._rng)
            stopping = THOROUGH if self._ill_conditioned else QUICK
            step = gauss_newton_step(ansatz, mesh, samples, self._time, accuracy.mesh**2, stopping, context.mapper)
            self.work += len(samples.weights) * mesh.values + _OVERHEAD
            ansatz, nonlinear = step.ansatz, 0 if step.linear else nonlinear + 1
            yield step
            rough += step.linear and rough_everywhere(step)
            if not step.length or nonlinear >= _NONLINEAR_STEPS[marching] or (marching and rough > _ROUGH_STEPS):
                return Fit(ansatz, math.inf)
            if not step.linear:
                continue
            if marching_ode and single and held_at_equilibrium(step, mesh):
                return Fit(ansatz, math.inf)
            self._ill_conditioned |= marching_ode and step.error > max(ROUGH, _STALLED * errors[-2])

            stalled, errors = _STALLED * errors[-2] < step.error < ROUGH, [*errors, step.error]
            growing = step.error > accuracy.branch and not single and not stalled and ansatz.width < self._widest(mesh)
            growing = growing and (ansatz.width < enough or step.error > ROUGH)
            # While the branch grows, the mesh need not be much better than it is, unless its residual is amplified.
            slack = _MESH_SHARE * step.error if growing and not self._ill_conditioned else 0
            space = refined(step, max(accuracy.mesh, slack))
            room = 1.0 if step.worst > ROUGH else accuracy.room
            finer = None if space is ansatz.space else self._mesh(ansatz, space, dense, room)
            if space is not ansatz.space and not finer and step.worst > ROUGH:
                break
            mesh = finer or mesh
            if growing:
                ansatz = widened(step, pool, self._widest(mesh), self._rng)
            if not finer and ansatz.width == step.ansatz.width:
                return Fit(ansatz, step.error, space is not ansatz.space and room == 1, step.worst)
            ansatz = (ansatz if single else ansatz.narrowed(self._widest(mesh))).on(mesh.space)
        return Fit(ansatz, math.inf, too_large=True)

    @staticmethod
    def _widest(mesh: Mesh) -> int:
        return min(width_for(_MOST_VALUES // mesh.values), _MOST_WIDTH)

    def _mesh(self, ansatz: Separable, space: SplineSpace, dense: bool, room: float = 1.0) -> Mesh | None:
        """`None` if it takes more than this share of the `room` that the least branch leaves."""
        fields, inputs = ansatz.weights.shape[1], len(ansatz.neurons.kernel)
        most = room * _MOST_VALUES / sample_count(_LEAST_WIDTH + inputs)
        if space.size * fields * diagonals_of(space, fields) > most:
            return None
        mesh = Mesh(self._context.equations, ansatz.scaling, space)
        if mesh.values > most or mesh.bytes > _MOST_MESH_BYTES:
            return None
        return Mesh(self._context.equations, ansatz.scaling, space, dense=True) if dense else mesh


def time_axis(equations: Pointwise, pool: Pool, rng: np.random.Generator) -> int | None:
    """The coordinate along which this is an initial-value problem, if there is one."""
    names = list(equations.problem.domain)
    return next((names.index(name) for name in first_horizon(Sampler(equations, rng), pool)), None)


def _constants(mesh: Mesh, values: Array) -> Array:
    """The constant fields that best meet the conditions, since the equations may be undefined at zero."""
    equations, constants = mesh.equations, np.zeros(len(mesh.equations.problem.fields))
    for _ in range(3 * (len(mesh.rules) > 1)):
        rows = []
        for term, rule in list(enumerate(mesh.rules))[1:]:
            points = np.vstack([rule.coordinates, values.repeat(rule.roots.size, axis=1)])
            net = np.zeros((len(rule.read), rule.roots.size, len(constants)))
            net[0] = constants
            residuals, slopes = equations.linearised(term, points, net)
            rows.append(np.column_stack([slopes[:, 0].reshape(residuals.size, -1), residuals.ravel()]))
        system = np.nan_to_num(np.concatenate(rows), posinf=0, neginf=0)
        norms = np.linalg.norm(system[:, :-1], axis=1)
        system = system[norms > 0] / norms[norms > 0, None]
        constants = constants - np.linalg.lstsq(system[:, :-1], system[:, -1])[0]
    return constants
