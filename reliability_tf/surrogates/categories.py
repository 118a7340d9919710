"""Which samples of a population have each value of a discrete input."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from .population import Population

_MOST_VALUES = 32  # one bit for each. An input with more is a quantity, and is split into ranges
_RANGES = np.linspace(-5, 5, 21)  # in standard deviations, as far as the largest population reaches


def categories(population: Population, name: str) -> Iterator[NDArray[np.bool_]]:
    """For each value, which rows have it. A row of an `rt.iid` has the values of all its copies."""
    joint = population.inputs.joint

    def columns() -> Iterator[Array]:
        return (block[:, joint.columns[name]].reshape(len(block), -1) for block in population.blocks())

    edges = np.empty(0)
    for values in columns():
        if len(edges := np.union1d(edges, values)) > _MOST_VALUES:
            edges = np.unique(joint.marginals[name].from_standard(_RANGES))
            break
    bits = np.concatenate(
        [np.bitwise_or.reduce(1 << np.searchsorted(edges, values).astype(np.uint32), axis=1) for values in columns()]
    )
    for index in range(min(len(edges) + 1, _MOST_VALUES)):
        if (members := (bits >> index & 1).astype(bool)).any():
            yield members
