"""The weighted residuals of a spline for each of some input samples, and their banded normal equations."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ...base.arrays import Array
from .mesh import Mesh, Rule
from .sizes import Sizes

# As shares of the diagonal, tried in turn. The first is a few roundings; the rest are for a matrix that is singular.
_DAMPINGS = (2e-15, 1e-13, 1e-11, 1e-8, 1e-4)
_OF_RESIDUAL = 1e-4  # counts as a part of its equation, for where the slopes vanish. Chosen: more would ignore a pulse
_DEPENDENT = 1e-8  # of an equation, if the others leave less. Chosen: its digits below that are mostly rounding


class _Linearised(NamedTuple):
    """Of one term. The last axes are by cell, point and sample, and those of `slopes` then by field."""

    weights: Array  # (equations, equations, ...)
    residuals: Array  # (equations, ...)
    slopes: Array  # (equations, orders, ...)


class SampleSystems:
    """Coefficients, and changes of them, are by B-spline, sample and field.

    A sample is not `defined` if any of its residuals or slopes is not finite. Those points are left out.
    """

    def __init__(self, mesh: Mesh, values: Array, coefficients: Array, sizes: Sizes) -> None:
        self._mesh, self._values, self._shape = mesh, values, coefficients.shape
        self.defined = np.ones(values.shape[1], bool)
        self._terms = [self._linearised(term, coefficients, sizes) for term in range(len(mesh.rules))]
        self.residuals = [each.residuals for each in self._terms]
        self._factorise()

    def residuals_at(self, coefficients: Array) -> list[Array]:
        """With the same weights."""
        found = []
        for term, (weights, residuals, _) in enumerate(self._terms):
            plain = self._mesh.equations.residuals(term, self._points(term), self._whole_net(term, coefficients))
            plain = np.where(weights.any(axis=0), plain.reshape(residuals.shape), 0)
            found.append(np.einsum("eg...,g...->e...", weights, plain))
        return found

    def predicted(self, change: Array) -> list[Array]:
        """The residuals of the linearised equations after this change."""
        return [
            residuals + np.einsum("eo...f,o...f->e...", slopes, self._net(term, change).reshape(slopes.shape[1:]))
            for term, (_, residuals, slopes) in enumerate(self._terms)
        ]

    def pull_back(self, residuals: list[Array]) -> Array:
        """Jᵀ times these."""
        total = np.zeros(self._shape)
        for rule, each, vector in zip(self._mesh.rules, self._terms, residuals, strict=True):
            pulled = np.einsum("eo...f,e...->o...f", each.slopes, vector)
            total += (rule.evaluate.T @ pulled.reshape(rule.evaluate.shape[0], -1)).reshape(self._shape)
        return total

    def times(self, change: Array) -> Array:
        """The normal matrix times it."""
        below = self._mesh.diagonals - 1
        inner = blas.dtbmv(below, self._factor, self._flat(change), lower=1, trans=1)
        return self._shaped(blas.dtbmv(below, self._factor, inner, lower=1, overwrite_x=1))

    def solve(self, gradient: Array) -> Array:
        return self._shaped(lapack.dpbtrs(self._factor, self._flat(gradient), lower=1)[0])

    def noise_response(self, rng: np.random.Generator) -> Array:
        """The change that would answer random residuals of size one."""
        noise = rng.standard_normal(self._factor.shape[1])
        return self._shaped(blas.dtbsv(self._mesh.diagonals - 1, self._factor, noise, lower=1, trans=1))

    def undetermined(self, change: Array) -> Array:
        """The part of a change that the damping decides, and not the equations."""
        return self.solve(self._shaped(self._damping) * change)

    def _linearised(self, term: int, coefficients: Array, sizes: Sizes) -> _Linearised:
        rule, (_, samples, fields) = self._mesh.rules[term], self._shape
        net = self._whole_net(term, coefficients)
        residuals, slopes = self._mesh.equations.linearised(term, self._points(term), net)
        slopes = slopes[:, rule.read]
        residuals = residuals.reshape(len(residuals), *rule.roots.shape, samples)
        slopes = slopes.reshape(*slopes.shape[:2], *residuals.shape[1:], fields)
        if not (finite := np.isfinite(residuals.sum(axis=0) + slopes.sum(axis=(0, 1)) @ np.ones(fields))).all():
            self.defined &= finite.all(axis=(0, 1))
            residuals, slopes = np.where(finite, residuals, 0), np.where(finite[..., None], slopes, 0)
        parts = slopes * (rule.units[:, :, None] * sizes.local[rule.cells[sizes.row]])[:, :, None, None]
        parts = np.moveaxis(parts, -1, 2).reshape(len(residuals), -1, *residuals.shape[1:])
        weights = (
            _whitening(np.concatenate([parts, _OF_RESIDUAL * residuals[:, None]], axis=1)) * rule.roots[:, :, None]
        )
        weighted = np.einsum("eg...,g...->e...", weights, residuals)
        return _Linearised(weights, weighted, np.einsum("egcqs,gocqsf->eocqsf", weights, slopes))

    def _factorise(self) -> None:
        """The samples' matrices, end to end, are one banded matrix."""
        band = sum(_normal_band(rule, each.slopes) for rule, each in zip(self._mesh.rules, self._terms, strict=True))
        band = np.nan_to_num(np.transpose(band).reshape(-1, self._mesh.diagonals), posinf=0, neginf=0)
        diagonal = band[:, 0].copy()
        for damping in _DAMPINGS:
            self._damping = np.where(diagonal > 0, damping * diagonal, 1)
            band[:, 0] = diagonal + self._damping
            self._factor, failed = lapack.dpbtrf(band.T, lower=1)
            if not failed:
                return
        self._factor, self.defined = np.eye(self._mesh.diagonals, 1).repeat(len(band), 1), self.defined & False

    def _points(self, term: int) -> Array:
        coordinates = self._mesh.rules[term].coordinates
        return np.vstack([coordinates.repeat(self._shape[1], axis=1), np.tile(self._values, coordinates.shape[1])])

    def _net(self, term: int, coefficients: Array) -> Array:
        rule = self._mesh.rules[term]
        return (rule.evaluate @ coefficients.reshape(self._shape[0], -1)).reshape(len(rule.units), -1, self._shape[2])

    def _whole_net(self, term: int, coefficients: Array) -> Array:
        """With zeros for the orders that the term does not read."""
        net, read = self._net(term, coefficients), self._mesh.rules[term].read
        whole = np.zeros((len(read), *net.shape[1:]))
        whole[read] = net
        return whole

    def _flat(self, array: Array) -> Array:
        return array[self._mesh.sequence].transpose(1, 0, 2).ravel()

    def _shaped(self, flat: Array) -> Array:
        shaped = np.empty(self._shape)
        shaped[self._mesh.sequence] = flat.reshape(self._shape[1], self._shape[0], -1).transpose(1, 0, 2)
        return shaped


def squares(residuals: list[Array]) -> Array:
    """Each sample's loss."""
    return np.sum([np.einsum("ecqs,ecqs->s", each, each) for each in residuals], axis=0)


def by_cell(residuals: Array) -> Array:
    """The norm of one term's residuals, by cell and sample."""
    return np.sqrt(np.einsum("ecqs,ecqs->cs", residuals, residuals))


def _whitening(parts: Array) -> Array:
    """The combinations of the equations under which their parts are orthonormal at each point, by Gram and Schmidt.

    In a stiff system, the slow motion is a small difference of large equations. Weights alone would lose it.
    """
    count = len(parts)
    weights = np.zeros((count, count, *parts.shape[2:]))
    for row, own in enumerate(parts):
        weights[row, row] = 1
        norm = whole = np.sqrt(np.einsum("k...,k...->...", own, own))
        for earlier in range(row):
            shared = np.einsum("k...,k...->...", own, parts[earlier])
            own -= shared * parts[earlier]
            weights[row] -= shared * weights[earlier]
        if row:
            norm = np.maximum(np.sqrt(np.einsum("k...,k...->...", own, own)), _DEPENDENT * whole)
        inverse = np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0)
        own *= inverse
        weights[row] *= inverse
    return weights


def _normal_band(rule: Rule, slopes: Array) -> Array:
    """With a column for each sample."""
    equations, orders, cells, points, samples, fields = slopes.shape
    rows = rule.basis @ slopes.transpose(2, 3, 1, 0, 4, 5).reshape(cells, points, orders, -1)
    rows = rows.reshape(cells, points, -1, equations, samples, fields).transpose(4, 0, 1, 3, 2, 5)
    rows = rows.reshape(samples, cells, points * equations, -1)
    # With the same array on both sides, NumPy would take a path that is slow for small matrices.
    return rule.assemble @ (rows.transpose(0, 1, 3, 2).copy() @ rows).reshape(samples, -1).T
