"""One invocation: make the missing runs, and publish each item as soon as its runs are in."""

import time
from collections.abc import Sequence
from contextlib import closing

from . import claims_file, headlines
from .claims_file import Row, claim_row, read_claims
from .outputs import Table, write_csv, write_figure, write_table
from .paper import Item
from .pool import LOG_NAME, Pool
from .runs import Run
from .screen import Screen, duration
from .store import Store


class Reproduction:
    def __init__(
        self, items: Sequence[Item], headlines: Sequence[str], store: Store, screen: Screen, *, smoke: bool
    ) -> None:
        self._smoke, self._headlines = smoke, headlines
        self._items, self._store, self._screen = items, store, screen
        self._claims = self._earlier_claims()

    def missing(self, items: Sequence[Item]) -> list[Run]:
        return list({run.key: run for item in items for run in item.runs if self._store.get(run) is None}.values())

    def make(self, chosen: Sequence[Item], pool: Pool) -> bool:
        """Whether every run ended with a record."""
        runs, started = self.missing(chosen), time.monotonic()
        if runs:
            jobs = max(pool.slots(), 1)
            estimate = max(sum(run.seconds for run in runs) / jobs, max(run.seconds for run in runs))
            self._screen.tell(f"Runs to make: {len(runs)}, {jobs} at a time, in roughly {duration(estimate)}.")
        else:
            self._screen.tell("Every run has a record, so nothing is trained.")
        pending = {run.key for run in runs}
        unpublished = self._publish_ready(chosen, pending)
        with closing(pool.run_all(runs, self._store.folder)) as events:
            for run, kind, text in events:
                if kind == "notice":
                    self._screen.tell(text)
                elif kind in ("started", "progress"):
                    self._screen.running(run, text or "starting")
                else:
                    pending.remove(run.key)
                    count = f"[{len(runs) - len(pending)}/{len(runs)}, {duration(time.monotonic() - started)}]"
                    self._screen.ended(run, f"{count} {run.title}: {self._ending(run, text)}")
                    unpublished = self._publish_ready(unpublished, pending)
        return not self.missing(chosen)

    def redraw(self, chosen: Sequence[Item]) -> None:
        for item in chosen:
            if self.missing([item]) and any(self._store.folder.glob(f"{item.name}.*")):
                self._screen.tell(f"{item.name} is left as it is: some of its runs have no record at these settings.")
            else:
                self._publish(item)

    def conclude(self) -> None:
        self._screen.say(f"Tables, figures, {claims_file.NAME} and {headlines.NAME} are in {self._store.folder}")
        if rows := headlines.headline_rows(self._headlines, self._all_rows()):
            self._screen.table("Headlines", headlines.headline_table(self._store.folder.name, rows), ruled=True)

    def _ending(self, run: Run, error: str) -> str:
        self._store.refresh(run)
        if record := self._store.get(run):
            return f"{record.outcome} in {duration(record.seconds)}"
        return f"FAILED: {error} (see {self._store.folder / LOG_NAME})"

    def _publish_ready(self, items: Sequence[Item], pending: set[str]) -> list[Item]:
        waiting = []
        for item in items:
            if any(run.key in pending for run in item.runs):
                waiting.append(item)
            else:
                self._publish(item)
        return waiting

    def _publish(self, item: Item) -> None:
        folder, drawn = self._store.folder, item.draw(self._store.get)
        if isinstance(drawn, Table):
            write_table(folder, item.name, item.title, drawn)
        else:
            write_figure(folder, item.name, drawn)
        self._claims |= self._earlier_claims()  # another command may have made other items during a long run
        self._claims.pop(item.name, None)
        for other in self._items:
            if other.name not in self._claims:
                self._claims[other.name] = self._rows_of(other)
        write_csv(folder / claims_file.NAME, self._all_rows())
        if self._headlines:
            write_csv(folder / headlines.NAME, headlines.headline_rows(self._headlines, self._all_rows()))
        if isinstance(drawn, Table):
            self._screen.table(item.title, drawn)
        else:
            self._screen.say(f"{item.title}: {folder / item.name}.png")

    def _rows_of(self, item: Item) -> list[Row]:
        rows = [claim_row(item.name, claim, self._headlines) for claim in item.claims(self._store.get)]
        return [row | {"verdict": "inconclusive"} if self._smoke else row for row in rows]

    def _all_rows(self) -> list[Row]:
        return [row for item in self._items for row in self._claims.get(item.name, [])]

    def _earlier_claims(self) -> dict[str, list[Row]]:
        """Items that are not made again keep their rows, so that claims.csv matches the tables beside it."""
        rows = read_claims(self._store.folder)
        kept = {item.name: [row for row in rows if row["item"] == item.name] for item in self._items}
        return {name: item_rows for name, item_rows in kept.items() if item_rows}
