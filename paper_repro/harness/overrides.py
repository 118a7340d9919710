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
        matches = [full for full in settings if name in (full, full.rpartition(".")[2])]
        if not matches:
            hint = suggestion(name, [*paper.parsers, *settings])
            raise ValueError(f"--set does not know {name!r}.{hint} --list shows the settings.")
        try:
            settings |= dict.fromkeys(matches, paper.parsers[name.rpartition(".")[2]](text))
        except ValueError as error:
            raise ValueError(f"--set {name} must be {error}, not {text!r}.") from None
    return settings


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
