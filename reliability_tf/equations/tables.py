"""Measured data as a function, for tensors and for NumPy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..execution.fingerprint import Data

CALLS = (
    "calls of rt.tabulated"  # the collection in which a graph keeps each argument with its table's x and any fixed y
)
_EVEN = 1e-6  # of a step; a point this near a knot may get the line beside its own, which differs by no more


def tabulated(x: ArrayLike, y: Any) -> Callable[[Any], Any]:
    """A function that is linear between the points `(x, y)`, for use on `p` or `s`.

    It holds its end values beyond the table. A `PhysicsProblem` refuses a table that is read at a coordinate, and ends
    short of that coordinate's range.

    Args:
        x: Increasing. A value given twice states a jump, at which the function has the second `y`.
        y: A value for each `x`. It may be an `rt.iid` input, as in `rt.tabulated(times, p.noise)(p.t)`.

    >>> import reliability_tf as rt
    >>> load = rt.tabulated([0, 1, 1, 3], [0, 10, 4, 0])
    >>> load([0.5, 2.0]).tolist()
    [5.0, 2.0]
    """
    return _Table(x, y)


class _Table(Data):
    def __init__(self, x: ArrayLike, y: Any) -> None:
        self._x = _checked_x(x)
        self._y = _checked_y(y, len(self._x))
        self.contents = self._x, self._y
        steps = np.diff(self._x)
        self._inverse_steps = np.append(np.divide(1, steps, out=np.zeros_like(steps), where=steps > 0), 0)
        self._last = len(steps) - int(steps[-1] > 0)  # the last line's index; after a final jump it is one point
        even = np.linspace(self._x[0], self._x[-1], len(self._x))
        self._even = np.abs(self._x - even).max() <= _EVEN * steps.mean()

    def __repr__(self) -> str:
        return f"tabulated({len(self._x)} points from {self._x[0]:g} to {self._x[-1]:g})"

    def __call__(self, at: Any) -> Any:
        if tf.is_tensor(at) and at.dtype.is_floating:
            return self._of_tensor(at)
        if tf.is_tensor(self._y):
            return self._of_tensor(tf.zeros_like(self._y[..., 0]) + at)
        return self._of_array(np.asarray(at, dtype=float))

    def _of_array(self, at: Array) -> Array:
        x, y = self._x, self._y
        if y.ndim == 2 and at.shape not in ((), y.shape[:1]):
            raise ValueError(
                f"rt.tabulated has a row of y for each of {len(y)} samples, but is read at shape {at.shape}. Give a "
                "number, or one for each sample. For one measured curve, y must be a single column."
            )
        index = (np.searchsorted(x, at, side="right") - 1).clip(0, self._last)
        rows = (np.arange(len(y)),) * (y.ndim - 1)
        before, after = y[(*rows, index)], y[(*rows, np.minimum(index + 1, len(x) - 1))]
        return before + (after - before) * ((at.clip(x[0], x[-1]) - x[index]) * self._inverse_steps[index])

    def _of_tensor(self, at: tf.Tensor) -> tf.Tensor:
        if not tf.is_tensor(self._y) and self._y.ndim == 2:
            raise ValueError(f"rt.tabulated got y of shape {self._y.shape}. Give one column, or an rt.iid input of p.")
        if tf.is_symbolic_tensor(at):
            at.graph.add_to_collection(CALLS, (at, self._x, None if tf.is_tensor(self._y) else self._y))
        x, y = tf.constant(self._x, at.dtype), self._y if tf.is_tensor(self._y) else tf.constant(self._y, at.dtype)
        low, high = (tf.constant(end, at.dtype) for end in self._x[[0, -1]])
        held = tf.where(at < low, low, tf.where(at > high, high, at))  # unlike a clip under XLA, this keeps a NaN
        if self._even:
            index = tf.cast((held - low) * float(1 / np.diff(self._x).mean()), tf.int32)
            index = tf.clip_by_value(index, 0, self._last)
        else:
            index = self._searched(x, at)
        before, after = (
            tf.cast(tf.gather(y, each, axis=len(y.shape) - 1, batch_dims=len(y.shape) - 1), at.dtype)
            for each in (index, tf.minimum(index + 1, len(self._x) - 1))
        )
        share = (held - tf.gather(x, index)) * tf.gather(tf.constant(self._inverse_steps, at.dtype), index)
        return before + (after - before) * share

    def _searched(self, x: tf.Tensor, at: tf.Tensor) -> tf.Tensor:
        """By bisection, since XLA compiles `tf.searchsorted` to a comparison of every point with every knot."""
        index = tf.zeros_like(at, tf.int32)
        for power in reversed(range(self._last.bit_length())):
            ahead = tf.minimum(index + 2**power, self._last)
            index = tf.where(tf.gather(x, ahead) <= at, ahead, index)
        return index


def _numbers(name: str, given: Any) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, NotImplementedError) as error:
        remedy = "x cannot depend on p; scale the argument instead" if name == "x" else "y may also be an rt.iid input"
        raise TypeError(f"rt.tabulated needs {name} as a list, array or column of numbers; {remedy}.") from error
    if np.asarray(given).dtype.kind in "mM":
        raise TypeError(f"rt.tabulated got dates or durations as {name}. Convert them to numbers, such as seconds.")
    if values.ndim == 1 and (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(f"rt.tabulated got {name}[{bad[0]}] = {values[bad[0]]}. Remove that point or fill it in.")
    return values


def _checked_x(given: ArrayLike) -> Array:
    x = _numbers("x", given)
    if x.ndim != 1 or len(x) < 2 or x.min() == x.max():
        raise ValueError(f"rt.tabulated needs x as one column with two or more different values, not shape {x.shape}.")
    if (back := np.flatnonzero(np.diff(x) < 0)).size:
        raise ValueError(
            f"rt.tabulated needs x in increasing order, but x[{back[0] + 1}] = {x[back[0] + 1]:g} follows "
            f"{x[back[0]]:g}. Sort the points by x."
        )
    if (thrice := x[2:][x[2:] == x[:-2]]).size:
        raise ValueError(f"rt.tabulated got x = {thrice[0]:g} more than twice. Give it once, or twice for a jump.")
    return x


def _checked_y(given: Any, count: int) -> Any:
    if isinstance(given, list | tuple) and (tensors := [each for each in given if tf.is_tensor(each)]):
        given = tf.stack([tf.zeros_like(tensors[0]) + each for each in given], axis=-1)
    elif isinstance(given, list | tuple) and any(isinstance(each, np.ndarray) and each.ndim for each in given):
        given = np.stack(np.broadcast_arrays(*given), axis=-1)
    # The rows of an input may be large, so they are neither copied nor read.
    y = given if tf.is_tensor(given) or (isinstance(given, np.ndarray) and given.ndim == 2) else _numbers("y", given)
    if len(y.shape) not in (1, 2) or y.shape[-1] != count:
        raise ValueError(
            f"rt.tabulated got {count} values of x, but y has shape {tuple(y.shape)}. Give one y for each x, or an "
            f"rt.iid input of size {count}."
        )
    return y
