"""Writing a number so that a solver reads that number."""

import math
import re
from dataclasses import dataclass, replace

# CalculiX 2.20 silently drops the rest, exponent and all; tests/execution/test_calculix.py shows it.
MOST_CHARACTERS = 20
# Fewer leave an error of over 0.5%, which is a tenth of an ordinary input's scatter.
_FEWEST_DIGITS = 3

# Python's format specification.
_STYLE = re.compile(
    r"(?P<padding>.?[<>=^])?(?P<sign>[-+ ]?)(?P<flags>z?#?)(?P<zeros>0?)(?P<width>[0-9]*)(?P<grouping>[,_]?)"
    r"(?P<precision>\.[0-9]+)?(?P<kind>[deEfFgGn%]?)"
)


class DoesNotFit(ValueError):
    """No text for the number is short enough."""


@dataclass(frozen=True)
class NumberFormat:
    """A Python format. Where that is too long, it gives up the last digits, or turns to an exponent.

    `in_columns` says whether the width is a limit, as it is for a solver that reads by columns.
    """

    style: str
    in_columns: bool
    padding: str
    sign: str
    flags: str
    zeros: str
    width: int
    grouping: str
    precision: str
    kind: str

    @classmethod
    def parse(cls, style: str) -> "NumberFormat":
        """Spaces around it are layout, except for one that is Python's sign or fill."""
        for text in (style[:1].strip("\t") + style[1:].strip(), style.strip()):
            if match := _STYLE.fullmatch(text := text.rstrip()):
                format(1 if match["kind"] == "d" else 1.0, text)  # raises ValueError, as for .2d
                fields = match.groupdict("")
                width = int(fields.pop("width") or 0)
                return cls(text, width > 0, width=width, **fields)
        raise ValueError(style)

    @property
    def is_whole(self) -> bool:
        return self.kind == "d" or (self.kind in ("f", "F") and self.precision == ".0" and "#" not in self.flags)

    @property
    def room(self) -> int:
        return min(self.width, MOST_CHARACTERS) if self.in_columns else MOST_CHARACTERS

    @property
    def has_idle_width(self) -> bool:
        """As 1.4f has, a habit from C: not even the decimals fit."""
        return self.width <= int(self.precision[1:] or 0) + 1

    def without_columns(self) -> "NumberFormat":
        return replace(self, in_columns=False)

    def write(self, number: float) -> str:
        return self._written(number)[0]

    def rounded(self, number: float) -> float:
        """What the solver reads."""
        return self._written(number)[1]

    def was_cut(self, number: float) -> bool:
        """Whether Python's own text, which the first release wrote, ran out of its field or lost its exponent."""
        text = self._bare(number)
        return (self.in_columns and len(text) > self.width) or (len(text) > MOST_CHARACTERS and "e" in text.lower())

    def _bare(self, number: float) -> str:
        """Without padding. With no format it is the shortest text that reads back as the same double."""
        text = format(number, f"{self.sign}{self.flags}{self.grouping}{self.precision}{self.kind}")
        # Fortran gives 1e-05 implied decimals, and YAML takes it for text.
        return text.replace("e", ".0e") if not self.style and "." not in text else text

    def _written(self, number: float) -> tuple[str, float]:
        if not math.isfinite(number):
            return format(number, self.style.removesuffix("d")), number
        number = round(number) if self.kind == "d" else number
        text = self._bare(number)
        digits = format(number, f"{self.precision}{self.kind.replace('n', 'g')}")
        value = float(digits[:-1]) / 100 if self.kind == "%" else float(digits)
        if len(text) <= self.room:
            return format(number, self.style) if self.style else text, value
        text = self._shortened(value, text)
        if self.zeros and not self.padding:
            return text.zfill(self.width), float(text)
        return format(text, f"{self.padding.replace('=', '>') or '>'}{self.width or ''}"), float(text)

    def _shortened(self, value: float, full: str) -> str:
        """The nearer of the two notations, and of two equals the one asked for."""
        exponent = "E" if self.kind.isupper() else "e"
        kinds = ("f", exponent) if self.kind in ("f", "F") else (exponent, "f")
        texts = [text for kind in kinds if (text := self._longest(value, kind))]
        text = min(texts, key=lambda text: abs(float(text) - value), default=None)
        if text is None or self.is_whole or self.grouping or self.kind == "%" or not _keeps_enough(text, full):
            raise DoesNotFit(f"{full.strip()} does not fit in {self.room} characters")
        return text

    def _longest(self, value: float, kind: str) -> str | None:
        """Always with a decimal point, or Fortran would put in its own. Only a field may end in it: JSON may not."""
        decimals = self.room
        while decimals >= (0 if self.in_columns else 1):
            digits, mark, power = format(value, f"{self.sign}#.{decimals}{kind}").partition(kind)
            text = f"{digits}{mark}{int(power)}" if mark else digits
            if len(text) <= self.room:
                return text
            decimals -= max(len(text) - self.room, 1)
        return None


def _keeps_enough(text: str, full: str) -> bool:
    """It may always give up one digit, as a number near zero must to make room for its minus sign."""
    kept, asked = (len(re.sub(r"[^0-9]", "", each.lower().partition("e")[0]).lstrip("0")) for each in (text, full))
    return kept >= min(_FEWEST_DIGITS, asked - 1) and math.isfinite(float(text))
