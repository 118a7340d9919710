import sys

from ..harness.cli import main
from . import PAPER

if __name__ == "__main__":
    sys.exit(main(PAPER))
