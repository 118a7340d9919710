"""One face on every executor, with what a process pool and Dask each need beyond `submit`."""

import math
import pickle
import platform
import sys
import time
import traceback
import uuid
import weakref
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import nullcontext
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped]
import numpy as np

from ..base.arrays import Array
from ..base.errors import CallFailed, SamplesFailed, SetupError
from .process_pool import starting_workers
from .samples import Samples, sample_count

Function = Callable[[Samples], Array]

_RECOUNT_SECONDS = 1.0
_INTERRUPTED: "weakref.WeakSet[Executor]" = weakref.WeakSet()


class Outcome(NamedTuple):
    """Plain data, since a user's exception may not survive the journey back from a worker."""

    values: Array
    seconds: float
    error: str | None = None
    trace: str = ""
    causes: Mapping[int, str] | None = None  # by row, if only some samples failed


class Call:
    """A task for a worker. One object, so that Dask does not search the samples for its own keys."""

    __name__ = "limit_state"  # as Dask's dashboard shows it

    def __init__(self, function: Function, samples: Samples) -> None:
        self._function, self._samples = function, samples
        self._token = uuid.uuid4().hex  # or Dask would answer a retry with the failure that it remembers

    def __call__(self) -> Outcome:
        started = time.perf_counter()
        try:
            return Outcome(self._function(self._samples), time.perf_counter() - started)
        except SamplesFailed as error:
            return Outcome(error.values, time.perf_counter() - started, causes=error.causes)
        except CallFailed as error:
            trace = "".join(traceback.format_exception(error.__cause__)) if error.__cause__ else ""
            return Outcome(self.no_values(), time.perf_counter() - started, str(error), trace)

    def no_values(self) -> Array:
        return np.full(sample_count(self._samples), np.nan)


class Workers:
    """`can_cancel` says whether `Future.cancel` spares a call that has started."""

    def __init__(self, executor: Any) -> None:
        dask = sys.modules.get("distributed")
        if dask and isinstance(executor, dask.Client):
            executor = executor.get_executor(pure=False)
        if not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor, such as ThreadPoolExecutor(4), or a Dask Client, "
                f"not {executor!r}."
            )
        self._executor = executor
        from_dask = dask and isinstance(executor, dask.cfexecutor.ClientExecutor)
        # Dask has no public way from its executor to its client. Without one, this is treated as any other executor.
        self._client: Any = getattr(executor, "_client", None) if from_dask else None
        self.can_cancel = self._client is None
        self._threads, self._counted = 0, -math.inf
        self._has_answered = False

    def portable(self, function: Function) -> Function:
        travels = self._client is not None or isinstance(self._executor, ProcessPoolExecutor)
        return _Pickled(function) if travels else function

    def most_at_once(self) -> float:
        """A pool's worker gets its next call only when its last is stored, so a kill costs one call a worker.

        Dask would drop a running call that is cancelled, so it is given only as many as a stop can wait for.
        """
        if self._client is None:
            return getattr(self._executor, "_max_workers", None) or math.inf
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise self._lost(error) from error
        return 2 * self._threads + 2  # some must queue, or an adaptive cluster would never grow

    def submit(self, call: Call) -> Future[Outcome]:
        executor = self._executor
        try:
            with starting_workers(executor) if isinstance(executor, ProcessPoolExecutor) else nullcontext():
                return executor.submit(call)
        except Exception as error:
            raise self._lost(error) from error

    def note_interrupt(self) -> None:
        """It may have reached a process pool's workers too, and is then the cause when the pool is found broken."""
        if isinstance(self._executor, ProcessPoolExecutor):
            _INTERRUPTED.add(self._executor)

    def outcome(self, future: Future[Outcome], call: Call) -> Outcome:
        try:
            outcome = future.result()
        except (BrokenExecutor, CancelledError) as error:
            raise self._lost(error) from error
        except Exception as error:
            if type(error).__name__ == "KilledWorker":
                return Outcome(call.no_values(), 0.0, "Every Dask worker that tried this call died.")
            raise
        self._has_answered = True
        if isinstance(self._executor, ProcessPoolExecutor):
            _INTERRUPTED.discard(self._executor)
        return outcome

    def _lost(self, error: BaseException) -> SetupError:
        if self._client is not None and (
            self._client.status != "running" or isinstance(error, OSError | CancelledError)
        ):
            cause = "The Dask scheduler cannot be reached, or has dropped the calls. Check it, and connect again"
        elif isinstance(error, BrokenExecutor) and any(each is self._executor for each in _INTERRUPTED):
            return SetupError("The earlier interrupt also ended the process pool's workers. Make a new executor.")
        elif isinstance(error, BrokenExecutor):
            cause = (
                "A worker of the executor died, as after an interrupt (Ctrl-C) or a crash in compiled code. "
                "Make a new executor"
            )
            if isinstance(self._executor, ProcessPoolExecutor) and not self._has_answered:
                cause += '; in a script, make it and run the method under `if __name__ == "__main__":`'
        elif "bootstrapping phase" in str(error):
            return SetupError(
                "A new worker has run the script, which began the study again. Make the executor and run the method "
                'under `if __name__ == "__main__":`.'
            )
        else:
            cause = "The executor takes no calls. Run the method before the executor is shut down"
        return SetupError(f"{cause} ({str(error) or type(error).__name__}).")


class _Pickled:
    """Pickled once for a whole batch, and by cloudpickle, since a process pool's own pickle cannot send a lambda."""

    def __init__(self, function: Function) -> None:
        try:
            self._content = cloudpickle.dumps(function)
        except Exception as error:
            try:
                self._content = pickle.dumps(function)
            except Exception:
                raise TypeError(
                    f"The limit state cannot be sent to another process: {error}. Open files and connections "
                    "inside the function, or use a ThreadPoolExecutor."
                ) from error

    def __call__(self, samples: Samples) -> Array:
        try:
            function = pickle.loads(self._content)
        except (ImportError, AttributeError) as error:
            raise SetupError(
                f"A worker on {platform.node()} cannot load the limit state: {error}. Install the same modules there, "
                "or define the function in the script itself."
            ) from None
        return function(samples)
