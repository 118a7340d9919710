"""The elements of a polygon or a disk, with holes."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...base.arrays import Array, Indices, Mask
from ...geometry.domain import Pair, Place
from .arcs import as_rows, blend
from .factor import ALONG_FACE, ROUNDING, Faces, Factor
from .levels import Level
from .line import inner_cuts
from .lobatto import Lobatto
from .locator import Locator
from .outline import SAME, Outline
from .quadrilaterals import quadrilaterals, side_nodes, walls
from .triangulation import Triangulation


class Plane(Factor):
    """Isoparametric elements, whose nodes on the boundary are on the true circles."""

    def __init__(self, names: Pair, outline: Outline, mesh: Triangulation, level: Level, rule: Lobatto) -> None:
        self._outline, self._rule, self._mesh = outline, rule, mesh
        quads = quadrilaterals(outline, mesh, level)
        numbers = quads.numbers(rule.degree)
        self.names, self.shape = names, (len(numbers), numbers.shape[1])
        self._numbers = numbers.ravel()
        _, first, self.gather = np.unique(self._numbers, return_index=True, return_inverse=True)
        self.size = len(first)
        corners = mesh.vertices[mesh.triangles[quads.parents]]
        # From each triangle's own corner, which keeps the digits that the Jacobians of small elements need.
        offsets = blend(corners - corners[:, :1], mesh.turns[quads.parents], quads.grid((1 + rule.nodes) / 2))
        self._scaled = corners[:, :1] + offsets
        self.points = outline.unscaled(self._scaled.ravel()[first][self.gather]).T
        self._offsets = np.moveaxis(as_rows(offsets - offsets.mean(axis=1, keepdims=True)) * outline.scale, 2, 0)

        identity = np.eye(rule.degree + 1)
        self._slopes = np.array([np.kron(rule.derivative, identity), np.kron(identity, rule.derivative)])
        (x_u, y_u), (x_v, y_v) = (self._offsets @ slopes.T for slopes in self._slopes)
        self._jacobians = x_u * y_v - x_v * y_u
        if not (self._jacobians > 0).all():
            x, y = self.points[:, self._jacobians.argmin()]
            raise ValueError(f"The shape is too thin to mesh near ({x:g}, {y:g}). Widen the gap there, or close it.")
        # The gradients of both reference coordinates: (reference coordinate, coordinate, element, node).
        self._metric = np.array([[y_v, -x_v], [-y_u, x_u]]) / self._jacobians
        self.weights = (self._jacobians * np.outer(rule.weights, rule.weights).ravel()).ravel()
        self.gradient = [self._derivative(axis) for axis in (0, 1)]

        segments = quads.segments(mesh)
        elements, sides = np.nonzero(walls(outline, mesh, segments))
        self._segments = segments[elements, sides].repeat(rule.degree + 1)
        self.boundary = self._faces(elements, sides)
        self.edges = {name: self._edges(axis) for axis, name in enumerate(names)}

    def nudged(self, share: float) -> Array:
        points = self.points.reshape(2, *self.shape) - share * self._offsets
        # A node that rounding, or a merged vertex, has left beyond a break goes back to its element's side.
        for row, cuts, bounds in zip(points, self._outline.cuts, self._outline.shape.region.bounds, strict=True):
            ends, margin = np.concatenate([bounds[:1], cuts, bounds[1:]]), 4 * np.spacing(np.abs(bounds).max())
            cells = np.searchsorted(cuts, row.mean(axis=1, keepdims=True))
            np.clip(row, ends[cells] + margin, ends[cells + 1] - margin, out=row)
        return points.reshape(2, -1)

    def on(self, place: Place) -> Mask:
        if self.names not in place:
            return np.zeros(len(self._segments), bool)
        return self._outline.covers(place[self.names], self._mesh.segments)[self._segments]

    def at(self, place: Place) -> Mask:
        if self.names in place:
            return np.isin(self.gather, self.gather[self.boundary.node[self.on(place)]])
        if not any(name in place for name in self.names):
            return np.ones(len(self.gather), bool)
        point = np.array([place[name] for name in self.names])
        distances = np.abs(self._mesh.vertices - self._outline.scaled(point))
        if distances.min() > 2 * SAME:
            raise ValueError(
                f"The mesh has no vertex at ({point[0]:g}, {point[1]:g}). List the place when it is built."
            )
        return np.asarray(self._numbers == distances.argmin())

    def locate(self, points: Array) -> tuple[Indices, Array]:
        elements, reference = self._locator.find(points)
        first, second = (self._rule.basis(row) for row in reference)
        return elements, (first[:, :, None] * second[:, None]).reshape(len(elements), self.shape[1])

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._outline, self._scaled, self._rule)

    def _derivative(self, axis: int) -> sparse.csr_array:
        count, nodes = self.shape
        factors = self._metric[:, axis]
        factors = np.where(np.abs(factors) > ROUNDING * np.abs(factors).sum(axis=0), factors, 0)
        rows, columns = np.nonzero(np.abs(self._slopes).sum(axis=0))
        values = np.einsum("rek,rk->ek", factors[:, :, rows], self._slopes[:, rows, columns])
        starts = nodes * np.arange(count)[:, None]
        indices = (starts + rows).ravel(), (starts + columns).ravel()
        matrix = sparse.csr_array((values.ravel(), indices), shape=(count * nodes,) * 2)
        matrix.eliminate_zeros()
        return matrix

    def _faces(self, elements: Indices, sides: Indices) -> Faces:
        rule, elements = self._rule, elements[:, None]
        nodes, across = side_nodes(rule.degree)[sides], (1 - sides % 2)[:, None]
        outward = np.array([-1, 1, 1, -1])[sides, None, None] * self._metric[across, :, elements, nodes]
        steepness = np.linalg.norm(outward, axis=2)
        weights = rule.weights * self._jacobians[elements, nodes] * steepness
        node = elements * self.shape[1] + nodes
        # Far from the origin, a share of a short face would be lost in rounding.
        least = 16 * np.spacing(np.abs(self._outline.shape.region.bounds).max()) / weights.sum(axis=1, keepdims=True)
        shifts = -np.clip(least, ALONG_FACE, 0.1) * rule.nodes
        points = self.points[:, node] + shifts * (self._offsets[:, elements, nodes] @ rule.derivative.T)
        normals = (outward / steepness[..., None]).reshape(-1, 2).T
        return Faces(node.ravel(), weights.ravel(), normals, points.reshape(2, -1), 2 / steepness.ravel())

    def _edges(self, axis: int) -> Array:
        """Even cells, with more where the elements are small."""
        low, high = self._outline.shape.region.bounds[axis]
        shares = np.linspace(0, 1, int(np.sqrt(self.shape[0])) + 2)
        vertices = self.points[axis].reshape(self.shape)[:, side_nodes(self._rule.degree)[:, 0]]
        marks = [low + (high - low) * shares, np.quantile(vertices, shares, method="nearest"), self._outline.cuts[axis]]
        return np.concatenate([[low], inner_cuts((low, high), np.concatenate(marks)), [high]])
