"""What Newton's method and the time marching need of a discretisation in space."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import accumulate

import numpy as np
from scipy import sparse

from ...base.arrays import Array, Indices
from ...equations.points import Derivative
from ..formulation import Formulation
from ..pointwise import Pointwise
from ..scheme import TooLarge
from .assembly import Assembly, Collocated, State

# Either limit keeps a solve near 1 GiB. A plate in plane stress with 30,000 unknowns has errors of 1e-6.
MOST_UNKNOWNS, MOST_ENTRIES = 150_000, 15_000_000


class Discretisation(ABC):
    """Each field is a sum of basis functions that add up to one, and the unknowns are their coefficients.

    Attributes:
        unknowns: Each field's place among them.
        eliminated: How many of the last unknowns have a diagonal block, in as many last rows, and can be eliminated.
        emphasis: For least squares, the weight of each row once all are scaled alike.
        equation_rows: The rows of each of the formulation's equations.
        relevance: For each unknown, the greatest value of its basis function in the domain.
        edges: By coordinate, those of the cells.
        nodes: The points at which initial values are given to `projected`.
    """

    description: str
    assembly: Assembly
    equation_rows: Indices
    edges: Mapping[str, Array]
    nodes: Mapping[str, Array]
    eliminated = 0
    emphasis: Array | None = None

    def __init__(self, formulation: Formulation, sizes: Mapping[str, int]) -> None:
        self.formulation = formulation
        self.size = sum(sizes.values())
        ends = accumulate(sizes.values())
        self.unknowns = {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}
        self.relevance = np.ones(self.size)

    @abstractmethod
    def linearised(self, state: State) -> tuple[Array, Array]:
        """As `Assembly.gathered` gives it."""

    @abstractmethod
    def at_points(self, field: str, derivative: Derivative, points: Mapping[str, Array]) -> sparse.csr_array:
        """From the field's own unknowns to a derivative in space at any points."""

    @abstractmethod
    def at_nodes(self, field: str, derivative: Derivative) -> sparse.csr_array:
        """The same at `nodes`."""

    @abstractmethod
    def projected(self, field: str, values: Array) -> Array:
        """The field's unknowns that come nearest to these values at `nodes`, in the mean square."""

    @abstractmethod
    def measure(self, field: str) -> Array:
        """The integral of each of the field's basis functions."""

    def collocated(
        self, function: Pointwise, points: Mapping[str, Array], own: Mapping[tuple[str, Derivative], sparse.csr_array]
    ) -> Collocated:
        """`own` has the matrices for each field's own unknowns, by the field and its derivative in space."""
        time, matrices = self.formulation.time, []
        for field, derivative in function.uses:
            matrix = sparse.csr_array(own[field, self.in_space(derivative)])
            parts = matrix.data, matrix.indices + self.unknowns[field].start, matrix.indptr
            matrices.append(sparse.csr_array(parts, (matrix.shape[0], self.size)))
        return Collocated(function, points, matrices, [by.count(time or "") for _, by in function.uses])

    def in_space(self, derivative: Derivative) -> Derivative:
        return tuple(name for name in derivative if name != self.formulation.time)

    def spatial_uses(self, function: Pointwise) -> set[tuple[str, Derivative]]:
        return {(field, self.in_space(derivative)) for field, derivative in function.uses}


def boundary_conditions(formulation: Formulation) -> list[Pointwise]:
    return [condition for condition in formulation.conditions if formulation.time not in condition.at]


def check_size(unknowns: int, entries: int) -> None:
    if unknowns > MOST_UNKNOWNS or entries > MOST_ENTRIES:
        raise TooLarge(
            f"The mesh would have {unknowns:,} unknowns and about {entries:,} matrix entries; the limits are "
            f"{MOST_UNKNOWNS:,} and {MOST_ENTRIES:,}. Use a symmetry, or fewer fields, edges or breaks, or call your "
            "own solver through rt.external_program."
        )
