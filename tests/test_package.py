import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import reliability_tf as rt


def test_black_box_work_never_loads_tensorflow():
    script = (
        "import sys, reliability_tf as rt; rt.form(rt.catalog.decay().black_box); sys.exit('tensorflow' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("name", rt.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(rt, name).__doc__


MANUAL = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "pages.py"))
EXAMPLES = [
    pytest.param(example, id=f"{page.name}-{index}")
    for page in MANUAL["PAGES"]
    for index, example in enumerate(MANUAL["examples"](page))
]
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")


def words_and_numbers(text):
    """A page may wrap a long line."""
    return NUMBER.sub("#", text).split(), [float(number.replace(",", "")) for number in NUMBER.findall(text)]


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_documented_examples_run_without_a_warning_and_print_what_is_shown(example):
    names = {}
    for block in example:
        printed = MANUAL["run"](block, names)
        if block.shown:
            (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (printed, block.shown))
            assert words == shown_words
            # The runs are seeded, so 2% is room for another processor's rounding. Another seed moves Pf by about 5%.
            assert numbers == pytest.approx(shown_numbers, rel=0.02)
    assert any(isinstance(value, rt.Problem | rt.PhysicsProblem | rt.DensityProblem) for value in names.values())


def test_the_messages_that_troubleshooting_quotes_are_in_the_source():
    page = (MANUAL["DOCS"] / "troubleshooting.md").read_text(encoding="utf-8")
    source = "".join(path.read_text(encoding="utf-8") for path in Path(rt.__file__).parent.rglob("*.py"))
    source = re.sub(r'"\s*\n\s*f?"', "", source)  # a long message is split over lines
    quotes = re.findall(r'"(.*?)"', re.sub(r"`.*?`", "", page))
    parts = [part.strip() for quote in quotes for part in quote.split("…")]
    assert len(parts) > 10
    assert [part for part in parts if part not in source] == []
