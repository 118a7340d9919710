"""Every paper in turn:  python -m paper_repro"""

import sys

from .harness.cli import main_for
from .harness.discovery import papers

if __name__ == "__main__":
    sys.exit(main_for(papers(), "paper_repro", "Reproduce every paper."))
