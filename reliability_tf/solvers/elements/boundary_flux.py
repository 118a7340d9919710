"""Any condition on a second-order system, as a flux through the boundary.

Let c be the conditions' residuals, and n·A·n the derivative of the equations' normal flux by the fields' normal
derivatives. Those have to change by δ = (∂c/∂uₙ + εh ∂c/∂u)⁻¹ c for the conditions to hold, which changes the flux by
n·A·n δ. That is the natural condition if c holds a normal derivative, and a consistent penalty if it does not, so a
roller or a sliding edge needs no case of its own.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.arrays import Array, Indices
from ..formulation import Formulation
from ..pde.assembly import Block, Collocated
from ..pointwise import Linearised

_SOFTNESS = 1e-6  # ε: far below any error of the mesh, and far enough above rounding for a roller's free direction


class Principal:
    """The terms of second order in space, whether written out or as the derivative of a flux.

    Attributes:
        fields: Those that have such terms.
        equations: The same, by index.
    """

    def __init__(self, formulation: Formulation) -> None:
        self.space = formulation.space
        self._terms = list(self._found(formulation))
        self.fields = sorted({field for _, field, _, _ in self._terms})
        self.equations = sorted({row for row, _, _, _ in self._terms})

    def has(self, field: str, coordinate: str) -> bool:
        return any(own == field and by == (coordinate, coordinate) for _, own, by, _ in self._terms)

    def along(self, slopes: Array, normals: Array | None) -> Array:
        """n·A·n, `(points, samples, equations, fields)`, or the sum over the axes if there is no normal."""
        found = np.zeros((*slopes.shape[1:], len(self.equations), len(self.fields)))
        for row, field, by, pairs in self._terms:
            a, b = map(self.space.index, by)
            share = float(a == b) if normals is None else (normals[a] * normals[b])[:, None]
            # A flux's own equation is the flux less its expression.
            factor = slopes[pairs[0]] if len(pairs) == 1 else -slopes[pairs[0]] * slopes[pairs[1]]
            found[..., self.equations.index(row), self.fields.index(field)] += share * factor
        return found

    def _found(self, formulation: Formulation) -> Iterator[tuple[int, str, tuple[str, ...], tuple[int, ...]]]:
        """Each term's equation, field and two coordinates, and the pairs whose slopes multiply to its coefficient."""
        equations = formulation.equations
        pairs = [(index, row, *equations.uses[use]) for index, (row, use) in enumerate(equations.pairs)]
        for index, row, field, by in (pair for pair in pairs if set(pair[3]) <= {*self.space}):
            if field not in formulation.fluxes and len(by) == 2:
                yield row, field, by, (index,)
            if field in formulation.fluxes and len(by) == 1:
                for inner, defining, read, within in pairs:
                    if defining == formulation.fields.index(field) and len(within) == 1 and within[0] in self.space:
                        yield row, read, (*by, *within), (index, inner)


class BoundaryFlux:
    """For conditions that hold together at some local nodes. Without normals they are supports."""

    def __init__(
        self,
        principal: Principal,
        conditions: Sequence[Collocated],
        nodes: Indices,
        weights: Array,
        thickness: Array,
        normals: Array | None,
    ) -> None:
        self._principal, self.conditions, self._nodes = principal, conditions, nodes
        self._weights, self._thickness, self._normals = weights, thickness, normals
        # Across all the conditions: each pair's residual, and what it is differentiated by.
        firsts = np.cumsum([0, *(each.function.count for each in conditions)])
        self._pairs = [
            (first + row, *each.function.uses[use])
            for first, each in zip(firsts, conditions, strict=False)
            for row, use in each.function.pairs
        ]

    def block(self, equation_rows: Indices) -> Block:
        rows = equation_rows[self._principal.equations][:, self._nodes]
        uses = [(each.matrices[use], each.orders[use]) for each in self.conditions for _, use in each.function.pairs]
        pairs = [(row, use) for row in range(len(rows)) for use in range(len(uses))]
        return Block(rows, np.broadcast_to(-self._weights, rows.shape), pairs, *zip(*uses, strict=True))

    def linearised(self, parts: Sequence[Linearised], inside: Array) -> Linearised:
        """The factor of the conditions is held fixed. Its own change multiplies c, which is nearly zero."""
        residuals, slopes = (np.concatenate([part[index] for part in parts]) for index in (0, 1))
        principal = self._principal
        response = np.zeros((*residuals.shape[1:], len(residuals), len(principal.fields)))
        for (row, field, by), slope in zip(self._pairs, slopes, strict=True):
            if field in principal.fields:
                axes = [principal.space.index(name) for name in by if name in principal.space]
                share = self._normals[axes[0]] if axes and self._normals is not None else _SOFTNESS * self._thickness
                response[..., row, principal.fields.index(field)] += share[:, None] * slope
        factors = principal.along(inside[:, self._nodes], self._normals) @ _inverse(response)
        factors = factors.transpose(2, 3, 0, 1)
        spread = factors[:, [row for row, _, _ in self._pairs]] * slopes
        return Linearised((factors * residuals).sum(axis=1), spread.reshape(-1, *slopes.shape[1:]))


def _inverse(matrices: Array) -> Array:
    """NaN where there is none. The rows are scaled first, as a penalty and a traction differ by many decades."""
    if matrices.shape[-2:] == (1, 1):
        return 1 / matrices
    scales = 1 / np.abs(matrices).max(axis=-1, keepdims=True)
    scaled = matrices * scales
    usable = np.isfinite(scaled).all(axis=(-2, -1))
    if square := scaled.shape[-2] == scaled.shape[-1]:
        usable &= np.linalg.det(scaled) != 0
    inverses = np.full(scaled.swapaxes(-2, -1).shape, np.nan)
    inverses[usable] = np.linalg.inv(scaled[usable]) if square else np.linalg.pinv(scaled[usable])
    return inverses * scales.swapaxes(-2, -1)
