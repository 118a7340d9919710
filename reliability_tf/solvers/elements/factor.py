"""What the mesh of an interval and the mesh of a shape have in common. A domain's mesh is a product of those."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...base.arrays import Array, Indices, Mask
from ...geometry.domain import Place

# Of an element. Both are chosen far above rounding and far below the error of any mesh.
INTO_ELEMENT = 1e-9
ALONG_FACE = 1e-7
# Of the terms that an entry is the sum of. Chosen above the rounding in the Jacobians of small elements.
ROUNDING = 1e-12


class Faces(NamedTuple):
    """An entry for each node of each boundary face."""

    node: Indices  # local
    weights: Array  # of the surface quadrature
    normals: Array  # outward and of unit length, a row for each coordinate
    points: Array  # moved a little toward the face's centre, so that they belong to one piece of the boundary
    size: Array  # the element's thickness along the normal


class Factor(ABC):
    """Elements in one or two coordinates, with the attributes that `ElementSpace` describes."""

    names: tuple[str, ...]
    shape: tuple[int, int]  # the numbers of elements, and of nodes in each
    size: int
    gather: Indices
    points: Array
    weights: Array
    gradient: list[sparse.csr_array]
    boundary: Faces
    edges: dict[str, Array]

    @abstractmethod
    def nudged(self, share: float) -> Array:
        """The local nodes, moved by this share of their element toward its centre."""

    @abstractmethod
    def on(self, place: Place) -> Mask:
        """Which entries of `boundary` are on the place."""

    @abstractmethod
    def at(self, place: Place) -> Mask:
        """Which local nodes are on the place. All are, if it fixes none of these coordinates."""

    @abstractmethod
    def locate(self, points: Array) -> tuple[Indices, Array]:
        """Each point's element, and a row of the weights of its nodes, which are NaN for a point outside."""

    def average(self) -> sparse.csr_array:
        """Q M⁻¹ Qᵀ W, which gives coincident nodes their weighted mean."""
        local = np.arange(len(self.gather))
        shares = self.weights / np.bincount(self.gather, self.weights)[self.gather]
        scatter = sparse.csr_array((np.ones(len(local)), (local, self.gather)))
        return scatter @ sparse.csr_array((shares, (self.gather, local)))

    def jumps(self, axis: int) -> sparse.csr_array:
        """Q M⁻¹ Qᵀ (B - Dᵀ W - W D), which is what the weak divergence adds to the derivative in each element."""
        weighted = sparse.diags_array(self.weights) @ self.gradient[axis]
        faces = self.boundary
        outflow = sparse.csr_array((faces.weights * faces.normals[axis], (faces.node, faces.node)), weighted.shape)
        rest = without_rounding(outflow - weighted - weighted.T, abs(outflow) + abs(weighted) + abs(weighted.T))
        return self.average() @ sparse.diags_array(1 / self.weights) @ rest


def without_rounding(matrix: sparse.sparray, magnitudes: sparse.sparray) -> sparse.csr_array:
    """Drops the entries that are tiny beside the `magnitudes` of the terms that they were summed from."""
    kept = sparse.csr_array(matrix.multiply(abs(matrix) > ROUNDING * magnitudes))
    kept.eliminate_zeros()
    return kept
