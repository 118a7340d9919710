"""The error of a separable network at chosen input points, by defect correction on two meshes.

With the inputs fixed, the linearised equations are solved for the error by least squares, first in the network's own
splines and then with every cell bisected. The second is the correction, and what it changes says how far to believe it.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...networks.bsplines import SplineSpace
from ..gauss_newton.context import Context, LimitState
from ..gauss_newton.sampler import Pool
from ..separable.ansatz import Separable
from ..separable.limit_state import SplineLimitState
from ..separable.mesh import Mesh, Rule
from ..separable.sizes import Sizes, sizes_of
from ..separable.spaces import bisected
from ..separable.step import blocks_of
from ..separable.system import SampleSystems, by_cell, squares
from ..separable.training import time_axis
from . import constants
from .corrections import Corrections
from .fast_modes import radians_of, resolving

_STEPS = 3  # on each mesh, with one matrix. Chosen: the last shows what nonlinearity and rounding have left
_MOST_MATRICES, _CONVERGED, _NEGLIGIBLE = 6, 3e-3, 1e-6  # chosen: of the first step, and of the fields' sizes
_DRAWS, _NOISE = 3, 1e-6  # of random residuals, as a share of the fields' sizes, so that the limit state is linear
_SUSPECTS_VALUES = 4e6  # in the corrections of a search for missed failures. Chosen: it then takes under a second


class _Solved(NamedTuple):
    """On one mesh. All but the last two are coefficients, or changes of them."""

    coefficients: Array
    last_step: Array
    to_remainder: Array  # the answer to the residual that remains, if it had a random sign in each cell
    to_noise: list[Array]
    undetermined: list[Array]  # the parts of those that the damping decides
    residuals: tuple[
        Array, Array
    ]  # before and after, summed over the cells. A conflict of conditions leaves that alone
    loss: Array


class SplineCorrection:
    """A `Corrector`."""

    def __init__(self, context: Context, ansatz: Separable, pool: Pool, rng: np.random.Generator) -> None:
        self.g, orders = SplineLimitState(context, ansatz), context.equations.orders[0]
        radians = radians_of(context.equations, pool, partial(ansatz.along_axis, orders=orders))
        self.too_fast, ansatz = radians > constants.MOST_RADIANS_SEPARABLE, resolving(ansatz, radians)
        self._context, self._ansatz, self._rng = context, ansatz, rng
        self._fine = ansatz.on(SplineSpace(tuple(map(bisected, ansatz.space.axes))))
        self._meshes = (
            Mesh(context.equations, ansatz.scaling, ansatz.space),
            Mesh(context.equations, ansatz.scaling, self._fine.space, dense=True),
        )
        time, typical = time_axis(context.equations, pool, rng), pool.values[:, :32]
        self._sizes = [sizes_of(each.space, each.coefficients(typical), time) for each in (ansatz, self._fine)]
        self.work = float(sum(mesh.values for mesh in self._meshes))

    def at(self, points: Array) -> Corrections:
        context, count = self._context, len(points)
        values, blocks = Pool.at(context.problem.inputs, points).values, blocks_of(count, self._meshes[1])
        tasks = [(values[:, part], rng) for part, rng in zip(blocks, self._rng.spawn(len(blocks)), strict=True)]
        found = context.mapper(lambda task: self._solve(*task), tasks)
        changes, (at_first, left, loss) = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))

        def changed(limit_state: LimitState, u: Array, rows: np.ndarray, kinds: np.ndarray | int = 0) -> Array:
            g, kinds = SplineLimitState(replace(context, limit_state=limit_state), self._fine), kinds + 0 * rows
            samples = context.problem.inputs.from_standard(u)
            return g.of(samples, lambda some: changes[kinds[some], ..., rows[some]].transpose(1, 0, 2))

        rows, kinds = np.divmod(np.arange(count * len(changes)), len(changes))
        after, before, on_coarse, short, raised, lowered, *probes = (
            changed(context.limit_state, points[rows], rows, kinds).reshape(count, -1).T
        )
        noise, undetermined, coarse_noise = np.linalg.norm(np.reshape(probes - after, (3, _DRAWS, -1)), axis=1)
        ratio = left / np.maximum(at_first, constants.ROUNDING_LOSS**0.5)
        tiny = np.finfo(float).tiny
        # Twice the cells have twice the residuals, and a derivative may double their effect too.
        sensitivity = np.maximum(
            noise / (2 * coarse_noise + tiny), 1 + constants.DAMPING_FACTOR * undetermined / (noise + tiny)
        )
        # If each bisection leaves this share of the error, all further ones would add up to so much.
        further = np.maximum(ratio / (1 - ratio.clip(max=constants.LARGEST_RESIDUAL)), constants.MESH_FACTOR)
        # A spline overshoots at a jump by as much on any mesh, and only its residual shows that.
        factor = constants.VIBRATION_NOISE_FACTOR if context.equations.vibrates else constants.NOISE_FACTOR
        remainder = factor * np.maximum(np.abs(raised - after), np.abs(lowered - after))
        errors = np.column_stack(
            [constants.LAST_STEP_FACTOR * (after - short), further * (after - on_coarse), remainder]
        )
        return Corrections(points, changed, before, after, errors, ratio, loss, sensitivity)

    def is_ill_posed(self, point: Array) -> bool:
        """A missing condition shows in the sensitivity, but so does a matrix that has lost its digits."""
        return False

    def suspects(self, points: Array, margins: Array) -> np.ndarray:
        """Half are those that a first step would change most for their margin, and half just the nearest to zero."""
        values, mesh = Pool.at(self._context.problem.inputs, points).values, self._meshes[0]
        half = max(int(_SUSPECTS_VALUES / self.work), constants.FEW_SOLVES) // 2
        # If not all can be tried, then those where the branch extrapolates, so that its outputs are far above one.
        outputs = np.linalg.norm(self._ansatz.branch(values), axis=1)
        tried = np.argsort(-outputs / margins)[: max(int(_SUSPECTS_VALUES / mesh.values), half)]
        steps = self._context.mapper(lambda part: self._first_step(values[:, tried[part]]), blocks_of(len(tried), mesh))
        worst = tried[np.argsort(-np.concatenate(list(steps)) / margins[tried])]
        return np.union1d(worst[:half], np.argsort(margins, kind="stable")[:half])

    def _first_step(self, values: Array) -> Array:
        """Its size for each sample, on the network's own mesh."""
        systems = SampleSystems(self._meshes[0], values, self._ansatz.coefficients(values), self._sizes[0])
        step = systems.solve(systems.pull_back(systems.residuals)) / self._sizes[0].whole
        return np.where(systems.defined, np.linalg.norm(step, axis=(0, 2)), np.inf)

    def _solve(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Changes of the fine coefficients; and the residuals there and the loss. Samples are the last axis."""
        spaces, start = (self._ansatz.space, self._fine.space), self._ansatz.coefficients(values)
        coarse = _solved(self._meshes[0], values, start, self._sizes[0], rng)
        finer = spaces[0].transferred(np.stack([coarse.coefficients, *coarse.to_noise], axis=1), spaces[1])
        on_coarse, *coarse_noise = finer.swapaxes(0, 1)
        fine = _solved(self._meshes[1], values, on_coarse, self._sizes[1], rng)
        network = self._fine.coefficients(values)
        probes = (
            fine.last_step,
            fine.to_remainder,
            -fine.to_remainder,
            *fine.to_noise,
            *fine.undetermined,
            *coarse_noise,
        )
        probed = [fine.coefficients + each for each in probes]
        changes = np.array([fine.coefficients, network, on_coarse, *probed]) - network
        return changes.transpose(0, 1, 3, 2), np.array([*fine.residuals, fine.loss])


def _solved(mesh: Mesh, values: Array, coefficients: Array, sizes: Sizes, rng: np.random.Generator) -> _Solved:
    """Steps with one matrix, which is formed anew if they do not shrink fast."""
    start, sums = coefficients, []
    for _ in range(_MOST_MATRICES):
        systems, coefficients, steps = SampleSystems(mesh, values, start, sizes), start, []
        sums.append(_summed(residuals := systems.residuals))
        for _ in range(_STEPS):
            steps.append(systems.solve(systems.pull_back(residuals)))
            residuals = systems.residuals_at(coefficients := coefficients - steps[-1])
        first, last = (np.abs(steps[index] / sizes.whole).max(axis=(0, 2)) for index in (0, -1))
        if np.all((last < np.maximum(_CONVERGED * first, _NEGLIGIBLE)) | ~systems.defined):
            break
        start = start - steps[0]
    noise = [_NOISE * systems.noise_response(rng) for _ in range(_DRAWS)]
    return _Solved(
        coefficients,
        steps[-1],
        systems.solve(
            systems.pull_back(
                [_with_random_signs(each, rule, rng) for each, rule in zip(residuals, mesh.rules, strict=True)]
            )
        ),
        noise,
        list(map(systems.undetermined, noise)),
        (sums[0], _summed(residuals)),
        np.where(systems.defined, squares(residuals) / mesh.stiffness, np.nan),  # which raises it about so much
    )


def _with_random_signs(residuals: Array, rule: Rule, rng: np.random.Generator) -> Array:
    """As large as these in each cell, but constant across it."""
    sizes = np.linalg.norm(residuals, axis=2, keepdims=True)
    even = rule.roots / np.linalg.norm(rule.roots, axis=1, keepdims=True)
    return sizes * rng.choice([-1.0, 1.0], sizes.shape) * even[:, :, None]


def _summed(residuals: list[Array]) -> Array:
    return np.sum([by_cell(each).sum(axis=0) for each in residuals], axis=0)
