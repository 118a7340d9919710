"""What a paper's module gives the harness, and what it gets back."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .claims import Claim
from .outputs import Table, code_span
from .runs import Record, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BUDGETS = ("smoke", "standard", "paper")

Records = Callable[[Run], Record | None]


@dataclass(frozen=True)
class Plan:
    """One invocation's choices. `settings` are those of `budget`, after the `overrides` of --set."""

    module: str
    budget: str
    settings: Mapping[str, Any]
    seed: int = 0
    overrides: Sequence[str] = ()
    out: Path = Path("results")

    def label(self, *, as_published: bool) -> str:
        """The budget that a run counts as."""
        return "paper" if as_published else "custom" if self.overrides else self.budget

    def command(self, item: str, *more_overrides: str) -> str:
        """The command line that makes one item with these choices, and any further overrides."""
        words = ["python", "-m", self.module, "--budget", self.budget, "--only", item]
        words += ["--set", *self.overrides, *more_overrides] if self.overrides or more_overrides else []
        words += ["--seed", str(self.seed)] if self.seed else []
        words += ["--out", str(self.out)] if self.out != Path("results") else []
        return shlex.join(words)

    def command_notes(self, item: str) -> list[str]:
        """For under a table: what made a custom one, and how to make it at the paper's own settings."""
        notes = [f"Made by: {code_span(self.command(item))}"] if self.overrides else []
        if self.budget != "paper":
            command = replace(self, budget="paper", overrides=()).command(item)
            notes.append(f"At the paper's own settings: {code_span(command)}")
        return notes


@dataclass(frozen=True)
class Item:
    """A table or figure. `draw` and `claims` are pure functions of the records, and must cope with missing ones.

    One that is `on_request`, such as an experiment of ours, is made only when --only names it.
    """

    name: str
    title: str
    runs: Sequence[Run]
    draw: Callable[[Records], "Table | Figure"]
    claims: Callable[[Records], Sequence[Claim]]
    on_request: bool = False


@dataclass(frozen=True)
class Paper:
    """`budgets` holds each budget's settings. `items` lists the headline tables first.

    `parsers` turn the text of --set into a value, or raise `ValueError`. They go by a setting's last name:
    "points" serves "ode.points" and "burgers.points". `headlines` are what its abstract and conclusions assert.
    """

    module: str
    title: str
    budgets: Mapping[str, Mapping[str, Any]]
    parsers: Mapping[str, Callable[[str], Any]]
    items: Callable[[Plan], list[Item]]
    headlines: Sequence[str] = ()

    @property
    def name(self) -> str:
        """That of its package, and of its folder of results."""
        return self.module.rpartition(".")[2]
