"""The tangent planes at a problem's design points, joined as its modes are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .cut_sets import CutSet, HalfSpaces
from .differences import Linearisation
from .half_spaces import intersection, union


@dataclass(frozen=True)
class Tangents:
    """`modes` has the mode of each plane, and `cuts` the sets of planes that fail the system together."""

    planes: Sequence[Linearisation]
    modes: Sequence[str | None]
    cuts: Sequence[CutSet]

    def half_spaces(self, distances: Array | None = None) -> HalfSpaces:
        distances = np.array([plane.beta for plane in self.planes]) if distances is None else distances
        return HalfSpaces(np.array([plane.direction for plane in self.planes]), distances, self.cuts)

    def pf(self, distances: Array) -> float:
        """Of planes with the directions of these, at those distances."""
        spaces = self.half_spaces(distances)
        if sorted(map(len, self.cuts)) == [1] * len(self.planes):
            return union(spaces.directions, distances)
        if list(map(len, self.cuts)) == [len(self.planes)]:
            return intersection(spaces.directions, distances)
        return spaces.probability()
