"""claims.csv: a row for each claim of each item, as text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from .claims import VERDICTS, Claim
from .outputs import csv_cell, read_csv

Row = Mapping[str, str]

NAME = "claims.csv"
_COLUMNS = [
    *("item", "claim", "published", "reference", "ours", "spread", "tolerance", "budget", "verdict"),
    *("kind", "seeds", "agrees", "low", "high", "diverged", "headlines"),
]


def claim_row(item: str, claim: Claim, headlines: Sequence[str]) -> dict[str, str]:
    """Its `headlines` are given by number, as the rows of headlines.csv count from 1."""
    numbers = " ".join(str(headlines.index(headline) + 1) for headline in claim.headlines)
    cells = {"item": item, **claim.columns(), "headlines": numbers}
    return {column: str(csv_cell(cells[column])) for column in _COLUMNS}


def read_claims(folder: Path) -> Sequence[Row]:
    """None if the file is damaged, or has the columns and so the rules of an earlier release."""
    rows = read_csv(folder / NAME)
    return rows if all(list(row) == _COLUMNS and row["verdict"] in VERDICTS for row in rows) else []
