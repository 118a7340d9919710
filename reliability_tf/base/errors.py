"""The exceptions and the warning that the library raises."""

import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import FrameType
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])


class ReliabilityWarning(UserWarning):
    """A method stopped short of its goal, so its number needs care."""


class EvaluationError(RuntimeError):
    """The limit state could not be evaluated at a sample."""


class CallFailed(EvaluationError):
    """The fault may lie with this one sample, so the user's policy decides whether to retry it or go on."""


class SamplesFailed(CallFailed):
    """Some samples of a batch failed. `values` is NaN at their rows, and `causes` maps each of those to its cause."""

    def __init__(self, values: Any, causes: Mapping[int, str]) -> None:
        super().__init__(next(iter(causes.values())))
        self.values, self.causes = values, causes


class SetupError(EvaluationError):
    """Every call would meet this, as with a missing program or a full disk, so no policy goes on past it."""


class ConvergenceError(RuntimeError):
    """A method has no meaningful number to return. If it had trained a network, `result` keeps that."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped an estimator. `result` holds the estimate so far; at a prompt, `sys.last_value.result`."""

    def __init__(self, result: Any) -> None:
        super().__init__(f"The estimate so far, kept in this exception's .result:\n{result}")
        self.result = result


def warn(message: str) -> None:
    """Emit a `ReliabilityWarning` that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReliabilityWarning, stacklevel=level)
