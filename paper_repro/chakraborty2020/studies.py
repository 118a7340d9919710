"""The studies of network size and of collocation points: their cells, and the trends that the paper reads in them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .published import STUDY_PF


class Cell(NamedTuple):
    """`size` is (points,) or (depth, width)."""

    size: tuple[int, ...]
    threshold: float
    published: float


Selection = Callable[[Cell], bool]


class Steady(NamedTuple):
    """The claim that Pf hardly changes over some cells."""

    text: str
    cells: Selection


class Worse(NamedTuple):
    """The claim that some cells have a larger error than others."""

    text: str
    cells: Selection
    than: Selection


@dataclass(frozen=True)
class Study:
    """A grid of `depths` by widths or, without depths, of `thresholds` by points."""

    name: str
    title: str
    example: str
    thresholds: tuple[float, ...]
    depths: tuple[int, ...]
    columns: tuple[int, ...]
    few: tuple[tuple[int, ...], ...]  # the sizes that cells=few runs
    some: tuple[tuple[int, ...], ...]
    trends: tuple[Steady | Worse, ...]

    def rows(self) -> Iterator[list[Cell]]:
        for row, figures in enumerate(STUDY_PF[self.name]):
            depth, threshold = self.depths[row : row + 1], self.thresholds[0 if self.depths else row]
            yield [Cell((*depth, column), threshold, pf) for column, pf in zip(self.columns, figures, strict=True)]

    def settings(self, cell: Cell) -> dict[str, int]:
        return dict(zip(("depth", "width") if self.depths else ("points",), cell.size, strict=True))


def _burgers_networks(name: str, threshold: float) -> Study:
    def best(cell: Cell) -> bool:
        return cell.size == (4, 50)

    return Study(
        name,
        f"Table {name[-1]}. Burgers' equation, z0 = {threshold:.2f}: Pf (beta) by layers and neurons",
        "burgers",
        (threshold,),
        depths=(2, 3, 4, 5, 6),
        columns=(40, 50, 60),
        few=((2, 40), (4, 50)),
        some=((4, 50),),
        trends=(
            Steady("Four layers or more find Pf", lambda cell: cell.size[0] >= 4),
            Worse("Two layers are too few: their error, less that of 4 x 50", lambda cell: cell.size[0] == 2, best),
            Worse("Six layers overfit: their error, less that of 4 x 50", lambda cell: cell.size[0] == 6, best),
        ),
    )


STUDIES = (
    Study(
        "table2",
        "Table 2. Decay ODE: Pf (beta) by layers and neurons",
        "ode",
        (0.5,),
        depths=(2, 3, 4),
        columns=(30, 40, 50, 60),
        few=((2, 30), (2, 50)),
        some=((2, 30), (2, 40), (2, 50), (2, 60), (3, 50), (4, 50)),
        trends=(Steady("The size of the network hardly matters", lambda cell: True),),
    ),
    Study(
        "table3",
        "Table 3. Decay ODE: Pf (beta) by collocation points",
        "ode",
        (0.5,),
        depths=(),
        columns=(250, 500, 1000, 2000, 4000, 6000, 8000, 10_000),
        few=((250,), (500,)),
        some=((250,), (500,), (1000,), (2000,), (4000,), (10_000,)),
        trends=(
            Steady("Pf is steady from 500 points on", lambda cell: cell.size[0] >= 500),
            Worse(
                "250 points are too few: their error, less that of the others",
                lambda cell: cell.size[0] == 250,
                lambda cell: cell.size[0] > 250,
            ),
        ),
    ),
    Study(
        "table5",
        "Table 5. Burgers' equation: Pf (beta) by threshold and collocation points",
        "burgers",
        (0.45, 0.40, 0.35),
        depths=(),
        columns=(5000, 15_000, 20_000, 25_000, 30_000, 35_000),
        few=((5000,),),
        some=((5000,),),
        trends=(
            Steady(
                "Pf is steady from 30,000 points on at z0 = 0.45",
                lambda cell: cell.size[0] >= 30_000 and cell.threshold == 0.45,
            ),
            Worse(
                "More points help: the error up to 15,000, less that from 30,000",
                lambda cell: cell.size[0] <= 15_000,
                lambda cell: cell.size[0] >= 30_000,
            ),
        ),
    ),
    _burgers_networks("table6", 0.40),
    _burgers_networks("table7", 0.45),
    Study(
        "table9",
        "Table 9. Signalling cascade: Pf (beta) by collocation points",
        "cascade",
        (0.54,),
        depths=(),
        columns=(5000, 10_000, 15_000, 20_000, 30_000),
        few=((5000,),),
        some=((5000,), (10_000,)),
        trends=(Steady("Pf is steady from 20,000 points on", lambda cell: cell.size[0] >= 20_000),),
    ),
    Study(
        "table10",
        "Table 10. Signalling cascade: Pf (beta) by layers and neurons",
        "cascade",
        (0.54,),
        depths=(2, 3, 4),
        columns=(40, 50, 60),
        few=((2, 40), (4, 50)),
        some=((2, 50), (3, 50), (4, 50)),
        trends=(Steady("The size of the network hardly matters", lambda cell: True),),
    ),
)
