"""The ways in which a call can give no value, or one that needs care."""

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parents[1])


class ReliabilityWarning(UserWarning):
    """A method stopped short of its goal, so its number needs care."""


class EvaluationError(RuntimeError):
    """The limit state could not be evaluated at a sample."""


class CallFailed(EvaluationError):
    """The fault may lie with this one sample, so the user's policy decides whether to retry it or go on."""


class SetupError(EvaluationError):
    """Every call would meet this, as with a missing program or a full disk, so no policy goes on past it."""


def warn(message: str) -> None:
    """Emit a `ReliabilityWarning` that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReliabilityWarning, stacklevel=level)
