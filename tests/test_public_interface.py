import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def api():
    return runpy.run_path(str(ROOT / "docs" / "make_api.py"))


def test_the_public_names_and_signatures_are_those_on_record(api):
    """Programs depend on every line of the record: add lines, and options with defaults, but change nothing else."""
    assert api["interface"]() == (ROOT / "tests" / "public_interface.txt").read_text(encoding="utf-8").splitlines()


def test_the_api_reference_is_up_to_date(api):
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == api["page"](), "Run: make api"
