"""The user's own functions in a stored model. A file holds their values at fixed points, and never their code."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.knots import tables_in
from ..inputs.inputs import Inputs

Evaluate = Callable[[Any], Sequence[tf.Tensor]]  # from the user's function to rows of values at the fixed points

POINTS = 64  # chosen: a change that is confined to a tenth of one range then meets several of them
_ROUNDING = 1e-6  # of a row's largest value: far above another machine's rounding, and below any real change
_REACH = 4.0  # standard deviations, since failures are in the tails


def fixed_shares(rows: int) -> Array:
    """Numbers between 0 and 1 in no pattern, of shape `(rows, POINTS)`."""
    return np.outer(np.sqrt(np.arange(rows) + np.pi), np.arange(1, POINTS + 1)) % 1


def fixed_variables(inputs: Inputs, shares: Array) -> Array:
    """A row for each random variable, from as many rows of `shares`."""
    return np.nan_to_num(inputs.joint.stack(inputs.from_standard(_REACH * (2 * shares.T - 1))).T)


def fingerprint_of(function: Any, evaluate: Evaluate) -> list[list[float | None]]:
    """So few points would miss a change in one part of a table, so each column also gives weighted sums."""
    traced = tf.function(partial(evaluate, function), autograph=False).get_concrete_function()
    sums = [column @ fixed_shares(len(column)) for column in tables_in(traced.graph)]
    rows = np.vstack([*traced(), *sums])
    return np.where(np.isfinite(rows), rows, np.array(None)).tolist()


def supplied(key: str, what: str, fingerprint: list[list[float | None]], evaluate: Evaluate) -> Any:
    """The function under `key` among Keras's custom objects, if it is the one that the model was trained with."""
    remedy = f"as in keras.models.load_model(path, custom_objects={{{key!r}: function}})"
    if not callable(function := keras.saving.get_registered_object(key)):
        raise ValueError(
            f"The model needs {what}, which is your own function, and no code is stored. Supply it, {remedy}."
        )
    refusal = f"custom_objects[{key!r}] is not {what} that the model was trained with. Supply that one, {remedy}."
    try:
        found = np.array(fingerprint_of(function, evaluate), float)
    except Exception as error:  # the right one ran on these very points
        raise ValueError(refusal) from error
    stored = np.array(fingerprint, float)
    scale = np.abs(np.nan_to_num(stored)).max(axis=1, keepdims=True)
    if found.shape != stored.shape or not np.isclose(found, stored, 0, _ROUNDING * scale, equal_nan=True).all():
        raise ValueError(refusal)
    return function
