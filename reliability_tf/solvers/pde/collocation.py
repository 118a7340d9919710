"""Collocation with B-splines, for equations of any order.

In one coordinate it is that of de Boor and Swartz (1973): the equations hold at Gauss points, and each field has just
the continuity that its order asks for. In more, the splines are as smooth as can be, and the residuals are least
squares. A shape then lies inside the splines' box, with points in it and on its boundary.
"""

import math
from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...base.arrays import Array
from ...equations.points import Derivative
from ...geometry.boundaries import Boundary, points_on
from ...geometry.domain import Place
from ..formulation import Formulation
from ..pointwise import Pointwise
from .assembly import Assembly, Block, Collocated, State, linearised
from .discretisation import Discretisation, boundary_conditions, check_size
from .least_squares import check_corners, corner_weights
from .linear import Solve
from .splines import Splines, gauss_points, subdivided, tensor_matrix
from .structure import orders_along

Points = dict[str, Array]

_GAUSS = 4  # points a cell and coordinate. In one coordinate the order is then 8 at the edges, and 4 + m elsewhere
_CELLS = {1: 4, 2: 3, 3: 2}  # a side at level 0, by the number of coordinates
_SMALLEST_CELL = {1: 1e-9, 2: 1e-7, 3: 1e-4}  # of the range, by order; 1e-3 above. Rounding grows as its power
_EMPHASIS = 2.0  # chosen: enough to move a compromise between rows, and too little to cost accuracy
_ACROSS_A_HOLE = 6  # cells; measured on a clamped ring, which is 0.1% off with 7 and has the wrong sign with 4
_MOST_LINES = 64  # breaks along one of several coordinates; more come from a table, and are left to refinement


class Collocation(Discretisation):
    def __init__(self, formulation: Formulation, level: int) -> None:
        self.formulation, self._domain, self._space = formulation, formulation.problem.domain, formulation.space
        check_corners(formulation)
        self._orders = {name: orders_along(formulation, name) for name in self._space}
        self.edges = {name: self._edges(name, level) for name in self._space}
        self._bases = {field: self._basis(index) for index, field in enumerate(formulation.fields)}
        sizes = {field: math.prod(basis.size for basis in bases) for field, bases in self._bases.items()}
        cells = math.prod(len(edges) - 1 for edges in self.edges.values())
        support = max(math.prod(basis.degree + 1 for basis in bases) for bases in self._bases.values())
        entries = cells * _GAUSS ** len(self._space) * support * len(formulation.equations.pairs)
        check_size(sum(sizes.values()), entries)
        super().__init__(formulation, sizes)
        self._projections: dict[str, tuple[sparse.csr_array, Solve]] = {}

        fitted = " by least squares" if len(self._space) > 1 else ""
        self.description = f"spline collocation{fitted} on {cells:,} cells"
        self._sets = [self._at(formulation.equations, self._points({}, _GAUSS)[0])]
        rows = [np.arange(self._sets[0].size * formulation.equations.count).reshape(formulation.equations.count, -1)]
        weights = [np.ones(rows[0].shape)]
        for collocated, wanted in self._other_rows():
            self._sets.append(collocated)
            # A residual that is not wanted adds nothing, to a row that exists anyway.
            numbers = max(each.max() for each in rows) + np.cumsum(wanted).reshape(wanted.shape)
            rows.append(numbers)
            weights.append(wanted.astype(float))
        blocks = [
            Block(own, weight, each.function.pairs, each.matrices, each.orders)
            for each, own, weight in zip(self._sets, rows, weights, strict=True)
        ]
        self.assembly, self.equation_rows = Assembly(blocks, self.size), rows[0]
        # If the rows can all be met their weights do not matter. If not, other weights at each level make that show.
        self.emphasis = np.ones(self.assembly.shape[0])
        self.emphasis[rows[0]] = _EMPHASIS ** ((-1.0) ** (level + np.arange(len(rows[0])))[:, None])
        for each, own in zip(self._sets, rows, strict=True):
            if len(self._space) > 1 and len(each.function.at) < 2:  # a support at a corner keeps its weight
                self.emphasis[own] *= corner_weights(formulation, each.coordinates)
        if self._domain.shapes:
            parts = [self.at_nodes(field, ()).max(axis=0).toarray().ravel() for field in formulation.fields]
            self.relevance = np.concatenate(parts)

    def linearised(self, state: State) -> tuple[Array, Array]:
        return self.assembly.gathered(linearised(self._sets, state))

    def at_points(self, field: str, derivative: Derivative, points: Mapping[str, Array]) -> sparse.csr_array:
        space = self._space
        return tensor_matrix(self._bases[field], [points[name] for name in space], [*map(derivative.count, space)])

    def at_nodes(self, field: str, derivative: Derivative) -> sparse.csr_array:
        return self.at_points(field, derivative, self.nodes)

    def projected(self, field: str, values: Array) -> Array:
        if field not in self._projections:
            self._projections[field] = self._projection(field)
        weighted, solve = self._projections[field]
        return solve(weighted @ values)

    @cached_property
    def nodes(self) -> Points:  # type: ignore[override]
        return self._quadrature[0]

    @cached_property
    def _quadrature(self) -> tuple[Points, Array]:
        highest = max(basis.degree for bases in self._bases.values() for basis in bases)
        return self._points({}, highest + 1 if len(self._space) == 1 else _GAUSS + 1)

    def measure(self, field: str) -> Array:
        return self.at_nodes(field, ()).T @ self._quadrature[1]

    def _projection(self, field: str) -> tuple[sparse.csr_array, Solve]:
        values = self.at_nodes(field, ())
        weighted = values.T @ sparse.diags_array(self._quadrature[1])
        mass = weighted @ values
        # A function that barely reaches into a shape would leave it singular.
        floor = sparse.diags_array(1e-13 * mass.diagonal() + (mass.diagonal() == 0))
        return weighted, splu((mass + floor).tocsc()).solve

    def _edges(self, name: str, level: int) -> Array:
        (low, high), knots = self._domain[name], self.formulation.knots[name]
        supports = [each.at[name] for each in self.formulation.conditions if name in each.at]
        if len(self._space) > 1:
            fixed = np.unique([low, high, *supports, *(knots if len(knots) <= _MOST_LINES else ())])
            # Splines that reach across a hole tie its sides together, and levels that all do so can seem to agree.
            holes = [
                hole.region.extents[pair.index(name)]
                for pair, shape in self._domain.shapes.items()
                for hole in (shape.holes if name in pair else ())
            ]
            growth = 2**level if len(self._space) == 2 and not holes else 1.5**level
            cells = max(_CELLS[len(self._space)], _ACROSS_A_HOLE * (high - low) / min(holes, default=np.inf))
            return subdivided(fixed, math.ceil(cells * growth), math.ceil(1 + growth / 2))
        cells, smallest = _CELLS[1] * 2**level, _SMALLEST_CELL.get(max(self._orders[name].fields), 1e-3)
        layers = 0 if name in self.formulation.problem.periodic else min(2 + level, -math.log(cells * smallest, 3))
        return subdivided(np.unique([low, high, *supports, *knots]), cells, 2**level, max(int(layers), 0))

    def _basis(self, index: int) -> list[Splines]:
        bases = []
        for name, edges in self.edges.items():
            order, periodic = self._orders[name].fields[index], name in self.formulation.problem.periodic
            if len(self._space) == 1:
                bases.append(Splines(edges, _GAUSS + order - 1, _GAUSS, periodic))
                continue
            degree = max(each.fields[index] for each in self._orders.values()) + _GAUSS - 1
            rough = np.isin(edges, self.formulation.knots[name])
            bases.append(Splines(edges, degree, np.where(rough, degree + 1 - order, 1), periodic))
        return bases

    def _at(self, function: Pointwise, points: Points) -> Collocated:
        return self.collocated(
            function, points, {use: self.at_points(*use, points) for use in self.spatial_uses(function)}
        )

    def _other_rows(self) -> list[tuple[Collocated, Array]]:
        """Each set of points, and which residuals count at each."""
        sets = []
        for condition in boundary_conditions(self.formulation):
            collocated = self._at(condition, self._points(condition.at, 2 * _GAUSS)[0])
            sets.append((collocated, np.ones((condition.count, collocated.size), bool)))
        offsets = np.array(self._orders[self._space[0]].equations)
        if len(self._space) == 1 and offsets.any() and not self.formulation.problem.periodic:
            # An equation that had to be differentiated lost a constant each time, which one more point restores.
            edges = self.edges[self._space[0]]
            points = np.interp(np.array([0.5, 0.2, 0.8, 0.45, 0.55, 0.15])[: offsets.max()], (0, 1), edges[:2])
            collocated = self._at(self.formulation.equations, {self._space[0]: points})
            sets.append((collocated, offsets[:, None] > np.arange(offsets.max())))
        return sets

    def _points(self, at: Place, count: int) -> tuple[Points, Array]:
        """Gauss points of a place, `count` a cell, and their weights."""
        factors: list[tuple[Points, Array]] = []
        on_boundaries = {name: pair for pair in self._domain.shapes if pair in at for name in pair}
        for name in self._space:
            if name in at:
                factors.append(({name: np.array([at[name]])}, np.ones(1)))
            elif name not in on_boundaries:
                nodes, weights = gauss_points(self.edges[name], count)
                factors.append(({name: nodes}, weights))
            elif name == (pair := on_boundaries[name])[0]:
                cell = min(np.diff(self.edges[each]).mean() for each in pair)
                counts = [count * math.ceil(piece.length / cell) for piece in at[pair].pieces]
                parts = [
                    points_on(Boundary((piece,)), (np.arange(size) + 0.5) / size)[0]
                    for piece, size in zip(at[pair].pieces, counts, strict=True)
                ]
                factors.append((dict(zip(pair, np.hstack(parts), strict=True)), np.ones(sum(counts))))
        points, weights = reduce(_product, factors)
        for pair, shape in self._domain.shapes.items():
            if pair not in at:
                inside = shape.contains(*(points[name] for name in pair))
                points, weights = {name: values[inside] for name, values in points.items()}, weights[inside]
        return points, weights


def _product(first: tuple[Points, Array], second: tuple[Points, Array]) -> tuple[Points, Array]:
    points = {name: values.repeat(len(second[1])) for name, values in first[0].items()}
    points |= {name: np.tile(values, len(first[1])) for name, values in second[0].items()}
    return points, np.outer(first[1], second[1]).ravel()
