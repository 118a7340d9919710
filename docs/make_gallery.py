"""Runs the examples, and renews their pictures and printed output in gallery.md:  make gallery [ARGS="cooling_fin ..."]

The rest of that page is written by hand. An example's output goes in the first text block after the link to its script.
"""

import argparse
import contextlib
import io
import re
import runpy
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from PIL import Image

import reliability_tf as rt

DOCS = Path(__file__).resolve().parent
PAGE, PICTURES = DOCS / "gallery.md", DOCS / "images" / "gallery"
SCRIPTS = {script.stem: script for script in sorted(DOCS.with_name("examples").rglob("*.py"))}


def run(script: Path) -> str:
    """What it prints. It starts in an empty folder, so it finds no log of an earlier run, and leaves none."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("error", rt.ReliabilityWarning)  # the gallery shows no result that stopped short
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        runpy.run_path(str(script), run_name="__main__")
    return "".join(f"{_wrapped(line)}\n" for line in printed.getvalue().splitlines())


def _wrapped(line: str) -> str:
    """A result's message is one long line, which would run off the page."""
    label = re.match(r" +(message|method) +", line)
    return textwrap.fill(line, 86, subsequent_indent=" " * label.end()) if label else line


def save_picture(name: str) -> None:
    if len(pyplot.get_fignums()) != 1:
        raise SystemExit(f"{name}.py must draw exactly one figure.")
    pyplot.savefig(drawn := io.BytesIO(), dpi=110)
    pyplot.close()
    PICTURES.mkdir(parents=True, exist_ok=True)
    # A palette makes the file about a third of the size.
    Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
        PICTURES / f"{name}.png", optimize=True
    )


def output_block(name: str, page: str) -> re.Match:
    if block := re.search(rf"/{name}\.py\)(?:(?!\n#).)*?```text\n(.*?)```", page, re.S):
        return block
    raise SystemExit(f"Give {name}.py a section in {PAGE.name}, with a link to it and then an empty text block.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, all of: " + ", ".join(SCRIPTS))
    names = parser.parse_args().names or list(SCRIPTS)
    for name in names:
        if name not in SCRIPTS:
            parser.error(f"There is no example {name!r}. They are: {', '.join(SCRIPTS)}.")
        output_block(name, PAGE.read_text(encoding="utf-8"))
    matplotlib.use("agg")
    for name in names:
        print(name, flush=True)
        printed = run(SCRIPTS[name])
        save_picture(name)
        page = PAGE.read_text(encoding="utf-8")
        start, end = output_block(name, page).span(1)
        PAGE.write_text(page[:start] + printed + page[end:], encoding="utf-8")


if __name__ == "__main__":
    main()
