"""Noticing a format that is too coarse, when a program is called by hand and no problem knows its inputs' ranges."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ..base.errors import warn
from .number_format import DoesNotFit
from .templates import Placeholder

_MANY_VALUES = 20  # more than a search takes for the finite differences at one point


class ScatterWatch:
    """Watches each placeholder until it has written two different numbers, or has earned a warning."""

    def __init__(self, placeholders: Iterable[Placeholder]) -> None:
        self._seen: dict[Placeholder, dict[float, float]] = {placeholder: {} for placeholder in placeholders}

    def notice(self, inputs: Mapping[str, Any]) -> None:
        for placeholder, seen in list(self._seen.items()):
            with suppress(DoesNotFit):
                given = placeholder.number(inputs)
                seen[given] = written = placeholder.format.rounded(given)
                if len(set(seen.values())) > 1:
                    self._seen.pop(placeholder, None)
                elif (given and not written and placeholder.format.kind != "d") or len(seen) >= _MANY_VALUES:
                    self._seen.pop(placeholder, None)
                    what = f"{given:.6g}" if len(seen) < _MANY_VALUES else f"{len(seen)} different values"
                    warn(
                        f"{placeholder.place} has {placeholder}, which wrote {what} as "
                        f"{placeholder.format.write(given).strip()}. Give it more digits, or an exponent as in .6e."
                    )
