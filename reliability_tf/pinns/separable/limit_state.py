"""A limit state on spline fields, whose coefficients differ from sample to sample."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from ...base.arrays import Array
from ...equations.cells import DEGREE, Cells, Rows, edges_of, first_zeros, integrals, lowest_places
from ...equations.lines import Span
from ...equations.points import Derivative
from ...equations.problem import point_matrix
from ...equations.profiles import END_MARGIN
from ...equations.solution import ROW, Solution
from ...execution.samples import Samples
from ...networks.bsplines import rows_of
from ...problem.limit_state import as_values
from ..gauss_newton.context import Context
from ..gauss_newton.limit_state import StandardLimitState
from .ansatz import Separable

Coefficients = Callable[[Rows], Array]  # for these samples, by B-spline, sample and field

_BLOCK_VALUES = 2**18  # in the samples that are handled together. Chosen, to stay in cache
_NODES = chebyshev.chebpts1(DEGREE + 1)
_FROM_VALUES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))


class SplineLimitState(StandardLimitState):
    def __init__(self, context: Context, ansatz: Separable) -> None:
        super().__init__(context.problem.inputs)
        self._context, self._ansatz = context, ansatz

    def of(self, samples: Samples, change: Coefficients | None = None) -> Array:
        """With a `change` of the coefficients added."""
        problem, values = self._context.problem, self._context.problem.inputs.joint.stack(samples).T

        def coefficients(rows: Rows) -> Array:
            own = self._ansatz.coefficients(values[:, rows])
            return own + change(rows) if change else own

        fields = _Fields(self._context, self._ansatz, coefficients, values.shape[1])
        solution = Solution(
            samples, problem.domain, list(problem.fields), fields.at, False, lines=fields.line, knots=problem.knots
        )
        with np.errstate(all="ignore"):
            return as_values(self._context.limit_state(solution), fields.count)


@dataclass(frozen=True)
class _Fields:
    context: Context
    ansatz: Separable
    coefficients: Coefficients
    count: int

    def at(self, name: str, derivative: Derivative, values: Mapping[str, Array]) -> Array:
        equations, space = self.context.equations, self.ansatz.space
        orders, points = equations.orders_for([derivative]), point_matrix(equations.problem, values)
        samples, own = np.unique(np.asarray(values[ROW], np.intp), return_inverse=True)
        net, size = np.empty((len(orders), len(own), len(equations.problem.fields))), self._block(0)

        def fill(start: int) -> None:
            columns = np.flatnonzero((own >= start) & (own < start + size))
            located = (axis.locate(self.scaled(row, points[row, columns])) for row, axis in enumerate(space.axes))
            cells, shares = zip(*located, strict=True)
            near = self.coefficients(samples[start : start + size])[space.columns(cells), own[columns, None] - start]
            for index, order in enumerate(orders):
                basis = space.values(cells, shares, order) * np.prod(self.ansatz.scaling.factor[list(order)])
                net[index, columns] = np.einsum("nb,nbf->nf", basis, near)

        list(self.context.mapper(fill, range(0, len(samples), size)))
        return equations.field(name, derivative, points, net)

    def line(self, name: str, derivative: Derivative, along: str, at: Mapping[str, Array]) -> "_Line | None":
        """`None` for a field with a transform, which is no spline."""
        return (
            None
            if self.context.problem.fields[name]
            else _Line(partial(self._cells, name, derivative, along, at), self.count)
        )

    def scaled(self, row: int, positions: Array) -> Array:
        return (positions - self.ansatz.scaling.centre[row]) * self.ansatz.scaling.factor[row]

    def _block(self, cells: int) -> int:
        return max(_BLOCK_VALUES // (self.ansatz.weights[..., 0].size + cells * len(_NODES)), 16)

    def _cells(
        self, name: str, derivative: Derivative, along: str, at: Mapping[str, Array], span: Span
    ) -> Iterator[Cells]:
        problem, scaling, space = self.context.problem, self.ansatz.scaling, self.ansatz.space
        names, field = list(problem.domain), list(problem.fields).index(name)
        row = names.index(along)
        axis, edges = space.axes[row], edges_of(span, scaling.centre[row] + space.axes[row].edges / scaling.factor[row])
        nodes = self.scaled(row, edges[:-1, None] + np.outer(np.diff(edges), _NODES + 1) / 2)
        cells = axis.locate(nodes.mean(axis=1))[0][:, None]
        shares = ((nodes - axis.edges[cells]) / axis.widths[cells]).clip(0, 1)
        unit = np.prod([scaling.factor[names.index(each)] for each in derivative])
        series = _FROM_VALUES @ axis.values(cells, shares, derivative.count(along)) * unit
        to_series = rows_of(series, axis.first[cells, None] + np.arange(axis.degree + 1), axis.size)
        size = self._block(len(cells))

        def block(start: int) -> Cells:
            rows = np.arange(start, min(start + size, self.count))
            grid = np.moveaxis(self.coefficients(rows)[..., field].reshape(*space.shape, -1), row, 0)
            for other, fixed in enumerate(names):
                if other != row:
                    places = self.scaled(other, np.broadcast_to(at[fixed], self.count)[rows])
                    basis = space.axes[other].matrix(places, derivative.count(fixed)).toarray()
                    grid = np.einsum("ab...s,sb->a...s", grid, basis)
            starts, ends = np.tile(edges[:-1], len(rows)), np.tile(edges[1:], len(rows))
            return Cells(rows.repeat(len(cells)), starts, ends, (to_series @ grid).T.reshape(-1, len(_NODES)))

        return self.context.mapper(block, range(0, self.count, size))


@dataclass(frozen=True)
class _Line:
    """From the polynomial on each cell, with no scan."""

    cells: Callable[[Span], Iterator[Cells]]
    count: int

    def extreme(self, sign: int, span: Span, absolute: bool) -> Array:
        return sign * lowest_places(self.cells(span), self.count, sign, absolute)[0]

    def integral(self, span: Span, absolute: bool) -> Array:
        return integrals(self.cells(span), self.count, absolute)

    def first_root(self, span: Span) -> Array:
        margin = END_MARGIN * (span[1] - span[0])
        signs = np.sign(self.integral((span[0] + margin, span[0] + 2 * margin), False))
        return first_zeros(self.cells((span[0] + margin, span[1] - margin)), signs, span[0] + margin)[0]
