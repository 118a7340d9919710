"""The exceptions and the warning that the library raises."""

from typing import Any

from ..execution.errors import EvaluationError as EvaluationError
from ..execution.errors import ReliabilityWarning as ReliabilityWarning
from ..execution.errors import warn as warn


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
