import runpy
from pathlib import Path

import pytest

import reliability_tf as rt

ROOT = Path(__file__).parents[1]
STORED = runpy.run_path(str(ROOT / "benchmarks" / "physics_problems.py"))["REFERENCE"]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_an_examples_solver_gives_the_pf_that_the_benchmarks_compare_with(path):
    estimate = rt.estimate(runpy.run_path(str(path))["reference"], cov=0.02, rng=0)
    assert estimate.pf == pytest.approx(STORED[path.stem], rel=4 * 0.02)  # four standard errors


def test_the_cooling_fin_is_solved_as_written():
    result = rt.pinn(runpy.run_path(str(ROOT / "examples" / "cooling_fin.py"))["problem"], progress=False, rng=0)
    assert result.interval[0] <= 5.827e-4 <= result.interval[1]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").rglob("*.py")), ids=lambda path: path.stem)
def test_the_gallery_shows_every_example(path):
    sections = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8").split("\n### ")
    [section] = [each for each in sections if f"(../{path.relative_to(ROOT).as_posix()})" in each]
    picture = f"images/gallery/{path.stem}.png"
    assert f"({picture})" in section
    assert (ROOT / "docs" / picture).is_file(), "Run: make gallery"
    assert "```text\n```" not in section, "Run: make gallery"
