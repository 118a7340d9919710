"""The limit state at the anchors, for any weights: in a graph if it can be traced, and otherwise in NumPy."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ...equations.points import Derivative
from ...equations.problem import point_matrix
from ...equations.solution import Evaluator, Solution
from ...networks.pinn import PINN
from ...problem.limit_state import as_values

_AGREEMENT = 1e-3  # of the largest |g|; chosen so that float32 is far within it, and a wrong trace far outside
_PERTURBATION = 0.1  # of each weight; chosen as about the size of an initial one, so that g changes throughout


class AnchorLimitState:
    def __init__(self, model: PINN, anchors: Array) -> None:
        self._model, self._anchors = model, anchors

    def in_numpy(self, weights: tf.Tensor) -> Array:
        """NaN where it is undefined, as it often is before the network has learnt anything."""
        try:
            with np.errstate(all="ignore"):
                return as_values(
                    self._limit_state(partial(self._model.field_values, weights=weights)), len(self._anchors)
                )
        except (ValueError, ArithmeticError):  # how SciPy and `math` say NaN
            return np.full(len(self._anchors), np.nan)

    def traced(self, weights: tf.Tensor, dtype: tf.DType) -> tf.Tensor:
        """The inputs and places stay in NumPy, so only what is done to the fields' values has to be traceable."""

        def evaluate(name: str, derivative: Derivative, values: Mapping[str, Array]) -> tf.Tensor:
            points = tf.constant(point_matrix(self._model.problem, values), dtype)
            return tf.cast(self._model.field(name, derivative, points, tf.cast(weights, dtype)), tf.float64)

        return tf.reshape(tf.cast(self._limit_state(evaluate), tf.float64), [len(self._anchors)])

    def can_be_traced(self, weights: Array, dtype: tf.DType, xla: bool) -> bool:
        """Whether the graph gives the NumPy value, at these weights and at others."""
        graph = tf.function(partial(self.traced, dtype=dtype), jit_compile=xla, autograph=False)
        for trial in map(tf.constant, (weights, weights + _PERTURBATION * np.cos(np.arange(len(weights))))):
            try:
                found = graph(trial).numpy()
            except Exception:  # user code can object to a symbolic tensor in any way
                return False
            expected = self.in_numpy(trial)
            scale = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            if not np.allclose(found, expected, rtol=0, atol=_AGREEMENT * scale, equal_nan=True):
                return False
        return True

    def _limit_state(self, evaluate: Evaluator) -> Any:
        problem = self._model.problem
        samples = problem.inputs.joint.unstack(self._anchors.copy())
        fields, knots = list(problem.fields), problem.field_knots
        return problem.limit_state(Solution(samples, problem.domain, fields, evaluate, strict=False, knots=knots))
