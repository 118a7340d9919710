"""A problem's options for an expensive limit state: the log, the executor, and what a failed call does."""

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import check_choice, check_count
from ..base.errors import EvaluationError, warn
from ..execution.evaluator import Batch, Evaluator, Mode
from ..execution.executors import Workers
from ..execution.fingerprint import Part, fingerprint
from ..execution.identity import Version
from ..execution.program import ExternalProgram
from ..execution.recorder import Recorder
from ..execution.samples import Samples, sample_count, take
from ..inputs.identity import input_numbers
from ..inputs.inputs import Inputs
from .identity import layout
from .limit_state import CheckedFunction
from .rounding import Rounding

MAX_RETRIES = 100
_HOPELESS = 30  # failed calls, with none that succeeded: by the rule of three, under 1 in 10 would
_PIECE_SECONDS = 0.1  # as often as progress is shown


class Calling:
    def __init__(
        self,
        inputs: Inputs,
        limit_state: Callable[..., Any],
        functions: Mapping[str, CheckedFunction],
        *,
        log: str | os.PathLike[str] | None,
        trust_log: bool,
        executor: Any,
        retries: int,
        on_error: str,
    ) -> None:
        retries = check_count(retries, "retries", least=0, most=MAX_RETRIES)
        self.goes_on = check_choice(on_error, "on_error", ("stop", "bound")) == "bound"
        workers = None if executor is None else Workers(executor)
        self.in_parallel = workers is not None
        self._functions, self._joint = functions, inputs.joint
        programs = [each.function for each in functions.values() if isinstance(each.function, ExternalProgram)]
        self._rounding, self._warned_of_cut = Rounding(inputs, programs), False
        self.log: Recorder | None = None
        if log is not None:
            if not isinstance(log, str | os.PathLike):
                raise TypeError(f'log must be the path of a file, as in log="study.sqlite", not {log!r}.')
            self._numbers = input_numbers(inputs)
            self.log = Recorder(
                Path(log).expanduser().absolute(), layout(inputs, limit_state), self._version(), trust_log
            )
        self._evaluator = Evaluator(self.log, workers, retries, self.goes_on)
        self._direct = not (self.log or workers or retries or self.goes_on)
        self._succeeded: set[str] = set()
        self._failed = dict.fromkeys(functions, 0)

    def begin(self) -> None:
        """As each method starts, since a variable that the limit state reads may have changed in the meantime."""
        if self.log:
            self.log.new_method()
            self.log.check(self._version())

    def stopped(self) -> None:
        if self.log:
            self.log.method_stopped()

    def evaluate(
        self, name: str, samples: Samples, allow_nan: bool, allow_failed: bool, on_done: Callable[[int], None]
    ) -> Array:
        """`allow_failed` is for a caller that can count a failed call both ways. It gets NaN there."""
        if self._joint.conditional and not (defined := self._joint.defined(samples, required=not allow_nan)).all():
            values, rows = np.full(len(defined), np.nan), np.flatnonzero(defined)  # no solver is given a NaN
            if len(rows):
                values[rows] = self.evaluate(name, take(samples, rows), allow_nan, allow_failed, on_done)
            return values
        function = self._functions[name]
        samples = self._as_written(name, samples)
        if self._direct and not function.is_program:
            if function.vectorized:
                return function(samples, allow_nan)
            return _in_pieces(function, samples, allow_nan, on_done)
        mode = Mode(name, function.label, function.attempt(allow_nan), function.vectorized)
        try:
            batch = Batch(self._evaluator, mode, samples, allow_nan, on_done)
            values = batch.evaluate()
            if self.goes_on:
                self._check_failures(name, batch, np.isnan(values), allow_nan or allow_failed)
        except BaseException:
            self.stopped()
            raise
        return values

    def _as_written(self, name: str, drawn: Samples) -> Samples:
        """The calls are made, logged and looked up at these. A log of format 1 has its own under the drawn values."""
        written = self._rounding.written(drawn)
        if self.log is None or written is drawn:
            return written
        moved = np.column_stack([written[each] != drawn[each] for each in drawn]).any(axis=1)
        rows = np.flatnonzero(moved)
        rows = rows[self.log.holds(name, take(drawn, rows))]
        for each, values in written.items():
            values[rows] = drawn[each][rows]
        if not self._warned_of_cut and (cut := self._rounding.first_cut(take(drawn, rows))):
            self._warned_of_cut = True
            warn(
                f"{cut.place} has {cut}, for which some calls in {self.log.path} were given more than "
                f"{cut.format.room} characters. They are replayed, but if the solver reads no more than that, as "
                "CalculiX and readers of fixed columns do, their values are wrong: give log= another path."
            )
        return written

    def _check_failures(self, name: str, batch: Batch, failed: np.ndarray, allowed: bool) -> None:
        if not failed.all():
            self._succeeded.add(name)
        if not failed.any():
            return
        self._failed[name] += int(failed.sum())
        if name not in self._succeeded and self._failed[name] >= _HOPELESS:
            reason = f"All {self._failed[name]:,} calls so far have failed, so there is nothing to go on with."
        elif not allowed:
            reason = (
                'This method needs a value there, even with on_error="bound". Give the problem retries=, or use '
                "rt.estimate or another sampler, whose interval can span both outcomes."
            )
        else:
            return
        raise EvaluationError(f"{batch.describe_failure(int(failed.argmax()))}\n{reason}")

    def _version(self) -> Version:
        numbers, parts = dict(self._numbers), dict[str, Part]()
        for name, function in self._functions.items():
            label = f"mode {name!r}" if name else "limit_state"
            version = function.solved.version(label) if function.solved else None
            numbers |= version.numbers if version else {}
            parts |= version.parts if version else fingerprint(function.function, label)
        return Version(numbers, parts)


def _in_pieces(function: CheckedFunction, samples: Samples, allow_nan: bool, on_done: Callable[[int], None]) -> Array:
    """So that a slow function of one sample shows its progress, and a quick one pays little for that."""
    values, start, size = np.empty(sample_count(samples)), 0, 1
    while start < len(values):
        rows, began = slice(start, start + size), time.monotonic()
        values[rows] = piece = function({name: column[rows] for name, column in samples.items()}, allow_nan)
        on_done(len(piece))
        start, size = start + size, size * (4 if time.monotonic() - began < _PIECE_SECONDS / 4 else 1)
    return values
