"""Runs the code in the manual, for the tests and for the pictures.

`python docs/pages.py` draws `docs/images/` again, from the code of the pages that show those pictures.
"""

import contextlib
import io
import re
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import pyplot

DOCS = Path(__file__).parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
_BLOCK = re.compile(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", re.S)
_PICTURE = re.compile(r"!\[[^]]*]\((?:docs/)?(images/[^/)]+)\)")


class Block(NamedTuple):
    code: str
    shown: str  # the text block right after the code, which is what it prints; empty if there is none


def examples(page: Path) -> list[list[Block]]:
    """A block that does not import the library continues the one before it."""
    found: list[list[Block]] = []
    for block in map(Block._make, _BLOCK.findall(page.read_text(encoding="utf-8"))):
        if "import reliability_tf" in block.code or not found:
            found.append([])
        found[-1].append(block)
    return found


def run(block: Block, names: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(block.code, names)
    return printed.getvalue()


def draw(page: Path) -> None:
    """The figures that the code makes are the page's pictures, in order."""
    for example in examples(page):
        names: dict[str, Any] = {}
        for block in example:
            print(run(block, names), end="")
    pictures = _PICTURE.findall(page.read_text(encoding="utf-8"))
    for number, picture in zip(pyplot.get_fignums(), pictures, strict=True):
        pyplot.figure(number).savefig(DOCS / picture, dpi=100)
    pyplot.close("all")


if __name__ == "__main__":
    for name in ("../README.md", "tutorial.md"):
        draw(DOCS / name)
