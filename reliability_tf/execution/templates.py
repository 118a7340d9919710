"""Text with {{name}} placeholders. All that lies between them comes out byte for byte as it went in."""

import codecs
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import CallFailed
from .number_format import DoesNotFit, NumberFormat

WIDEN = "Widen the field or change the units; if the solver does not read by columns, drop the width."

_PLACEHOLDER = re.compile(
    r"""\{\{[^\S\r\n]*(?:
        (?P<braces>"\{\{")
        | (?P<name>[^\W\d]\w*) (?:\[(?P<index>[0-9]+)\])? [^\S\r\n]* (?::(?P<style>[^{}\r\n]*))?
    )[^\S\r\n]*\}\}""",
    re.VERBOSE,
)
_LINE_END = re.compile(r"\r\n?|\n")
# As in Abaqus and CalculiX, C, scripts, ANSYS and Fortran, MATLAB, and Nastran and LS-DYNA.
_COMMENT = re.compile(r"\ufeff?[ \t]*(?:\*\*|//|[#!%$]+[ \t])")
_SEPARATOR_BEFORE, _SEPARATOR_AFTER = re.compile(r"[,;=][ \t]*\Z"), re.compile(r"[ \t]*[,;]")
_FREE_AFTER = re.compile(r"\s|[)\]]|\}|\Z")
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


class Placeholder(NamedTuple):
    name: str
    element: int | None
    format: NumberFormat
    place: str  # for messages
    in_comment: bool

    def __str__(self) -> str:
        index = "" if self.element is None else f"[{self.element}]"
        return "{{" + self.name + index + (self.format.style and f":{self.format.style}") + "}}"

    def number(self, inputs: Mapping[str, Any]) -> float:
        value = np.asarray(inputs[self.name])
        if value.dtype.kind not in "fiu" or value.ndim > 1:
            raise TypeError(f"{self.place} needs a number for {self.name!r}, not {inputs[self.name]!r}.")
        self.check_size(len(value) if value.ndim else None)
        return (value if self.element is None else value[self.element]).item()

    def text(self, inputs: Mapping[str, Any]) -> str:
        try:
            return self.format.write(self.number(inputs))
        except DoesNotFit as error:
            raise CallFailed(f"{self.place} has {self}, but {error}, so the program was not run. {WIDEN}") from None

    def check_size(self, size: int | None) -> None:
        name = self.name
        if size is None and self.element is not None:
            raise ValueError(
                f"{self.place} asks for {name}[{self.element}], but {name!r} is one number. Drop the index."
            )
        if size is not None and (self.element is None or self.element >= size):
            raise ValueError(
                f"{self.place} must name one of the {size} values of {name!r}, "
                f"from {{{{{name}[0]}}}} to {{{{{name}[{size - 1}]}}}}."
            )


class Template:
    """`title` names it in messages. A word of a command has no columns and no comments."""

    def __init__(self, text: str, title: str, *, is_word: bool = False) -> None:
        self._parts: list[str | Placeholder] = []
        lines, position, line_start = 1, 0, 0
        for match in [*_PLACEHOLDER.finditer(text), None]:
            literal = text[position : match.start() if match else len(text)]
            if (stray := literal.find("{{")) >= 0:
                line = lines + len(_LINE_END.findall(literal[:stray]))
                raise _malformed(_place(title, line, text), text[position + stray :][:40])
            lines += len(_LINE_END.findall(literal))
            self._parts.append(literal)
            if match:
                if (last_end := max(literal.rfind("\n"), literal.rfind("\r"))) >= 0:
                    line_start = position + last_end + 1
                in_comment = not is_word and bool(_COMMENT.match(text, line_start))
                place = _place(title, lines, text)
                self._parts.append("{{" if match["braces"] else _placeholder(match, place, is_word, in_comment))
                position = match.end()
        self.placeholders = [part for part in self._parts if isinstance(part, Placeholder)]

    def fill(self, inputs: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.text(inputs) for part in self._parts)


class FileTemplate:
    """A template in any encoding. Bytes that are not UTF-8 pass through undecoded, so no code page is guessed."""

    def __init__(self, content: bytes, title: str) -> None:
        self._encoding = _wide_encoding(content) or "utf-8"
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "surrogatepass"
        try:
            self._template = Template(content.decode(self._encoding, self._errors), title)
        except UnicodeDecodeError:
            raise ValueError(f"{title} starts as {self._encoding} text, but is cut short. Save it again.") from None
        self.placeholders = self._template.placeholders

    def fill(self, inputs: Mapping[str, Any]) -> bytes:
        return self._template.fill(inputs).encode(self._encoding, self._errors)


def _wide_encoding(content: bytes) -> str | None:
    for encoding in _WIDE_ENCODINGS:
        if content.startswith(codecs.BOM_UTF8.decode().encode(encoding)):
            return encoding
    for encoding in _WIDE_ENCODINGS:  # with no byte-order mark, the braces show it
        braces = "{{".encode(encoding)
        if (at := content.find(braces)) >= 0 and at % (len(braces) // 2) == 0:
            return encoding
    return None


def _place(title: str, line: int, text: str) -> str:
    return f"{title}, line {line}," if _LINE_END.search(text) else title


def _placeholder(match: re.Match[str], place: str, is_word: bool, in_comment: bool) -> Placeholder:
    try:
        style = NumberFormat.parse(match["style"] or "")
    except ValueError:
        raise ValueError(
            f"{place} has {match[0]}, but {match['style'].strip()!r} is no format for a number. "
            "Write one such as 12.5e, or d for a whole number."
        ) from None
    if is_word or in_comment or _is_separated(match, style):
        style = style.without_columns()
    return Placeholder(match["name"], None if match["index"] is None else int(match["index"]), style, place, in_comment)


def _is_separated(match: re.Match[str], style: NumberFormat) -> bool:
    """Whether the text around it shows that the solver does not read it by columns. Spaces alone do not."""
    text, (start, end) = match.string, match.span()
    if _SEPARATOR_AFTER.match(text, end):
        return True
    follows_one = _SEPARATOR_BEFORE.search(text, max(start - 80, 0), start)
    return bool(_FREE_AFTER.match(text, end) and (follows_one or style.has_idle_width))


def _malformed(place: str, rest: str) -> ValueError:
    shown = _LINE_END.split(rest)[0].encode(errors="replace").decode()
    legacy = (
        " A name with letters beyond ASCII needs a file saved as UTF-8." if re.search("[\udc80-\udcff]", rest) else ""
    )
    return ValueError(
        f"{place} has {shown!r}, which is not a placeholder. Write {{{{name}}}}, {{{{name[0]}}}} or {{{{name:.6e}}}}; "
        f'for the two braces themselves write {{{{"{{{{"}}}}.{legacy}'
    )
