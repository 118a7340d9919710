"""Reading --set."""

import difflib
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .paper import Paper


def apply_overrides(paper: Paper, budget: str, overrides: Sequence[str]) -> dict[str, Any]:
    """`points=6000` sets it for every example, and `burgers.points=6000` for one. Later ones win."""
    settings = dict(paper.budgets[budget])
    for override in overrides:
        name, equals, text = override.partition("=")
        if not equals:
            raise ValueError(f"--set takes name=value, as in points=6000, not {override!r}.")
        if not (matches := _matches(name, settings)):
            raise _unknown(name, [*paper.parsers, *settings])
        try:
            settings |= dict.fromkeys(matches, paper.parsers[name.rpartition(".")[2]](text))
        except ValueError as error:
            raise ValueError(f"--set {name} must be {error}, not {text!r}.") from None
    return settings


def share_overrides(papers: Sequence[Paper], budget: str, overrides: Sequence[str]) -> list[list[str]]:
    """For each paper, those that name one of its settings. A malformed one goes to all, to be refused there."""
    shares: list[list[str]] = [[] for _ in papers]
    for override in overrides:
        name, equals, _ = override.partition("=")
        takers = [index for index, paper in enumerate(papers) if not equals or _matches(name, paper.budgets[budget])]
        if not takers:
            raise _unknown(name, [known for paper in papers for known in (*paper.parsers, *paper.budgets[budget])])
        for index in takers:
            shares[index].append(override)
    return shares


def _matches(name: str, settings: Iterable[str]) -> list[str]:
    return [full for full in settings if name in (full, full.rpartition(".")[2])]


def _unknown(name: str, known: Iterable[str]) -> ValueError:
    return ValueError(f"--set does not know {name!r}.{suggestion(name, known)} --list shows the settings.")


def suggestion(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = _number(text)
        if not (least <= value <= most and value.is_integer()):
            raise ValueError(f"a whole number from {least:,} to {most:,}")
        return int(value)

    return parse


def positive_number(text: str) -> float:
    if not 0 < (value := _number(text)) < math.inf:
        raise ValueError("a positive number")
    return value


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return text

    return parse


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
