"""From residuals at points to a sparse system of equations, for a batch. Arrays have a column for each sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...base.arrays import Array, Indices
from ...execution.samples import Samples
from ..pointwise import Linearised, Pointwise


class State(NamedTuple):
    """The unknowns and their time derivatives, by order, for some samples at a time of their own."""

    derivatives: Sequence[Array]
    samples: Samples
    time: Mapping[str, Array]  # by the coordinate's name, if there is one


@dataclass(frozen=True)
class Collocated:
    """A function at some points.

    Attributes:
        matrices: For each of the function's uses, from the unknowns to that derivative in space at the points.
        orders: For each use, its order in time.
    """

    function: Pointwise
    coordinates: Mapping[str, Array]
    matrices: Sequence[sparse.csr_array]
    orders: Sequence[int]

    @property
    def size(self) -> int:
        return len(next(iter(self.coordinates.values())))

    def arguments(self, state: State) -> tuple[dict[str, Array], Array]:
        """The coordinates and the jets."""
        jets = np.empty((len(self.matrices), self.size, state.derivatives[0].shape[1]))
        for jet, matrix, order in zip(jets, self.matrices, self.orders, strict=True):
            jet[:] = matrix @ state.derivatives[order]
        return {**{name: values[:, None] for name, values in self.coordinates.items()}, **state.time}, jets


def linearised(sets: Sequence[Collocated], state: State) -> list[Linearised]:
    graph = sets[0].function.together_with([each.function for each in sets[1:]])
    return graph(state.samples, [each.arguments(state) for each in sets])


class Block(NamedTuple):
    """Where residuals at points go: equation `i` at point `k` adds, with `weights[i, k]`, to row `rows[i, k]`."""

    rows: Indices
    weights: Array
    pairs: Sequence[tuple[int, int]]
    matrices: Sequence[sparse.csr_array]
    orders: Sequence[int]


class Assembly:
    """The pattern is the same for every sample, so residuals and Jacobians are each one sparse product.

    Attributes:
        rows: With `columns`, the places of the Jacobian's entries, sorted by row and then by column.
    """

    def __init__(self, blocks: Sequence[Block], size: int) -> None:
        targets = np.concatenate([block.rows.ravel() for block in blocks])
        weights = np.concatenate([block.weights.ravel() for block in blocks])
        self.shape = int(targets.max()) + 1, size
        self._to_rows = sparse.csr_array((weights, (targets, np.arange(len(targets)))))
        keys, values, lengths, orders = [], [], [], []
        for block in blocks:
            for equation, use in block.pairs:
                matrix = block.matrices[use]
                lengths.append(np.diff(matrix.indptr))
                keys.append(block.rows[equation].repeat(lengths[-1]) * np.int64(size) + matrix.indices)
                values.append(block.weights[equation].repeat(lengths[-1]) * matrix.data)
                orders.append(np.full(matrix.shape[0], block.orders[use]))
        distinct, entries = np.unique(np.concatenate(keys), return_inverse=True)
        self.rows, self.columns = np.divmod(distinct, size)
        self._orders, starts = np.concatenate(orders), np.r_[0, np.cumsum(np.concatenate(lengths))]
        self._to_entries = sparse.csc_array((np.concatenate(values), entries, starts), (len(distinct), len(starts) - 1))

    def gathered(self, parts: Sequence[Linearised]) -> tuple[Array, Array]:
        """The residual of each row, and all the slopes, from one part for each block."""
        count = parts[0].residuals.shape[-1]
        residuals, slopes = (np.concatenate([part[i].reshape(-1, count) for part in parts]) for i in (0, 1))
        return self._to_rows @ residuals, slopes

    def jacobian(self, slopes: Array, rate: complex = 0.0) -> Array:
        """Its entries, when each derivative by time multiplies a change of the unknowns by `rate`."""
        return self._to_entries @ (slopes * (rate**self._orders)[:, None])

    def part(self, slopes: Array, order: int) -> Array:
        """The entries of the derivative by the unknowns' time derivative of this order."""
        return self._to_entries @ (slopes * (self._orders == order)[:, None])

    def row_sums(self, entries: Array) -> Array:
        return self._summing @ entries

    @cached_property
    def _summing(self) -> sparse.csr_array:
        count = len(self.rows)
        return sparse.csr_array((np.ones(count), (self.rows, np.arange(count))), (self.shape[0], count))
