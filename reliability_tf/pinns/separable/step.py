"""One Gauss-Newton step in the last layer of a separable network, on the residual at fresh input samples.

The normal equations couple all the weights. Conjugate gradients solve them, with each sample's banded matrix as the
preconditioner, so that the cost is in proportion to the width of the network.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...training.deadline import Map
from ..gauss_newton.sampler import Pool
from .ansatz import Separable
from .mesh import Mesh
from .sizes import Sizes, sizes_of
from .system import SampleSystems, squares

# All chosen. They decide how long the training takes, and not whether its interval holds.
_SAMPLES_A_NEURON, _SPARE_SAMPLES = 3, 24  # with fewer, the branch swings between its samples
_BLOCK_VALUES = 400_000  # of the samples that are linearised together, between looks at the clock
_HALVINGS = 6
# Where the fields are still small, their residuals may be larger by this power of their size. Otherwise the mesh would
# chase the start of a load down to rounding.
_RELAXATION = 1 / 3
_OUTLIER = 10.0  # times the mean, from which a sample's residual gets Huber's weight


class Stopping(NamedTuple):
    """Conjugate gradients end after so many `iterations`, or when one gains less than this share of the loss."""

    iterations: int
    least_gain: float


# The preconditioner is poor where the samples' matrices are nearly singular in different ways. The loss then falls in
# stages, with plateaus between them, and only the second gets past those.
QUICK, THOROUGH = Stopping(30, 3e-3), Stopping(200, 1e-6)


class Step(NamedTuple):
    """The network after it, and the `loss` before it.

    Attributes:
        length: The share of the step that was taken.
        linear: Whether the linearised equations foretold the loss. Only then do the next three mean much.
        remainder: The change of each sample's coefficients that the branch could not make, in units of the fields.
        error: Its root mean square, in the worst field.
        unresolved: By axis and cell along it, the largest residual that no change of coefficients would remove.
    """

    ansatz: Separable
    loss: float
    loss_after: float
    samples: Pool
    length: float
    linear: bool
    remainder: Array
    error: float
    unresolved: list[Array]

    @property
    def worst(self) -> float:
        """Of the unresolved residuals."""
        return max(float(each.max()) for each in self.unresolved)


def sample_count(width: int) -> int:
    return _SAMPLES_A_NEURON * width + _SPARE_SAMPLES


def width_for(samples: int) -> int:
    return (samples - _SPARE_SAMPLES) // _SAMPLES_A_NEURON


def blocks_of(count: int, mesh: Mesh) -> list[slice]:
    size = -(-count // -(-count * mesh.values // _BLOCK_VALUES))
    return [slice(start, start + size) for start in range(0, count, size)]


def drawn(ansatz: Separable, pool: Pool, rng: np.random.Generator) -> Pool:
    """By their leverage, which makes a fit on few samples stable (Cohen and Migliorati 2017).

    The squares of their weights sum to 1.
    """
    count, weights = sample_count(ansatz.width), pool.weights
    if count < len(weights):
        leverage = np.sum(linalg.qr(ansatz.branch(pool.values) * weights[:, None], mode="economic")[0] ** 2, axis=1)
        chances = np.minimum(count * (leverage / leverage.sum() + 0.5 * weights / weights.sum()) / 1.5, 1)
        kept = np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0) > 0
        pool, weights = Pool(pool.values[:, kept], weights[kept]), weights[kept] / np.sqrt(chances[kept])
    return Pool(pool.values, weights / np.linalg.norm(weights))


class _Batch:
    """The systems of all the samples, in blocks that the threads share."""

    def __init__(self, mesh: Mesh, values: Array, coefficients: Array, sizes: Sizes, mapper: Map) -> None:
        self._blocks, self._mapper = blocks_of(values.shape[1], mesh), mapper
        self.systems: list[SampleSystems] = list(
            mapper(lambda part: SampleSystems(mesh, values[:, part], coefficients[:, part], sizes), self._blocks)
        )

    def map(self, function: Callable[[SampleSystems, Array], Array], array: Array) -> Array:
        """The samples are the second axis, of the `array` and of the result."""
        pairs = list(zip(self.systems, self._blocks, strict=True))
        return np.concatenate(list(self._mapper(lambda pair: function(pair[0], array[:, pair[1]]), pairs)), axis=1)

    def losses_at(self, coefficients: Array) -> Array:
        return self.map(lambda system, own: squares(system.residuals_at(own))[None], coefficients)[0]


def gauss_newton_step(
    ansatz: Separable, mesh: Mesh, samples: Pool, time: int | None, negligible: float, stopping: Stopping, mapper: Map
) -> Step:
    """A loss of `negligible` is as good as none."""
    branch = ansatz.branch(samples.values)
    coefficients = ansatz.combined(branch, ansatz.weights)
    sizes = sizes_of(mesh.space, coefficients, time)
    batch = _Batch(mesh, samples.values, coefficients, sizes, mapper)
    losses = np.concatenate([squares(each.residuals) for each in batch.systems])
    defined = np.concatenate([each.defined for each in batch.systems])
    excess = np.sqrt(losses) / max(_OUTLIER * float(samples.weights**2 @ np.sqrt(losses)), np.finfo(float).tiny)
    roots = samples.weights / np.sqrt(np.maximum(excess, 1))
    loss = float(roots**2 @ losses)

    gradients = batch.map(lambda system, _: system.pull_back(system.residuals), coefficients)
    direction, foretold = _direction(batch, branch, roots, gradients, loss, stopping)
    change = ansatz.combined(branch, direction)

    # The fields have no sizes until they vary, so the loss cannot judge the first step.
    unsized, length = not np.ptp(coefficients, axis=0).any(), 1.0
    for _ in range(_HALVINGS):
        trial = batch.losses_at(coefficients + length * change)
        after = float(roots**2 @ np.where(np.isfinite(trial), trial, 4 * losses + 1))
        if after <= loss + negligible or (unsized and np.isfinite(trial).all()):
            break
        length /= 2
    else:
        length = 0.0
    linear = length == 1 and after <= 2 * max(foretold, 0) + negligible and roots**2 @ defined > 0.9 * roots @ roots

    own = -batch.map(SampleSystems.solve, gradients)
    spread = np.ptp(np.quantile(coefficients, (0.1, 0.9), axis=1), axis=0).max(axis=0)
    remainder = np.where(defined[:, None], own - change, 0) / np.maximum(sizes.whole, spread)
    return Step(
        ansatz=replace(ansatz, weights=ansatz.weights + length * direction) if length else ansatz,
        loss=loss,
        loss_after=after if length else loss,
        samples=Pool(samples.values, roots),
        length=length,
        linear=linear and not (unsized and loss > negligible),
        remainder=remainder,
        error=math.sqrt(roots**2 @ np.mean(remainder**2, axis=0).max(axis=1)),
        unresolved=_unresolved(batch, mesh, own, roots, sizes),
    )


def _direction(
    batch: _Batch, branch: Array, roots: Array, gradients: Array, loss: float, stopping: Stopping
) -> tuple[Array, float]:
    """The change of the weights, and the loss that it should leave. It is found in a basis that is orthonormal here."""
    basis, triangle = linalg.qr(branch * roots[:, None], mode="economic")

    def projected(function: Callable[[SampleSystems, Array], Array]) -> Callable[[Array], Array]:
        return lambda weights: np.tensordot(batch.map(function, Separable.combined(basis, weights)), basis, (1, 0))

    right = -np.tensordot(gradients, basis * roots[:, None], (1, 0))
    times, precondition = projected(SampleSystems.times), projected(SampleSystems.solve)
    found, foretold = _conjugate_gradients(times, precondition, right, loss, stopping)
    return found @ linalg.solve_triangular(triangle, np.eye(len(triangle)), check_finite=False).T, foretold


def _unresolved(batch: _Batch, mesh: Mesh, changes: Array, roots: Array, sizes: Sizes) -> list[Array]:
    """What would remain if each sample could make its own change."""

    def roughness(system: SampleSystems, change: Array) -> Array:
        terms = [mesh.roughness(term, left) for term, left in enumerate(system.predicted(change))]
        return np.hstack(terms).swapaxes(1, 2)

    cells, relaxed = np.hstack([rule.cells for rule in mesh.rules]), (sizes.local / sizes.whole).max(axis=1)
    norms = np.sqrt(roots**2 @ batch.map(roughness, changes) ** 2) * (relaxed**_RELAXATION)[cells[sizes.row]]
    unresolved: list[Array] = [np.zeros(axis.cells) for axis in mesh.space.axes]
    for along, index, norm in zip(unresolved, cells, norms, strict=True):
        np.maximum.at(along, index, norm)
    return unresolved


def _conjugate_gradients(
    times: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    right: Array,
    loss: float,
    stopping: Stopping,
) -> tuple[Array, float]:
    """The solution, and the loss that it leaves. SciPy's cannot stop on that loss."""
    solution, residual, direction, before = np.zeros_like(right), right, np.zeros_like(right), 1.0
    for _ in range(stopping.iterations):
        preconditioned = precondition(residual)
        product = float(np.vdot(residual, preconditioned))
        direction = preconditioned + product / before * direction
        image = times(direction)
        if not 0 < (curvature := float(np.vdot(direction, image))) < math.inf or not product > 0:
            break
        length, before = product / curvature, product
        solution, residual, loss = solution + length * direction, residual - length * image, loss - length * product
        if length * product < stopping.least_gain * loss or loss <= 0:
            break
    return solution, loss
