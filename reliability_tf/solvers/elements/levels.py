"""How fine the mesh of each level is."""

from typing import NamedTuple

# Each layer of a geometric mesh is this share of the one before. Chosen: the best share for a growing degree is
# about 0.17, but at a fixed degree the outer layers would then hold most of the error.
GRADING = 0.3
MOST_GRADED_BREAKS = 8  # of one coordinate; chosen, as more are the kinks of a table rather than materials
_MOST_LAYERS = 8  # thinner layers than 0.3⁸ of an element would lose more to rounding than they gain


class Level(NamedTuple):
    """Each level halves the elements in two dimensions, and shrinks them by about 1.5 in three."""

    number: int
    dimension: int
    boundary_layers: bool

    def divided(self, elements: int) -> int:
        """How many elements take the place of these of level 0, along one direction."""
        if self.dimension < 3:
            return elements * 2**self.number
        return max(elements + self.number, int(elements * 1.5**self.number))

    @property
    def break_layers(self) -> int:
        """Toward breaks and weak singularities."""
        return min(self.number if self.dimension < 3 else self.number // 2, _MOST_LAYERS)

    @property
    def face_layers(self) -> int:
        """Toward the ends of an interval."""
        if not self.boundary_layers:
            return self.break_layers
        return min(self.number + 1 if self.dimension < 3 else (self.number + 1) // 2, _MOST_LAYERS)

    @property
    def wall_layers(self) -> int:
        """Toward the boundary of a shape, whose elements begin at about half the size of a box's."""
        return max(self.face_layers - 1, 0) if self.boundary_layers else 0

    @property
    def corner_layers(self) -> int:
        """Toward the points of a shape where the gradient may be infinite."""
        return min(2 * self.number + 1 if self.dimension < 3 else self.number, _MOST_LAYERS)
