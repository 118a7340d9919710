"""Where the elements of a mesh lie, which tells its size before anything large is built."""

import math
from collections.abc import Collection, Mapping, Sequence

from ...base.arrays import Array
from ...geometry.domain import Domain, Pair, Place
from .levels import Level
from .line import inner_cuts, line_edges
from .outline import SAME, Outline
from .quadrilaterals import count_shape_nodes
from .triangulation import triangulate

# Of one coordinate, by dimension. Chosen so that level 0 stays below about 100,000 nodes if all have so many.
_MOST_BREAKS = {1: 1000, 2: 64, 3: 12}
_MOST_SHAPE_BREAKS = 24
_MOST_ELEMENTS = 6  # along a long side at level 0; chosen small, since coordinates may have different units


class Layout:
    """The cells of each interval and the triangles of each shape, at one level.

    Level 0 has about two elements a side. Each level halves them, and adds layers of a geometric mesh where solutions
    may be singular. In three dimensions a level shrinks them by about 1.5 instead, so that one becomes 2, 3, 4, 5, 7.
    Element faces follow the `breaks`, unless a coordinate has too many, and the `places` of conditions.
    `boundary_layers` adds layers along the whole boundary.

    Attributes:
        lines: The ends of the elements of each coordinate that is not part of a shape.
        shapes: Each shape's outline and triangles.
        size: The number of global nodes.
    """

    def __init__(
        self,
        domain: Domain,
        coordinates: Sequence[str],
        breaks: Mapping[str, Array],
        periodic: Collection[str],
        level: int,
        *,
        degree: int = 4,
        boundary_layers: bool = False,
        places: Sequence[Place] = (),
    ) -> None:
        self.coordinates, self.periodic, self.degree = coordinates, periodic, degree
        self.level = Level(level, len(coordinates), boundary_layers)
        self.lines = _lines(domain, coordinates, breaks, periodic, self.level, places)
        outlines = _outlines(domain, coordinates, breaks, places)
        self.shapes = {pair: (outline, triangulate(outline)) for pair, outline in outlines.items()}
        counts = [(len(edges) - 1) * degree + (name not in periodic) for name, edges in self.lines.items()]
        counts += [count_shape_nodes(*shape, self.level, degree) for shape in self.shapes.values()]
        self.size = math.prod(counts)


def _lines(
    domain: Domain,
    coordinates: Sequence[str],
    breaks: Mapping[str, Array],
    periodic: Collection[str],
    level: Level,
    places: Sequence[Place],
) -> dict[str, Array]:
    lengths = {name: domain[name][1] - domain[name][0] for name in coordinates}
    lines = {}
    for name in coordinates:
        if any(name in pair for pair in domain.shapes):
            continue
        followed = _followed(inner_cuts(domain[name], breaks.get(name, ())), _MOST_BREAKS[level.dimension])
        cuts = inner_cuts(domain[name], [*followed, *(place[name] for place in places if name in place)])
        elements = min(round(2 * math.sqrt(lengths[name] / min(lengths.values()))), _MOST_ELEMENTS)
        lines[name] = line_edges(domain[name], cuts, elements, name in periodic, level)
    return lines


def _outlines(
    domain: Domain, coordinates: Sequence[str], breaks: Mapping[str, Array], places: Sequence[Place]
) -> dict[Pair, Outline]:
    outlines = {}
    for pair, shape in domain.shapes.items():
        if pair[0] in coordinates:
            cuts = [inner_cuts(domain[name], breaks.get(name, ()), 2 * SAME) for name in pair]
            parts = [place[pair] for place in places if pair in place]
            points = [(place[pair[0]], place[pair[1]]) for place in places if pair[0] in place]
            outlines[pair] = Outline(shape, [_followed(each, _MOST_SHAPE_BREAKS) for each in cuts], parts, points)
    return outlines


def _followed(cuts: Array, most: int) -> Array:
    return cuts if len(cuts) <= most else cuts[:0]
