"""How the workers of a `ProcessPoolExecutor` start. It starts them inside `submit`, as they are needed."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from types import FrameType, ModuleType

from ..base.notebook import in_notebook


@contextmanager
def starting_workers(pool: ProcessPoolExecutor) -> Iterator[None]:
    with ExitStack() as stack:
        if len(getattr(pool, "_processes", None) or ()) < getattr(pool, "_max_workers", 0):
            if in_notebook() and hasattr(signal, "pthread_sigmask"):
                # Jupyter interrupts the whole process group, which would break the pool. Workers inherit this mask.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            if _must_skip_the_script(pool):
                stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
                sys.modules["__main__"] = ModuleType("__main__")
        yield


def _must_skip_the_script(pool: ProcessPoolExecutor) -> bool:
    """A spawned worker first runs the script, and without a main guard would start the study again.

    Our calls do not need it, since they carry the script's functions with them. The pool's initializer may.
    """
    context, path = getattr(pool, "_mp_context", None), getattr(sys.modules["__main__"], "__file__", None)
    if context is None or context.get_start_method() == "fork" or path is None:
        return False
    if getattr(getattr(pool, "_initializer", None), "__module__", None) == "__main__":
        return False
    return not os.path.exists(path) or not _has_main_guard()


def _has_main_guard() -> bool:
    frame: FrameType | None = sys._current_frames().get(threading.main_thread().ident or 0)
    while frame is not None:
        if frame.f_code.co_name == "<module>" and frame.f_globals is vars(sys.modules["__main__"]):
            return "__main__" in frame.f_code.co_consts
        frame = frame.f_back
    return True  # the script has ended, or is run by a debugger, so the pool is left to do as it always does
