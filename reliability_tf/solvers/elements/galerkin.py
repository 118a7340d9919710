"""Galerkin's method on spectral elements, for second-order equations in a plane or a solid.

The user gives no weak form. Second derivatives and derivatives of fluxes are therefore taken by the mesh's weak
divergence, so that the weighted sum of the residuals is the weak form, with the solution's own flux on the boundary.
`BoundaryFlux` then exchanges that for the flux that the conditions ask for.
"""

from collections.abc import Mapping
from functools import reduce
from itertools import product
from operator import matmul

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...base.arrays import Array, Indices
from ...equations.points import Derivative
from ..formulation import Formulation
from ..pde.assembly import Assembly, Block, Collocated, State, linearised
from ..pde.discretisation import Discretisation, boundary_conditions, check_size
from ..pointwise import Pointwise
from ..scheme import TooLarge
from .boundary_flux import BoundaryFlux, Principal
from .layout import Layout
from .space import ElementSpace

_DEGREE = {2: 4, 3: 3}  # by dimension; measured, as the cheapest way to errors of 1e-4
_BESIDE = 1e-7  # of the domain: enough to tell elements apart, and within what counts as on the boundary
_MOST_IN_A_SOLID = 40_000  # unknowns; the factors then take about 1 GiB


class Galerkin(Discretisation):
    """The user's fields are continuous. A flux has its own values in each element, and is eliminated."""

    def __init__(self, formulation: Formulation, level: int) -> None:
        problem, names, conditions = formulation.problem, formulation.space, boundary_conditions(formulation)
        degree, equations = _DEGREE[len(names)], formulation.equations
        layout = Layout(
            problem.domain,
            names,
            formulation.knots,
            problem.periodic,
            level,
            degree=degree,
            boundary_layers=formulation.time is not None,
            places=[condition.at for condition in conditions],
        )
        nodes, mixed = layout.size, any(len(set(by) & {*names}) > 1 for _, by in equations.uses)
        reach = (degree + 1) ** 2 * (len(names) - 1) if mixed or problem.domain.shapes else 2 * degree * len(names)
        check_size(nodes * len(problem.fields), 2 * nodes * reach * len(equations.pairs))
        if len(names) == 3 and (unknowns := nodes * len(problem.fields)) > _MOST_IN_A_SOLID:
            raise TooLarge(
                f"The mesh would have {unknowns:,} unknowns, and the limit in a solid is {_MOST_IN_A_SOLID:,}. Use a "
                "symmetry, or fewer fields, edges or breaks, or call your own solver through rt.external_program."
            )
        mesh = self._mesh = ElementSpace(layout)
        local = len(mesh.gather)
        super().__init__(
            formulation, dict.fromkeys(problem.fields, mesh.size) | dict.fromkeys(formulation.fluxes, local)
        )

        self.description = f"{local // (degree + 1) ** len(names):,} spectral elements of degree {degree}"
        self.edges, self.nodes = mesh.edges, dict(zip(names, mesh.inner_points, strict=True))
        self.eliminated = local * len(formulation.fluxes)
        self._gathering = sparse.csr_array((np.ones(local), mesh.gather, np.arange(local + 1)))
        self._inside = self._at(equations, self.nodes, slice(None))
        own = [np.arange(local) if name in formulation.fluxes else mesh.gather for name in formulation.fields]
        self.equation_rows = np.array(
            [each + part.start for each, part in zip(own, self.unknowns.values(), strict=True)]
        )
        weights = np.broadcast_to(mesh.weights, self.equation_rows.shape)
        blocks = [Block(self.equation_rows, weights, equations.pairs, self._inside.matrices, self._inside.orders)]
        self._boundaries = [*self._on_faces(conditions), *self._elsewhere(conditions)]
        self.assembly = Assembly([*blocks, *(each.block(self.equation_rows) for each in self._boundaries)], self.size)

    def linearised(self, state: State) -> tuple[Array, Array]:
        sets = [self._inside, *(each for boundary in self._boundaries for each in boundary.conditions)]
        inside = next(parts := iter(linearised(sets, state)))
        fluxes = [each.linearised([next(parts) for _ in each.conditions], inside.slopes) for each in self._boundaries]
        return self.assembly.gathered([inside, *fluxes])

    def at_points(self, field: str, derivative: Derivative, points: Mapping[str, Array]) -> sparse.csr_array:
        """A derivative is the mean of the elements that meet there. One of them alone could hide a singular corner."""
        mesh, names = self._mesh, self.formulation.space
        places = np.array([points[name] for name in names])
        steps = [_BESIDE * np.ptp(mesh.edges[name]) * np.array([-1, 1]) for name in names]
        offsets = np.array(list(product(*steps))) if derivative else np.zeros((1, len(names)))
        nodes, weights = mesh.interpolation((places[:, :, None] + offsets.T[:, None]).reshape(len(names), -1))
        inside = np.isfinite(weights[:, :1]).reshape(-1, len(offsets))
        weights = (
            np.nan_to_num(weights).reshape(len(inside), -1) / np.where(inside.any(1), inside.sum(1), np.nan)[:, None]
        )
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        values = sparse.csr_array((weights.ravel(), nodes.ravel(), starts), (len(weights), len(mesh.gather)))
        return reduce(matmul, [values, *(mesh.gradient[names.index(name)] for name in derivative), self._gathering])

    def at_nodes(self, field: str, derivative: Derivative) -> sparse.csr_array:
        mesh, axes = self._mesh, [self.formulation.space.index(name) for name in derivative]
        if field in self.formulation.fluxes:
            return mesh.divergence[axes[0]] if axes else sparse.eye_array(len(mesh.gather), format="csr")
        if len(axes) != 2:
            return reduce(matmul, [*(mesh.gradient[axis] for axis in axes), self._gathering])
        orders = {tuple(axes), tuple(axes[::-1])}
        return sum(mesh.divergence[a] @ (mesh.gradient[b] @ self._gathering) for a, b in orders) / len(orders)

    def projected(self, field: str, values: Array) -> Array:
        if field in self.formulation.fluxes:
            return values
        weights = self._mesh.weights[:, None]
        return (self._gathering.T @ (weights * values)) / (self._gathering.T @ weights)

    def measure(self, field: str) -> Array:
        return self.at_nodes(field, ()).T @ self._mesh.weights

    def _at(self, function: Pointwise, points: Mapping[str, Array], nodes: Indices | slice) -> Collocated:
        matrices = {use: self.at_nodes(*use)[nodes] for use in self.spatial_uses(function)}
        return self.collocated(function, points, matrices)

    def _on_faces(self, conditions: list[Pointwise]) -> list[BoundaryFlux]:
        """One for each set of conditions that hold together."""
        faces, found = self._mesh.boundary, []
        holding = np.array([self._mesh.on(condition.at) for condition in conditions], bool)
        for together in np.unique(holding, axis=1).T if holding.size else ():
            entries = np.flatnonzero((together == holding.T).all(axis=1))
            points, nodes = (
                dict(zip(self.formulation.space, faces.points[:, entries], strict=True)),
                faces.node[entries],
            )
            own = [self._at(conditions[index], points, nodes) for index in np.flatnonzero(together)]
            geometry = faces.weights[entries], faces.size[entries], faces.normals[:, entries]
            found.append(BoundaryFlux(Principal(self.formulation), own, nodes, *geometry))
        return found

    def _elsewhere(self, conditions: list[Pointwise]) -> list[BoundaryFlux]:
        """Supports at points, on edges and on inner planes."""
        mesh, names, found = self._mesh, self.formulation.space, []
        for condition in (each for each in conditions if not mesh.on(each.at).any()):
            nodes = mesh.nodes_at(condition.at)
            own = [self._at(condition, dict(zip(names, mesh.points[:, nodes], strict=True)), nodes)]
            thickness = 1 / np.max([abs(each[nodes]).sum(axis=1) for each in mesh.gradient], axis=0)
            weights = mesh.weights[nodes] / thickness
            found.append(BoundaryFlux(Principal(self.formulation), own, nodes, weights, thickness, None))
        return found


def suits_galerkin(formulation: Formulation) -> bool:
    """Each field is of second order in every direction or is not differentiated, and the conditions match that."""
    equations, names, fluxes = formulation.equations, formulation.space, formulation.fluxes
    if len(names) not in _DEGREE or equations.count != len(formulation.fields):
        return False
    principal, own = Principal(formulation), len(formulation.problem.fields)
    for row, use in equations.pairs:
        field, derivative = equations.uses[use]
        order = sum(map(derivative.count, names))
        nested = row >= own and field in fluxes and (field != formulation.fields[row] or bool(derivative))
        timed = order == 2 - (field in fluxes) and order < len(derivative)
        if nested or timed or order > (1 if row >= own or field in fluxes else 2):
            return False
        if order and field not in fluxes and not all(principal.has(field, name) for name in names):
            return False
    conditions = boundary_conditions(formulation)
    if not principal.fields or any(sum(map(by.count, names)) > 1 for each in conditions for _, by in each.uses):
        return False
    return all(_are_matched(formulation, principal, condition, conditions) for condition in conditions)


def _are_matched(formulation: Formulation, principal: Principal, one: Pointwise, conditions: list[Pointwise]) -> bool:
    """Whether each of the conditions that hold where this one does can have a field of its own."""
    ((key, place), *others), domain = one.at.items(), formulation.problem.domain
    if others or (key in domain and (place not in domain[key] or key in formulation.problem.periodic)):
        return not any(set(by) & {*formulation.space} for _, by in one.uses)
    if key in domain:
        together = [each for each in conditions if each.at == one.at]
    else:
        piece = place.pieces[0]
        share = (piece.low + piece.high) / 2
        on_shape = (each for each in conditions if list(each.at) == [key])
        together = [
            each
            for each in on_shape
            if any(p.curve == piece.curve and p.low <= share < p.high for p in each.at[key].pieces)
        ]
    reads = [
        [any(i == row and each.uses[j][0] == field for i, j in each.pairs) for field in principal.fields]
        for each in together
        for row in range(each.count)
    ]
    return csgraph.structural_rank(sparse.csr_array(np.array(reads, float))) == len(principal.fields) == len(reads)
