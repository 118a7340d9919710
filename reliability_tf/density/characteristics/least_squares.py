"""The least-squares problem of the characteristics, by variable projection (Golub and Pereyra 1973).

For a density p(θ) δ(x - X), the evolution equation says ∂X/∂t = velocity. The loss is that residual, integrated
along each characteristic. It is linear in the functions of time, so those are solved for exactly whenever the neurons
move, and only the neurons are left to the optimiser.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ..degenerate import largest_atoms, negligible_spreads
from .features import Features
from .sample import Sample, spread
from .time_mesh import PiecewiseLegendre, TimeMesh

# The values here, and the spreads of the random candidates, are chosen and not derived.
# The loss is taken at so many times, and keeps so many of their singular vectors. Fewer would miss part of a response
# that oscillates, and a step costs in proportion to the vectors.
_TIMES, _MOST_MODES = 128, 48
# At a time when an atom has this probability, the spread may be nearly zero. The unit is then at least this share of
# the largest spread, so that the time does not swamp the others.
_ATOM, _ATOM_UNIT = 0.01, 0.3
_TAIL_POWER = 0.25  # of the importance weights: 0.5 would give the mean square over the inputs, and 0 ignore them
_OUTLYING = 4.0  # the spreads beyond which a response counts by its relative error
# Against targets of norm about one. Its square is near rounding, and more would limit the accuracy. It is also the
# share of the largest singular value below which a vector is dropped.
_RIDGE = 1e-7
_CANDIDATES, _SPARE_CANDIDATES = 6, 64  # for each new neuron, and in all; the choice costs their square
_CHUNK = 1024


class TrainingSet:
    """Trajectories to train on. Every time counts in units of its own spread, since a distribution has no other."""

    def __init__(self, mesh: TimeMesh, features: Features, sample: Sample) -> None:
        initial = mesh.dynamics.initial(sample.variables)
        self.displacements = mesh.integrate(sample.variables)
        self.inputs = np.column_stack([features.warped(sample.variables.T), np.ones(len(initial))])
        self.skip = features.skip(sample.variables, initial)

        responses = initial[:, None] + self.displacements.at(mesh.times(_TIMES))
        responses -= np.median(responses, axis=0)
        sizes = np.maximum(spread(responses), np.abs(responses).mean(axis=0) / 2)
        has_atom = largest_atoms(responses.T, sample.weights)[1] > _ATOM
        responses /= np.max([sizes, negligible_spreads(sizes), has_atom * _ATOM_UNIT * sizes.max()], axis=0)
        # The tails count for more than their probability, but a huge response only by its relative error.
        self.weights = sample.weights**_TAIL_POWER / np.hypot(1, np.abs(responses).max(axis=1) / _OUTLYING)
        self.weights /= np.linalg.norm(self.weights)
        # A few combinations of the times have nearly the same sum of squares as all of them.
        left, values, _ = linalg.svd(responses * self.weights[:, None] / responses.shape[1] ** 0.5, full_matrices=False)
        self.targets = (left * values)[:, : int(np.clip(np.sum(values > _RIDGE * values[0]), 1, _MOST_MODES))]


class Fit:
    """The best functions of time for these neurons, and their residuals. It is `Linearised` in the neurons."""

    def __init__(self, points: TrainingSet, weights: Array) -> None:
        self._points, self._count = points, len(points.weights)
        self.neurons = weights.reshape(-1, points.inputs.shape[1]).T
        self._hidden = np.tanh(points.inputs @ self.neurons)
        basis = np.hstack([points.skip, self._hidden]) * points.weights[:, None]
        # The ridge keeps neurons from cancelling each other with huge weights. It enters as extra rows.
        stacked = np.vstack([basis, _RIDGE * np.eye(basis.shape[1])])
        self._q, self._r = linalg.qr(stacked, mode="economic", overwrite_a=True, check_finite=False)
        self._residual_matrix = self._projected_out(self._padded(points.targets))
        self.residuals = self._residual_matrix.ravel()

    def coefficients(self) -> PiecewiseLegendre:
        """Each neuron's function of time. It is copied into C order, so that a stored one rounds in the same way."""
        edges, starts, rates = self._points.displacements
        solved = self._solve(rates.reshape(self._count, -1)).reshape(-1, *rates.shape[1:])
        return PiecewiseLegendre(edges, self._solve(starts).copy(), solved.copy())

    def residuals_at(self, weights: Array) -> Array:
        return Fit(self._points, weights).residuals

    @cached_property
    def normal_matrix(self) -> Array:
        """Kaufman's (1975). A neuron moves all the targets alike, so the cost does not grow with their number."""
        inputs, size = self._points.inputs, self.neurons.size
        whole, explained = np.zeros((size, size)), np.zeros((len(self._r), size))
        for start in range(0, self._count, _CHUNK):
            rows = slice(start, min(start + _CHUNK, self._count))
            changes = (self._slopes[rows, :, None] * inputs[rows, None]).reshape(-1, size)
            whole += changes.T @ changes
            explained += self._q[rows].T @ changes
        shared = np.kron(self._outputs @ self._outputs.T, np.ones((inputs.shape[1],) * 2))
        return (whole - explained.T @ explained) * shared

    def pull_back(self, vector: Array) -> Array:
        left = self._projected_out(vector.reshape(self._residual_matrix.shape))[: self._count]
        return -((left @ self._outputs.T * self._slopes).T @ self._points.inputs).ravel()

    def widened(self, count: int, rng: np.random.Generator) -> Array:
        """The weights with `count` more neurons: a greedy choice among random ones, by the loss that each removes."""
        candidates = self._candidates(_CANDIDATES * count + _SPARE_CANDIDATES, rng)
        fresh = self._projected_out(
            self._padded(np.tanh(self._points.inputs @ candidates) * self._points.weights[:, None])
        )
        gram, overlap = fresh.T @ fresh, fresh.T @ self._residual_matrix
        chosen: list[int] = []
        for _ in range(count):
            norms = np.diag(gram).clip(0) + _RIDGE**2
            gains = np.sum(overlap**2, axis=1) / norms
            gains[chosen] = -1
            chosen.append(best := int(gains.argmax()))
            along = gram[best] / norms[best]
            overlap, gram = overlap - np.outer(along, overlap[best]), gram - np.outer(along, gram[best])
        return np.hstack([self.neurons, candidates[:, chosen]]).T.ravel()

    def _candidates(self, count: int, rng: np.random.Generator) -> Array:
        """Each is steepest at a point with a large residual. Some follow one input, and some an earlier neuron."""
        inputs, width = self._points.inputs[:, :-1], self.neurons.shape[1]
        size, third = inputs.shape[1], count // 3
        directions = rng.standard_normal((size, count))
        directions[:, :third] = 0.1 * directions[:, :third] + np.eye(size)[:, rng.integers(size, size=third)]
        directions *= np.exp(rng.normal(-0.5, 0.7, count)) / np.linalg.norm(directions, axis=0)
        if width:
            parents = self.neurons[:-1, rng.integers(width, size=third)] * np.exp(rng.normal(0.3, 0.6, third))
            directions[:, -third:] = parents + 0.1 * directions[:, -third:]
        chances = np.linalg.norm(self._residual_matrix[: self._count], axis=1) + np.finfo(float).tiny
        places = inputs[rng.choice(self._count, count, p=chances / chances.sum())]
        return np.vstack([directions, rng.normal(0, 0.3, count) - np.sum(directions * places.T, axis=0)])

    @cached_property
    def _slopes(self) -> Array:
        return (1 - self._hidden**2) * self._points.weights[:, None]

    @cached_property
    def _outputs(self) -> Array:
        """The weight of each neuron in each target."""
        solved = linalg.solve_triangular(self._r, self._q[: self._count].T @ self._points.targets)
        return solved[self._points.skip.shape[1] :]

    def _solve(self, values: Array) -> Array:
        return linalg.solve_triangular(self._r, (self._q[: self._count].T * self._points.weights) @ values)

    def _padded(self, columns: Array) -> Array:
        return np.vstack([columns, np.zeros((len(self._r), columns.shape[1]))])

    def _projected_out(self, columns: Array) -> Array:
        """What is orthogonal to the present basis."""
        return columns - self._q @ (self._q.T @ columns)
