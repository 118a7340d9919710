"""Showing how long work is going."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from .notebook import in_notebook

_QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
_REFRESH_SECONDS = 0.1
_NOTEBOOK_REFRESH_SECONDS = 0.5  # each is a message to the browser
_LOG_SECONDS = 30.0


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a `progress=` function receives from time to time. `str()` gives one line.

    A figure that is unknown or does not apply is NaN.

    Attributes:
        stage: What the method is doing.
        done: The iterations of a training stage so far, or the calls of an estimator.
        total: The limit on `done`, or 0 if there is none.
        pf: The estimate so far.
        loss: The training loss.
        cov: The coefficient of variation of `pf`.
        seconds_left: The estimated time until `done` reaches `total`.
        message: Set when a stage ends, to say why.
    """

    stage: str
    done: int
    total: int
    pf: float
    loss: float = math.nan
    cov: float = math.nan
    seconds_left: float = math.nan
    message: str = ""

    def __str__(self) -> str:
        parts = [self.message or f"{self.stage} {self.done:,}" + f"/{self.total:,}" * bool(self.total)]
        parts += [
            f"{name} {value:.3g}"
            for name, value in (("loss", self.loss), ("Pf", self.pf), ("cov", self.cov))
            if math.isfinite(value)
        ]
        if not self.message and math.isfinite(self.seconds_left):
            parts.append("{}:{:02} left".format(*divmod(round(self.seconds_left), 60)))
        return "  ".join(parts)


Report = Callable[[Progress], None]


@contextmanager
def reporter(progress: bool | Report) -> Iterator[Report]:
    """A live line on a terminal or in a notebook, and an occasional plain one in a log."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda _: None
    else:
        with ExitStack() as cleanup:
            yield _Display(cleanup)


class _Display:
    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._in_notebook = in_notebook()
        self._interactive = self._in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._refresh = _NOTEBOOK_REFRESH_SECONDS if self._in_notebook else _REFRESH_SECONDS
        self._due = time.monotonic() + (_QUIET_SECONDS if self._interactive else _LOG_SECONDS)
        self._show: Report | None = None

    def __call__(self, report: Progress) -> None:
        if report.message or time.monotonic() >= self._due:
            self._due = time.monotonic() + (self._refresh if self._interactive else _LOG_SECONDS)
            if self._interactive:
                self._show = self._show or (self._notebook_line() if self._in_notebook else self._live_line())
                self._show(report)
            else:
                print(report, file=sys.stderr, flush=True)

    def _notebook_line(self) -> Report:
        """Every front end heeds a carriage return, so no widget is needed. They show standard error as an alarm."""
        width = 0

        def write(text: str, end: str) -> None:
            nonlocal width
            print(f"\r{text:<{width}}", end=end, flush=True)
            width = 0 if end else len(text)

        self._cleanup.callback(lambda: write("", "\r") if width else None)
        return lambda report: write(str(report), "\n" if report.message else "")

    def _live_line(self) -> Report:
        from rich.console import Console  # late, to keep the package's import quick
        from rich.live import Live
        from rich.text import Text

        live = Live(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False)
        self._cleanup.enter_context(live)

        def show(report: Progress) -> None:
            if report.message:
                live.console.print(Text(str(report)))
            live.update(Text("" if report.message else str(report)), refresh=True)

        return show
