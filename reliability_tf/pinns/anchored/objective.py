"""The loss of one batch, as lines 6 to 10 of Algorithm 1 in Zhang & Shafieezadeh (2022) draw it."""

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ..loss import ResidualLoss
from .limit_state import AnchorLimitState
from .sampler import AnchorSampler


class AnchoredLoss:
    """Without `limit_state` the pool is used as it is, which is the paper's baseline."""

    def __init__(
        self,
        loss: ResidualLoss,
        sampler: AnchorSampler,
        limit_state: AnchorLimitState | None,
        traced: bool,
        refresh: int,
        dtype: tf.DType,
    ) -> None:
        self._loss, self._sampler, self._limit_state, self._dtype = loss, sampler, limit_state, dtype
        self._traced = traced
        self.steps, self.draws = sampler.steps, sampler.draws
        self.stride = self.steps if limit_state is None or traced else refresh

    def outside(self, weights: tf.Tensor) -> Array:
        return np.empty(0) if self._limit_state is None or self._traced else self._limit_state.in_numpy(weights)

    def value_and_gradient(self, weights: tf.Tensor, draw: tf.Tensor, outside: tf.Tensor) -> tuple[tf.Tensor, ...]:
        shares = None
        if self._limit_state is not None:
            g = self._limit_state.traced(weights, self._dtype) if self._traced else outside
            shares = self._sampler.weights(g)
        return self._loss.over(weights, self._sampler.batch(draw, shares, self._dtype), self._dtype)
