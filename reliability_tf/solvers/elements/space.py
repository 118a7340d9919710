"""The nodes and operators of spectral elements on a box, a shape, or a shape times an interval."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from ...base.arrays import Array, Indices, Mask
from ...geometry.domain import Place
from .factor import ALONG_FACE, INTO_ELEMENT, Faces, Factor, without_rounding
from .layout import Layout
from .line import Line
from .lobatto import Lobatto
from .plane import Plane


class ElementSpace:
    """Continuous polynomials on quadrilaterals or hexahedra, with Gauss-Lobatto-Legendre nodes and a lumped mass.

    A local array has an entry for each node of each element, element by element. Global nodes merge those that
    coincide. Rows, and the items of `gradient` and `divergence`, are in the order of the layout's coordinates.

    Attributes:
        size: The number of global nodes.
        gather: The global index of each local node.
        points: The positions of the local nodes.
        inner_points: The same, moved a little into their elements, so that each is on its own side of a break.
        weights: The local quadrature weights, with the Jacobian.
        boundary: The nodes of the boundary's faces. The ends of a period are no boundary.
        edges: For each coordinate, the ends of cells that are fine enough to scan or integrate along a line.
    """

    def __init__(self, layout: Layout) -> None:
        rule, periodic = Lobatto(layout.degree), layout.periodic
        self._factors: list[Factor] = [
            Line(name, edges, name in periodic, rule) for name, edges in layout.lines.items()
        ]
        self._factors += [Plane(pair, *shape, layout.level, rule) for pair, shape in layout.shapes.items()]
        names = [name for factor in self._factors for name in factor.names]
        self._rows = [names.index(name) for name in layout.coordinates]
        # A Kronecker product counts by (element, node, element, node, ...), and we by (elements, nodes).
        shape = [count for factor in self._factors for count in factor.shape]
        axes = [*range(0, len(shape), 2), *range(1, len(shape), 2)]
        self._order = np.arange(math.prod(shape)).reshape(shape).transpose(axes).ravel()
        # For each factor, its own local node at each of ours.
        self._own = np.unravel_index(self._order, [len(factor.gather) for factor in self._factors])
        parts = list(zip(self._factors, self._own, strict=True))

        self.size: int = math.prod(factor.size for factor in self._factors)
        self.gather: Indices = np.asarray(
            np.ravel_multi_index([factor.gather[own] for factor, own in parts], [factor.size for factor, _ in parts])
        )
        self.points: Array = np.vstack([factor.points[:, own] for factor, own in parts])[self._rows]
        self.inner_points: Array = np.vstack([factor.nudged(INTO_ELEMENT)[:, own] for factor, own in parts])[self._rows]
        self.weights: Array = np.prod([factor.weights[own] for factor, own in parts], axis=0)
        self.edges: dict[str, Array] = {name: factor.edges[name] for factor in self._factors for name in factor.names}
        faces, self._entries = zip(*map(self._faces, self._factors), strict=True)
        self.boundary = Faces(*(np.concatenate(field, axis=-1) for field in zip(*faces, strict=True)))

    @cached_property
    def gradient(self) -> list[sparse.csr_array]:
        """The derivatives inside each element, from local nodes to local nodes."""
        identities = [sparse.eye_array(len(factor.gather)) for factor in self._factors]
        return self._products([factor.gradient for factor in self._factors], identities)

    @cached_property
    def divergence(self) -> list[sparse.csr_array]:
        """The derivatives of a flux that may jump between elements: G = D + Q M⁻¹ Qᵀ (B - Dᵀ W - W D).

        D is the gradient, Q gathers, W holds the weights, M = Qᵀ W Q, and B holds the boundary's weights times its
        normals. So Qᵀ W G is Galerkin's weak divergence, with the flux's own values on the boundary.
        """
        jumps = [[factor.jumps(axis) for axis in range(len(factor.names))] for factor in self._factors]
        added = self._products(jumps, [factor.average() for factor in self._factors])
        return [without_rounding(own + more, abs(own)) for own, more in zip(self.gradient, added, strict=True)]

    def on(self, place: Place) -> Mask:
        """Which entries of `boundary` are on a place, by whole faces. None are on a point, edge or inner plane."""
        masks = []
        for factor, entries in zip(self._factors, self._entries, strict=True):
            alone = len(place) == 1 and (factor.names in place or factor.names[0] in place)
            masks.append(factor.on(place)[entries] if alone else np.zeros(len(entries), bool))
        return np.concatenate(masks)

    def nodes_at(self, place: Place) -> Indices:
        """One local index for each global node of a place."""
        masks = [factor.at(place)[own] for factor, own in zip(self._factors, self._own, strict=True)]
        local = np.flatnonzero(np.all(masks, axis=0))
        return local[np.unique(self.gather[local], return_index=True)[1]]

    def interpolation(self, points: Array) -> tuple[Indices, Array]:
        """For each column of `points`, a row of its element's local nodes and a row of their weights.

        The weights are NaN for a point that is NaN, or outside the domain by more than a millionth of its size.
        """
        rows = list(np.asarray(points, float)[np.argsort(self._rows)])
        count = len(rows[0])
        elements, weights = np.zeros(count, np.intp), np.ones((count, 1))
        for factor in self._factors:
            own, basis = factor.locate(np.array([rows.pop(0) for _ in factor.names]))
            elements = elements * factor.shape[0] + own
            weights = (weights[:, :, None] * basis[:, None]).reshape(count, weights.shape[1] * factor.shape[1])
        return elements[:, None] * weights.shape[1] + np.arange(weights.shape[1]), weights

    def _products(
        self, operators: Sequence[Sequence[sparse.sparray]], others: Sequence[sparse.sparray]
    ) -> list[sparse.csr_array]:
        """For each coordinate, the Kronecker product of its factor's operator with `others` of the other factors."""
        products = [
            reduce(lambda a, b: sparse.kron(a, b, "csr"), [*others[:index], operator, *others[index + 1 :]])
            for index, own in enumerate(operators)
            for operator in own
        ]
        return [sparse.csr_array(products[row])[self._order][:, self._order].sorted_indices() for row in self._rows]

    def _faces(self, bounding: Factor) -> tuple[Faces, Indices]:
        """The boundary of one factor times all of the others, and the factor's own entry at each of these."""
        counts = [len(factor.boundary.node if factor is bounding else factor.gather) for factor in self._factors]
        grid, faces = np.indices(counts).reshape(len(counts), -1), bounding.boundary
        parts = []
        for factor, own in zip(self._factors, grid, strict=True):
            if factor is bounding:
                parts.append((faces.node[own], faces.weights[own], faces.normals[:, own], faces.points[:, own]))
            else:
                points = factor.nudged(ALONG_FACE)[:, own]
                parts.append((own, factor.weights[own], np.zeros_like(points), points))
        nodes, weights, normals, positions = zip(*parts, strict=True)
        node = np.argsort(self._order)[np.ravel_multi_index(nodes, [len(each.gather) for each in self._factors])]
        entries = grid[self._factors.index(bounding)]
        vectors = np.vstack(normals)[self._rows], np.vstack(positions)[self._rows]
        return Faces(node, np.prod(weights, axis=0), *vectors, faces.size[entries]), entries
