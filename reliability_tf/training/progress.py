"""Showing how a training is going."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.live import Live
from rich.text import Text

_LOG_SECONDS = 30.0


@dataclass(frozen=True)
class Progress:
    """What a `progress=` function receives after each block of iterations. `str()` gives one line.

    `seconds_left` is for the current stage, should it run to `iterations`. `message` is set when the stage ends.
    """

    stage: str
    iteration: int
    iterations: int
    loss: float
    pf: float
    seconds_left: float
    message: str = ""

    def __str__(self) -> str:
        pf = "undefined" if math.isnan(self.pf) else f"{self.pf:.3g}"
        figures = f"loss {self.loss:.3g}  Pf {pf}"
        if self.message:
            return f"{self.message}  {figures}"
        left = "?" if math.isnan(self.seconds_left) else "{}:{:02}".format(*divmod(round(self.seconds_left), 60))
        return f"{self.stage} {self.iteration:,}/{self.iterations:,}  {figures}  {left} left"


Report = Callable[[Progress], None]


@contextmanager
def reporter(progress: bool | Report) -> Iterator[Report]:
    """A live line on a terminal or in a notebook, and an occasional plain one in a log."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda _: None
    elif (console := Console(stderr=True)).is_jupyter or sys.stderr.isatty():
        with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:

            def show(report: Progress) -> None:
                if report.message:
                    console.print(Text(str(report)))
                live.update(Text("" if report.message else str(report)), refresh=True)

            yield show
    else:
        yield _log_lines()


def _log_lines() -> Report:
    last = time.monotonic()

    def log(report: Progress) -> None:
        nonlocal last
        if report.message or time.monotonic() - last > _LOG_SECONDS:
            last = time.monotonic()
            print(report, file=sys.stderr, flush=True)

    return log
