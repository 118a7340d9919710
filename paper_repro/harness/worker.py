"""A process that executes runs. It reads one JSON run a line, and answers with JSON events."""

import _thread
import gc
import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TextIO

import psutil  # type: ignore[import-untyped]

from .runs import Context, Run, execute
from .store import Store

_GRACE_SECONDS = 10
# TensorFlow keeps what it has compiled, so a worker that has grown past this makes way for a fresh one.
_RETIRE_BYTES = 1.3e9
# Imports and tracing make millions of objects that last, which Python's default of 700 has it search again and again.
_OBJECTS_PER_COLLECTION = 20_000


def main(folder: Path) -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    events = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints goes to the log
    signal.signal(signal.SIGINT, _interrupt_once)
    inbox: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=(_take_standard_input(), inbox), daemon=True).start()
    notify = partial(_send, events, "notice")
    store = Store(folder, notify)
    while line := inbox.get():
        run = Run(**json.loads(line))
        try:
            store.put(execute(run, Context(store.checkpoint(run), partial(_send, events, "progress"), notify)))
        except Exception as error:
            traceback.print_exc()
            _send(events, "failed", f"{type(error).__name__}: {error}")
            return
        for leftover in store.checkpoint(run).parent.glob(f"{run.key}*"):
            leftover.unlink(missing_ok=True)
        _send(events, "retired" if _resident_bytes() > _RETIRE_BYTES else "done", "")


def _send(events: TextIO, kind: str, text: str) -> None:
    print(json.dumps([kind, text]), file=events, flush=True)


def _take_standard_input() -> TextIO:
    """On Windows a library that loads inspects standard input, and so waits for any thread that is reading it."""
    orders = os.fdopen(os.dup(0))
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return orders


def _listen(orders: TextIO, inbox: queue.Queue[str]) -> None:
    """The pipe closes when the parent stops or is killed: checkpoint and leave, rather than train on as an orphan."""
    for line in orders:
        inbox.put(line)
    inbox.put("")  # on Windows no interrupt ends the wait for the next run
    if hasattr(signal, "pthread_kill"):  # unlike interrupt_main, it also ends a blocking wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


def _interrupt_once(*_: object) -> None:
    """A second interrupt would cut short the checkpoint that the first one starts."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _resident_bytes() -> float:
    """Not the peak of `getrusage`, which on Linux starts from that of the parent process."""
    return float("inf") if sys.platform == "win32" else psutil.Process().memory_info().rss


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        main(Path(sys.argv[1]))
    sys.stderr.flush()
    os._exit(0)  # the listener still holds its pipe, which an orderly shutdown would wait for
