"""One self-contained HTML page with every claim, beside the table or figure that it is about."""

import base64
import csv
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from .claims import VERDICTS
from .outputs import read_table
from .paper import Item
from .store import write_atomically

Claims = Sequence[Mapping[str, str]]

_TITLE = "Which claims hold up"
_NUMBERS = ("published", "ours", "reference", "spread", "tolerance")
_MEANINGS = (
    "Ours is within the tolerance of the published figure, or an ordering's 95% interval is on the paper's side.",
    "Ours is outside it, and nearer to the reference than the published figure is.",
    "Neither, at the paper's own settings.",
    "Neither, at reduced settings; or an ordering's interval spans zero; or it was not run.",
    "The paper leaves out something that decides the figure.",
)


class Section(NamedTuple):
    title: str
    items: Sequence[Item]
    folder: Path


def write_report(path: Path, sections: Sequence[Section]) -> None:
    """From the files in the papers' folders, so that the page always agrees with them."""
    claims = [_claims(section.folder) for section in sections]
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    page = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_TITLE}</title>\n<style>\n{style}</style>\n<h1>{_TITLE}</h1>",
        _counts(sections, claims),
        *(f"<p>{_badge(verdict)} {meaning}</p>" for verdict, meaning in zip(VERDICTS, _MEANINGS, strict=True)),
        "<p>For an ordering, ours is the mean paired difference, which is positive where the paper is right, and the "
        "spread is the half-width of its interval. Otherwise the spread is the standard deviation over trials.</p>",
        *map(_section, sections, claims),
        "</html>\n",
    ]
    write_atomically(path, "\n".join(page).encode())


def _claims(folder: Path) -> Claims:
    if not (folder / "claims.csv").exists():
        return []
    with (folder / "claims.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _counts(sections: Sequence[Section], claims: Sequence[Claims]) -> str:
    def counted(rows: Claims) -> list[str]:
        verdicts = Counter(row["verdict"] for row in rows)
        return [*(str(verdicts[verdict]) for verdict in VERDICTS), str(len(rows))]

    body = [
        [f'<a href="#{escape(section.folder.name)}">{escape(section.title)}</a>', *counted(rows)]
        for section, rows in zip(sections, claims, strict=True)
    ]
    total = ["All", *counted([row for rows in claims for row in rows])]
    return _grid(["Paper", *map(_badge, VERDICTS), "Claims"], [*body, [f"<b>{cell}</b>" for cell in total]])


def _section(section: Section, claims: Claims) -> str:
    parts = [f'<h2 id="{escape(section.folder.name)}">{escape(section.title)}</h2>']
    for item in section.items:
        own = [row for row in claims if row["item"] == item.name]
        parts += [f"<h3>{escape(item.title)}</h3>", _exhibit(item, section.folder)]
        if own:
            header = ["Claim", *map(str.capitalize, _NUMBERS), "Budget", "Verdict"]
            parts.append(_grid(header, map(_claim_cells, own), "claims"))
    return "\n".join(parts)


def _exhibit(item: Item, folder: Path) -> str:
    if (image := folder / f"{item.name}.png").exists():
        source = f"data:image/png;base64,{base64.b64encode(image.read_bytes()).decode()}"
        return f'<img src="{source}" alt="{escape(item.title)}">'
    if (table := read_table(folder, item.name)) is None:
        return '<p class="note">Not made.</p>'
    notes = (f'<p class="note">{escape(note)}</p>' for note in table.notes)
    return "\n".join([_grid(map(escape, table.header), (map(escape, row) for row in table.body)), *notes])


def _claim_cells(row: Mapping[str, str]) -> list[str]:
    numbers = (f"{float(row[name]):.4g}" if row[name] else "-" for name in _NUMBERS)
    return [escape(row["claim"]), *numbers, escape(row["budget"]), _badge(row["verdict"])]


def _badge(verdict: str) -> str:
    return f'<span class="verdict {escape(verdict.replace(" ", "-"))}">{escape(verdict)}</span>'


def _grid(header: Iterable[str], body: Iterable[Iterable[str]], kind: str = "") -> str:
    """The cells are HTML already."""
    head = "".join(f"<th>{cell}</th>" for cell in header)
    rows = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in body)
    return f'<div class="grid {kind}"><table>\n<tr>{head}</tr>\n{rows}\n</table></div>'
