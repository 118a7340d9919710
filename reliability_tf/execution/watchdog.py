"""A script that ends the solvers of a Python process which was killed, and so can no longer enforce their time limit.

It reads "+group" and "-group" lines. Its input closes when that process ends, however it ends.
"""

import os
import signal
import sys
import time
from contextlib import suppress

GRACE_SECONDS = 2.0  # for a solver to hand back its licence, and for a launcher such as mpirun to end its ranks


def main() -> None:
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    if groups:
        _send(groups, signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        _send(groups, signal.SIGKILL)


def _send(groups: set[int], number: int) -> None:
    for group in groups:
        with suppress(OSError):
            os.killpg(group, number)


if __name__ == "__main__":
    main()
