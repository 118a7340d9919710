"""Whether a velocity, as TensorFlow will evaluate it, is the one that was written."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.mistakes import explained
from ..equations.verification.autodiff import check_own_derivatives
from ..equations.verification.batches import check_pointwise
from ..equations.verification.trial import Trial
from .dynamics import Dynamics, Function

_TRACED_POINTS = 13  # more than any vector input has entries, so that a transposed result cannot pass
_TRIAL_POINTS = 256  # chosen: fewer would miss a fault in a short part of the window
_NO_DERIVATIVE = (
    "has None where a tensor should be. A GradientTape gives that unless it watches what it differentiates by, as in "
    "tape.watch(p.t), and the expression is computed inside its block. So does tf.gradients for what it cannot "
    "differentiate, and a function with no return statement."
)


def verify(dynamics: Dynamics, velocity: Function, initial: float | Function) -> None:
    """Trace both functions in both dtypes, and then try them at a sample of the inputs."""
    for dtype in (tf.float32, tf.float64):
        variables = tf.TensorSpec([dynamics.dimension, _TRACED_POINTS], dtype)
        with _explained_without_fields("velocity"):
            t = tf.TensorSpec([_TRACED_POINTS], dtype)
            tf.function(dynamics.velocity_tensor, autograph=False).get_concrete_function(variables, t)
        with _explained_without_fields("initial"):
            tf.function(dynamics.initial_tensor, autograph=False).get_concrete_function(variables)
    sample = dynamics.inputs.joint.stack(dynamics.inputs.sample(_TRIAL_POINTS, rng=0)).T
    times = (np.arange(_TRIAL_POINTS) + 0.5) * dynamics.window[1] / _TRIAL_POINTS
    dynamics.initial(sample)
    dynamics.velocity(sample, times)
    for label, function, t in (("velocity", velocity, times), ("initial", initial, 0 * times)):
        if callable(function):
            named = dynamics.named(tf.constant(sample), tf.constant(t))
            _check_function(label, function, {name: value.numpy() for name, value in named.items()})


def _check_function(label: str, function: Function, batch: Mapping[str, Array]) -> None:
    """`p` holds no field here, so a derivative by the time or an input is right unless a part of it is lost."""
    trial = Trial.of_points(label, function, batch, "t")
    check_own_derivatives(trial, list(batch))
    check_pointwise(trial)


@contextmanager
def _explained_without_fields(label: str) -> Iterator[None]:
    """`explained` would answer a missing derivative with `p.diff`, which a velocity does not have."""
    with explained(label):
        try:
            yield
        except (TypeError, ValueError) as error:
            if not re.search("None values not supported|NoneType|convert.* None", str(error)):
                raise
            raise (TypeError if isinstance(error, TypeError) else ValueError)(f"{label} {_NO_DERIVATIVE}") from error
