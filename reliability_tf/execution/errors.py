"""The ways in which a call can give no value."""


class EvaluationError(RuntimeError):
    """The limit state could not be evaluated at a sample."""


class CallFailed(EvaluationError):
    """The fault may lie with this one sample, so the user's policy decides whether to retry it or go on."""


class SetupError(EvaluationError):
    """Every call would meet this, as with a missing program or a full disk, so no policy goes on past it."""
