"""A problem's named inputs, and their map to independent standard normal variables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import check_count, listing
from ..execution.samples import Samples
from .correlation import Correlation
from .joint import JointDistribution


class Inputs(Mapping[str, Any]):
    """The `inputs` of a problem: a read-only mapping from each name to what was declared, which can also be sampled."""

    def __init__(self, declared: Mapping[str, Any], correlation: Correlation | None = None) -> None:
        if not isinstance(declared, Mapping):
            raise TypeError('inputs must map names to distributions, as in {"load": rt.normal(mean=5, std=1)}.')
        self._declared = dict(declared)
        self.joint = JointDistribution(self._declared, {} if correlation is None else correlation)

    def __getitem__(self, name: str) -> Any:
        return self._declared[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._declared)

    def __len__(self) -> int:
        return len(self._declared)

    def __repr__(self) -> str:
        return f"Inputs({listing(self)})"

    @property
    def dimension(self) -> int:
        """The number of random variables."""
        return len(self.joint.labels)

    def from_standard(self, u: ArrayLike) -> Samples:
        """Named physical samples for independent standard normal points of shape `(n, dimension)`."""
        points = np.asarray(u, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"Standard normal points must have shape (n, {self.dimension}), not {points.shape}.")
        return self.joint.from_standard(points)

    def to_standard(self, samples: Mapping[str, ArrayLike]) -> Array:
        """The inverse of `from_standard`."""
        return self.joint.to_standard(self.joint.complete(samples))

    def sample(self, n: int, *, rng: int | np.random.Generator | None = None) -> Samples:
        """`n` random samples of every input, by name."""
        return self.joint.sample(check_count(n, "n", least=0), np.random.default_rng(rng))


def as_inputs(declared: Mapping[str, Any], correlation: Correlation | None) -> Inputs:
    """Another problem's `inputs` are taken whole, so that their correlation is not lost."""
    if isinstance(declared, Inputs) and correlation is None:
        return declared
    return Inputs(declared, correlation)
