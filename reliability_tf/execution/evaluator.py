"""A batch of paid-for calls: replayed from the log or made, in turn or on an executor, and retried."""

import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue

import numpy as np

from ..base.arrays import Array
from ..base.errors import EvaluationError
from .executors import Call, Function, Outcome, Workers
from .recorder import Recorder
from .samples import Rows, Samples, describe_sample, sample_count, take

# A vectorized batch is cut by this number and not by that of the workers, so that its rounding is the same on any.
_MOST_PIECES = 256
_POLL_SECONDS = 1.0


@dataclass(frozen=True)
class Evaluator:
    """How a problem's calls are made. With `go_on`, a call that fails at every attempt gives NaN and no error."""

    log: Recorder | None
    workers: Workers | None
    retries: int
    go_on: bool


@dataclass(frozen=True)
class Mode:
    """A limit state, or one mode of a system. `function` raises `CallFailed` if the fault may be the sample's."""

    name: str
    label: str
    function: Function
    vectorized: bool


class Batch:
    """`allow_nan` accepts a NaN that the function returns, but not a crash. `on_done` gets counts of settled rows."""

    def __init__(
        self, evaluator: Evaluator, mode: Mode, samples: Samples, allow_nan: bool, on_done: Callable[[int], None]
    ) -> None:
        self._log, self._workers = evaluator.log, evaluator.workers
        self._retries, self._go_on = evaluator.retries, evaluator.go_on
        self._mode, self._samples, self._allow_nan, self._on_done = mode, samples, allow_nan, on_done
        size = sample_count(samples)
        self._values, self._attempts = np.full(size, np.nan), np.zeros(size, int)
        self._messages: dict[int, str | None] = {}
        self._waiting: deque[Rows] = deque()
        self._running: dict[Future[Outcome], tuple[Rows, Call]] = {}
        self._entries = self._log.entries(mode.name, samples) if self._log else []
        # With a log, equal samples are one call, so that even a noisy solver replays to the same answer.
        first: dict[bytes, int] = {}
        self._source = [first.setdefault(entry.key, row) for row, entry in enumerate(self._entries)]

    def evaluate(self) -> Array:
        rows = self._replay(self._log) if self._log else np.arange(len(self._values))
        if len(rows):
            pieces = len(rows) if not self._mode.vectorized else min(len(rows), _MOST_PIECES) if self._workers else 1
            self._waiting += np.array_split(rows, pieces)
            self._on_done(len(self._values) - len(rows))
            if self._log:
                self._log.expect_calls()
            if self._workers:
                self._spread(self._workers)
            while self._waiting:
                rows = self._waiting.popleft()
                self._settle(rows, Call(self._mode.function, take(self._samples, rows))())
        return self._values[self._source] if self._log else self._values

    def describe_failure(self, row: int) -> str:
        row = self._source[row] if self._log else row
        sample, tries = describe_sample(self._samples, row), self._attempts[row]
        after = f", in {tries} attempts" if tries > 1 else ""
        if (message := self._messages.get(row)) is None:
            return f"{self._mode.label} is NaN at {sample}{after}. A NaN counts as neither safe nor failed."
        return f"{self._mode.label} failed at {sample}{after}. {message}"

    def _replay(self, log: Recorder) -> Rows:
        """The rows that are left to call. A failure that would stop the method is always tried afresh."""
        self._values = log.values(self._entries)
        rows = np.flatnonzero(np.isnan(self._values) & (self._source == np.arange(len(self._values))))
        if self._go_on or self._allow_nan:
            for row, failure in zip(rows.tolist(), log.failures([self._entries[row] for row in rows]), strict=True):
                if failure and self._tolerates(failure.message):
                    self._attempts[row], self._messages[row] = failure
        rows = rows[self._attempts[rows] <= self._retries]
        log.replayed += len(self._values) - len(rows)
        return rows

    def _tolerates(self, message: str | None) -> bool:
        return self._go_on or (self._allow_nan and message is None)

    def _settle(self, rows: Rows, outcome: Outcome) -> None:
        if outcome.causes:
            each = outcome.seconds / len(rows)
            if len(others := np.delete(np.arange(len(rows)), list(outcome.causes))):
                self._settle(rows[others], Outcome(outcome.values[others], each * len(others)))
            for index, cause in outcome.causes.items():
                self._settle(rows[[index]], Outcome(outcome.values[[index]], each, cause))
            return
        if outcome.error is not None and len(rows) > 1:
            if not (self._retries or self._go_on):
                raise self._stop(f"{self._mode.label} failed on {len(rows):,} samples. {outcome.error}", outcome.trace)
            # One sample may have spoilt the whole array, and halving finds it in few calls.
            self._waiting.extendleft(np.array_split(rows, 2)[::-1])
            return
        self._keep(rows, outcome)
        failed = rows[np.isnan(self._values[rows])]
        self._attempts[failed] += 1
        self._messages |= dict.fromkeys(failed.tolist(), outcome.error)
        again = self._attempts[failed] <= self._retries
        if not again.all() and not self._tolerates(outcome.error):
            raise self._stop(self.describe_failure(int(failed[~again][0])), outcome.trace)
        if again.any():
            self._waiting.appendleft(failed[again])
        self._on_done(len(rows) - int(again.sum()))

    def _keep(self, rows: Rows, outcome: Outcome) -> None:
        values = outcome.values
        if self._log:
            values = self._log.store([self._entries[row] for row in rows], values, outcome.error, outcome.seconds)
        self._values[rows] = values

    def _stop(self, cause: str, trace: str) -> EvaluationError:
        kept = (
            f"Every finished call is in {self._log.path}, and running again goes on from there. " if self._log else ""
        )
        error = EvaluationError(
            f"{cause}\n{kept}To try a failed call again, give the problem retries=; "
            'to go on with an interval that spans both outcomes, on_error="bound".'
        )
        error.__cause__ = _CallTraceback(f"\n{trace}") if trace else None
        return error

    def _spread(self, workers: Workers) -> None:
        function = workers.portable(self._mode.function)
        finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
        try:
            try:
                while self._waiting or self._running:
                    while self._waiting and len(self._running) < workers.most_at_once():
                        call = Call(function, take(self._samples, rows := self._waiting.popleft()))
                        future = workers.submit(call)
                        self._running[future] = rows, call
                        future.add_done_callback(finished.put)
                        if not finished.empty():  # store it first, or a kill could lose it
                            break
                    with suppress(Empty):  # wakes to see whether a cluster has grown, or has gone
                        future = finished.get(timeout=_POLL_SECONDS)
                        rows, call = self._running.pop(future)
                        self._settle(rows, workers.outcome(future, call))
            except Exception:
                self._cancel(workers)
                while self._running:
                    with suppress(Empty):  # on Windows, Ctrl-C does not end a wait that has no time limit
                        self._salvage(finished.get(timeout=_POLL_SECONDS))
                raise
        except KeyboardInterrupt:
            workers.note_interrupt()
            self._cancel(workers)
            if running := sum(not future.done() for future in self._running):
                print(f"Calls still running: {running}. Each is stored if it ends before Python does.", file=sys.stderr)
            for future in list(self._running):
                future.add_done_callback(partial(self._salvage, interrupted=True))
            raise

    def _cancel(self, workers: Workers) -> None:
        """Leaves in `_running` the calls that have started, if there is a log to keep them in."""
        for future in list(self._running):
            if ((workers.can_cancel or not self._log) and future.cancel()) or not self._log:
                del self._running[future]

    def _salvage(self, future: Future[Outcome], interrupted: bool = False) -> None:
        """Store a call that ends after the method has stopped. The first error is the one to report."""
        rows, _ = self._running.pop(future)
        # Ctrl-C reaches a process pool's workers too, and raising it again here would end the pool's own thread.
        if future.cancelled() or future.exception():
            return
        with suppress(Exception):
            outcome = future.result()
            if interrupted:  # it may have ended a solver that the function ran, which is no fault of the sample
                defined = ~np.isnan(outcome.values)
                rows, outcome = rows[defined], outcome._replace(values=outcome.values[defined])
            if len(rows) == 1 or (len(rows) and outcome.error is None):
                self._keep(rows, outcome)


class _CallTraceback(Exception):
    """Where the user's function raised, perhaps in another process."""
