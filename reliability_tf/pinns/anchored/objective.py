"""The loss of one batch, as lines 6 to 10 of Algorithm 1 in Zhang & Shafieezadeh (2022) draw it."""

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ..loss import ResidualLoss
from .margins import Margins
from .sampler import AnchorSampler


class AnchoredLoss:
    """Without `margins` the pool is used as it is, which is the paper's baseline."""

    def __init__(
        self,
        loss: ResidualLoss,
        sampler: AnchorSampler,
        margins: Margins | None,
        traced: bool,
        refresh: int,
        dtype: tf.DType,
    ) -> None:
        self._loss, self._sampler, self._margins, self._dtype = loss, sampler, margins, dtype
        self._traced = traced
        self.steps, self.draws = sampler.steps, sampler.draws
        self.stride = self.steps if margins is None or traced else refresh

    def outside(self, weights: tf.Tensor) -> Array:
        return np.empty(0) if self._margins is None or self._traced else self._margins.in_numpy(tf.identity(weights))

    def value_and_gradient(self, weights: tf.Tensor, draw: tf.Tensor, outside: tf.Tensor) -> tuple[tf.Tensor, ...]:
        shares = None
        if self._margins is not None:
            shares = self._sampler.weights(self._margins.traced(weights, self._dtype) if self._traced else outside)
        return self._loss.over(weights, self._sampler.batch(draw, shares, self._dtype), self._dtype)
