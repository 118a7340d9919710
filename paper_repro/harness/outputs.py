"""Tables and figures, and the files that they are written to."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .store import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct with colour blindness.
BLUE, VERMILION = "#0072B2", "#D55E00"


@dataclass(frozen=True)
class Table:
    """`rows` are for programs, one plain value a cell. `header` and `body` are for people, in the paper's layout."""

    rows: Sequence[Mapping[str, Any]]
    header: Sequence[str]
    body: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


def write_table(folder: Path, name: str, title: str, table: Table) -> None:
    write_csv(folder / f"{name}.csv", table.rows)
    lines = [f"# {title}", "", _markdown_row(table.header), "|" + "---|" * len(table.header)]
    lines += map(_markdown_row, table.body)
    for note in table.notes:
        lines += ["", note]
    write_atomically(folder / f"{name}.md", "\n".join([*lines, ""]).encode())


def read_table(folder: Path, name: str) -> Table | None:
    """The part for people of a table that `write_table` wrote."""
    if not (path := folder / f"{name}.md").exists():
        return None
    lines = path.read_text(encoding="utf-8").splitlines()[1:]
    grid = [[cell.replace(r"\|", "|") for cell in line[2:-2].split(" | ")] for line in lines if line.startswith("| ")]
    notes = [re.sub(r"(`+) ?(.*?) ?\1", r"\2", line) for line in lines if line and not line.startswith("|")]
    return Table([], grid[0], grid[1:], notes) if grid else None


def write_figure(folder: Path, name: str, figure: "Figure") -> None:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    write_atomically(folder / f"{name}.png", image.getvalue())


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: csv_cell(value) for column, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue().encode())


def read_csv(path: Path) -> list[dict[str, str]]:
    """No rows if the file is missing or is not a table."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))
    except (OSError, ValueError, csv.Error):
        return []


def shown(value: float, style: str) -> str:
    """A number for people; a dash if there is none."""
    return "-" if math.isnan(value) else format(value, style)


def code_span(text: str) -> str:
    """Markdown that shows `text` as it is, whatever a user's folder is called."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{text}{fence}" if fence == "`" else f"{fence} {text} {fence}"


def csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    return value


def _markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
