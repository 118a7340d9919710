"""One self-contained HTML page with every claim, beside the table or figure that it is about."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from . import headlines
from .claims import VERDICTS
from .claims_file import Row, read_claims
from .outputs import read_table
from .paper import Item
from .store import write_atomically

_TITLE = "Which claims hold up"
_NUMBERS = ("published", "ours", "low", "high", "reference", "tolerance")
_WORDS = ("kind", "seeds", "budget", "agrees")
_MEANINGS = (
    "Tested, and ours is within the tolerance of the published figure, or an ordering's 95% interval is on the "
    "paper's side.",
    "Tested, and our whole interval is nearer to the reference than the published figure is.",
    "Tested, and our interval lies outside the tolerance, or an ordering's interval excludes the published gain.",
    "Not tested, whichever way it fell, or the interval allows both. Tested means at the paper's own settings and, "
    "for the paper's method, with three seeds or more.",
    "The paper leaves out something that decides the figure.",
)


class Section(NamedTuple):
    title: str
    items: Sequence[Item]
    headlines: Sequence[str]
    folder: Path


def write_report(path: Path, sections: Sequence[Section]) -> None:
    """From the files in the papers' folders, so that the page always agrees with them."""
    claims = [read_claims(section.folder) for section in sections]
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    page = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_TITLE}</title>\n<style>\n{style}</style>\n<h1>{_TITLE}</h1>",
        *map(_headlines, sections, claims),
        "<h3>The verdicts</h3>",
        *(f"<p>{_badge(verdict)} {meaning}</p>" for verdict, meaning in zip(VERDICTS, _MEANINGS, strict=True)),
        "<p>Low and high are a 95% interval for ours. For an ordering, ours is the mean paired difference, which is "
        "positive where the paper is right.</p>",
        *map(_section, sections, claims),
        "</html>\n",
    ]
    write_atomically(path, "\n".join(page).encode())


def _headlines(section: Section, claims: Sequence[Row]) -> str:
    title = f'<h3><a href="#{escape(section.folder.name)}">{escape(section.title)}</a></h3>'
    if not (rows := headlines.headline_rows(section.headlines, claims)):
        return title
    body = (
        [escape(row["claim"]), _badge(row["verdict"]), escape(row["support"]), escape(headlines.evidence(row))]
        for row in rows
    )
    header = ["The paper says", "Verdict", "Our figures", "The least favourable one"]
    return f"{title}\n{_grid(header, body, 'headlines')}"


def _section(section: Section, claims: Sequence[Row]) -> str:
    parts = [f'<h2 id="{escape(section.folder.name)}">{escape(section.title)}</h2>']
    for item in section.items:
        own = [row for row in claims if row["item"] == item.name]
        parts += [f"<h3>{escape(item.title)}</h3>", _exhibit(item, section.folder)]
        if own:
            header = ["Claim", *map(str.capitalize, _NUMBERS + _WORDS), "Verdict"]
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


def _claim_cells(row: Row) -> list[str]:
    numbers = (f"{float(row[name]):.4g}" if row[name] else "-" for name in _NUMBERS)
    return [escape(row["claim"]), *numbers, *(escape(row[name]) for name in _WORDS), _badge(row["verdict"])]


def _badge(verdict: str) -> str:
    return f'<span class="verdict {escape(verdict.replace(" ", "-"))}">{escape(verdict)}</span>'


def _grid(header: Iterable[str], body: Iterable[Iterable[str]], kind: str = "") -> str:
    """The cells are HTML already."""
    head = "".join(f"<th>{cell}</th>" for cell in header)
    rows = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in body)
    return f'<div class="grid {kind}"><table>\n<tr>{head}</tr>\n{rows}\n</table></div>'
