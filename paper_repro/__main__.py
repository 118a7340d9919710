"""Every paper in turn:  python -m paper_repro"""

import sys
from importlib import import_module
from pathlib import Path

from .harness.cli import main_for
from .harness.paper import Paper


def papers() -> list[Paper]:
    """Each package here that can be run by itself."""
    names = sorted(path.parent.name for path in Path(__file__).parent.glob("*/__main__.py"))
    return [import_module(f"paper_repro.{name}").PAPER for name in names]


if __name__ == "__main__":
    sys.exit(main_for(papers(), "paper_repro", "Reproduce every paper."))
