"""Finds the papers, so that adding one needs no list to be edited."""

from importlib import import_module
from pathlib import Path

from .paper import Paper


def papers() -> list[Paper]:
    """Each package of `paper_repro` that can be run by itself."""
    names = sorted(path.parent.name for path in Path(__file__).parents[1].glob("*/__main__.py"))
    return [import_module(f"paper_repro.{name}").PAPER for name in names]
