"""headlines.csv: what a paper's abstract and conclusions assert, each judged by its least favourable claim."""

import math
from collections.abc import Sequence
from pathlib import Path

from .claims import NOT_RUN
from .claims_file import Row
from .outputs import Table, read_csv

NAME = "headlines.csv"
# Copies of those in figures/, which an installed package does not have.
_COMMITTED = Path(__file__).parents[1] / "committed"
_LEAST_FAVOURABLE_FIRST = ("differs", "inconclusive", "not comparable", "reproduced", "better")
_FROM_THE_CLAIM = ("seeds", "budget", "published", "ours", "low", "high", "verdict", "agrees")


def headline_rows(headlines: Sequence[str], claims: Sequence[Row]) -> list[Row]:
    return [
        _row(headline, [claim for claim in claims if str(number) in claim["headlines"].split()])
        for number, headline in enumerate(headlines, start=1)
    ]


def headline_table(paper: str, rows: Sequence[Row]) -> Table:
    """For the screen: these rows, beside those of the runs that are committed with the project."""
    committed = {row["claim"]: row for row in read_csv(_COMMITTED / f"{paper}.csv")}
    header = ["The paper says", "This run", "Its least favourable figure", "The committed runs"]
    body = [[row["claim"], finding(row), evidence(row), finding(committed.get(row["claim"]))] for row in rows]
    note = "A verdict takes the paper's own settings and three seeds. With less it is inconclusive, however it fell."
    return Table(rows, header, body, [note])


def finding(row: Row | None) -> str:
    return f"{row['verdict']}: {row['support']}" if row else "-"


def evidence(row: Row) -> str:
    """The figure that decides a headline, in words."""
    if row["budget"] == NOT_RUN:
        return f"{row['decided_by']}: not run"
    ours = _shown(row["ours"]) if row["ours"] else "no figure"
    interval = f" ({_shown(row['low'])} to {_shown(row['high'])})" if row["low"] != row["high"] else ""
    published = f", published {_shown(row['published'])}" if row["published"] else ""
    settings = "the paper's settings" if row["budget"] == "paper" else f"{row['budget']} settings"
    seeds = f"{row['seeds']} seed{'s' * (row['seeds'] != '1')}"
    return f"{row['decided_by']}: {ours}{interval}{published}; {seeds}, {settings}"


def _shown(cell: str) -> str:
    return f"{float(cell):.4g}"


def _row(headline: str, claims: Sequence[Row]) -> Row:
    if not claims:
        blank = dict.fromkeys(_FROM_THE_CLAIM, "") | {"seeds": "0", "budget": NOT_RUN, "verdict": "inconclusive"}
        return {"claim": headline, "items": "", **blank, "decided_by": "Its figures", "support": "not run"}
    least = min(claims, key=_favour)
    return {
        "claim": headline,
        "items": " ".join(dict.fromkeys(claim["item"] for claim in claims)),
        **{column: least[column] for column in _FROM_THE_CLAIM},
        "decided_by": f"{least['item']}, {least['claim']}",
        "support": _support(claims),
    }


def _favour(claim: Row) -> tuple[int, int, float]:
    """Among equal verdicts, a figure that disagrees comes first, and one that was not run last."""
    ours, published, tolerance, low = (
        float(claim[name] or "nan") for name in ("ours", "published", "tolerance", "low")
    )
    if math.isnan(tolerance):
        margin = low / abs(ours) if ours else 0.0
    else:
        margin = 1 - abs(ours - published) / tolerance if tolerance else 0.0
    side = ("no", "yes", "").index(claim["agrees"])
    return _LEAST_FAVOURABLE_FIRST.index(claim["verdict"]), side, -math.inf if math.isnan(margin) else margin


def _support(claims: Sequence[Row]) -> str:
    sides = [claim["agrees"] for claim in claims if claim["agrees"]]
    waiting = sum(claim["budget"] == NOT_RUN for claim in claims)
    if not sides:
        return NOT_RUN if waiting else "no figure can be compared"
    if len(sides) == 1:
        agreement = "its figure agrees" if sides == ["yes"] else "its figure disagrees"
    else:
        agreement = f"{sides.count('yes')} of {len(sides)} figures agree"
    return agreement + (f", {waiting} not run" if waiting else "")
