"""What the command line shows: tables on standard output, and the state of the runs on standard error."""

import sys
import time
from typing import TextIO

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table as RichTable
from rich.text import Text

from .outputs import Table
from .runs import Run

_LOG_SECONDS = 60.0


class Screen:
    """On a terminal the running runs have a live line each; in a pipe or a log they get a plain line a minute."""

    def __init__(self) -> None:
        self._out, self._err = _console(sys.stdout), _console(sys.stderr)
        self._states: dict[str, str] = {}
        self._logged: dict[str, float] = {}
        self._live: Live | None = None

    def say(self, text: str) -> None:
        self.close()
        self._out.print(Text(text), soft_wrap=True)

    def tell(self, text: str) -> None:
        self._err.print(Text(text), soft_wrap=True)

    def table(self, title: str, table: Table, *, ruled: bool = False) -> None:
        """`ruled` is for rows of several lines."""
        unicode = self._out.encoding.startswith("utf")
        grid = RichTable(
            box=box.ASCII if not unicode else box.HORIZONTALS if ruled else box.SIMPLE_HEAD,
            show_edge=False,
            show_lines=ruled,
            pad_edge=False,
            collapse_padding=True,
        )
        for column in table.header:
            grid.add_column(Text(column), overflow="fold")
        for row in table.body:
            grid.add_row(*map(Text, row))
        self.say(f"\n{title}")
        self._out.print(grid)
        self.say("\n".join([*table.notes, ""]))

    def running(self, run: Run, state: str) -> None:
        self._states[run.key] = f"  {run.title}: {state}"
        if self._err.is_terminal:
            self._refresh()
        elif time.monotonic() - self._logged.setdefault(run.key, time.monotonic()) > _LOG_SECONDS:
            self._logged[run.key] = time.monotonic()
            self.tell(self._states[run.key])

    def ended(self, run: Run, text: str) -> None:
        self._states.pop(run.key, None)
        self.close()
        self.tell(text)

    def close(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None

    def _refresh(self) -> None:
        if not self._live:
            self._live = Live(
                console=self._err, transient=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
            )
            self._live.start()
        self._live.update(Text("\n".join(self._states.values())), refresh=True)


def _console(stream: TextIO) -> Console:
    terminal = stream.isatty()
    return Console(file=stream, force_terminal=terminal, width=None if terminal else 160, highlight=False)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
