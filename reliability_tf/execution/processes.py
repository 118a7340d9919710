"""Running a command under a time limit, so that none of its processes outlives the call."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil  # type: ignore[import-untyped]

from . import watchdog

_POSIX = os.name == "posix"
_WAKE_SECONDS = 0.2


def run_command(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    streams: tuple[IO[bytes], IO[bytes], IO[bytes]],
    seconds: float,
) -> int | None:
    """The exit code, or `None` if the time ran out. `streams` are standard input, output and error."""
    _WATCHDOG.start()
    stdin, stdout, stderr = streams
    process = subprocess.Popen(
        command if _POSIX else [_located(command[0], folder, environment), *command[1:]],
        cwd=folder,
        env=environment,
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        # Either keeps Ctrl-C from the solver, so that its call can finish and be stored.
        start_new_session=_POSIX,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    expired = threading.Event()

    def expire() -> None:
        expired.set()
        _end_tree(process)

    # A timer, because Popen.wait(timeout) polls, which would add up to 50 ms to every call.
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), expire)
    timer.daemon = True
    try:
        _WATCHDOG.tell(f"+{process.pid}")
        timer.start()
        code = _wait(process)
    except BaseException:
        _end_tree(process)
        process.wait()
        raise
    finally:
        timer.cancel()
        if expired.is_set():
            timer.join()
        _kill_group(process)  # whatever it left running in the background
        _WATCHDOG.tell(f"-{process.pid}")
    return None if expired.is_set() else code


def _located(program: str, folder: Path, environment: Mapping[str, str]) -> str:
    """Windows itself would look in our folder and on our PATH, not the call's, and would add only .exe, not .bat."""
    if os.path.dirname(program):
        program = str(folder / program)
    return shutil.which(program, path=environment.get("PATH")) or program


def _wait(process: subprocess.Popen[bytes]) -> int:
    """On Windows, Ctrl-C does not end a wait that has no time limit."""
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(None if _POSIX else _WAKE_SECONDS)


def _end_tree(process: subprocess.Popen[bytes]) -> None:
    """The group holds children whose parent has gone; the tree holds those that made a group of their own."""
    tree: list[psutil.Process] = []
    with suppress(psutil.Error):
        root = psutil.Process(process.pid)
        tree = [root, *root.children(recursive=True)]
    for member in tree:
        with suppress(psutil.Error):
            member.terminate()
    deadline = time.monotonic() + watchdog.GRACE_SECONDS
    while any(map(_is_alive, tree)) and time.monotonic() < deadline:
        time.sleep(0.01)
    for member in tree:
        with suppress(psutil.Error):
            member.kill()
    _kill_group(process)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    if _POSIX:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


class _Watchdog:
    """One for each Python process, started at its first call."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with self._lock:
            if _POSIX and (self._process is None or self._process.poll() is not None):
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", watchdog.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )

    def tell(self, line: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode())

    def leave_to_parent(self) -> None:
        """A forked child that held the pipe open would hide its parent's death."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._process.poll()
        self._lock, self._process = threading.Lock(), None


_WATCHDOG = _Watchdog()
if _POSIX:
    os.register_at_fork(after_in_child=_WATCHDOG.leave_to_parent)
