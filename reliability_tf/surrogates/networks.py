"""What the methods that train a network on true calls share."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError, EvaluationError
from ..execution.samples import describe_sample
from ..inputs.inputs import Inputs
from ..networks.regressor import Regressor
from ..problem.problem import Problem
from .recorded_calls import RecordedLimitState


@dataclass(frozen=True)
class _NetworkLimitState:
    inputs: Inputs
    model: Regressor

    def __call__(self, /, **samples: Array) -> Array:
        return self.model.values(self.inputs.joint.stack(samples))


def surrogate_of(model: Regressor, inputs: Inputs) -> Problem:
    return Problem(inputs, _NetworkLimitState(inputs, model))


def training_data(g: RecordedLimitState) -> tuple[Array, Array]:
    """The calls so far that gave a value, if a network can be fitted to them."""
    values = g.values[g.defined]
    if not len(values):
        raise EvaluationError(
            f'All {g.calls:,} calls of the first design have failed. Run it once with on_error="stop" to see why.'
        )
    if np.isinf(values).any():
        sample = describe_sample(g.known.samples, int(np.isinf(values).argmax()))
        raise EvaluationError(
            f"limit_state is infinite at {sample}, and a network cannot be fitted to that. Return a finite margin."
        )
    if (values == values[0]).all():
        raise ConvergenceError(
            f"The limit state has the same value at all {len(values):,} points of the first design, so there is "
            "nothing to learn. Check that it uses its inputs, and that it returns a margin and not a flag."
        )
    return g.points[g.defined], values
