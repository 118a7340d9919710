"""The features of a Gaussian process's linear part."""

import numpy as np

from ..base.arrays import Array
from ..inputs.inputs import Inputs
from ..inputs.limits import span
from .designs import in_standard_space

_MOST_WITH_PRODUCTS = 4  # variables, which make 15 terms


class Trends:
    """The terms in which a limit state is often linear: standard variables, their squares, and physical variables."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._physical = not all(marginal.normal for marginal in inputs.joint.marginals.values())
        self.count = 2 + self._physical
        probes = self._in_units(np.random.default_rng(0).standard_normal((256, inputs.dimension)))
        low, self._centre, high = np.quantile(probes, [0.16, 0.5, 0.84], axis=0)
        self._spread = np.where(high > low, (high - low) / 2, 1.0)
        for name in inputs.joint.discrete:  # nearly all of its samples may have one value
            self._spread[inputs.joint.columns[name]] = np.ptp(span(inputs.joint.marginals[name], 1.0)) / 2

    def __call__(self, u: Array) -> Array:
        blocks = [u, (u**2 - 1) / 2]
        if self._physical:  # clipped, as a heavy tail would swamp the covariance
            blocks.append(np.nan_to_num((self._in_units(u) - self._centre) / self._spread).clip(-50, 50))
        return np.hstack(blocks)

    def on_steps(self, u: Array) -> Array:
        """All points on one step of a discrete input are the same call, so they are moved to where it is recorded."""
        return in_standard_space(self.inputs, self.inputs.from_standard(u)) if self.inputs.joint.discrete else u

    def choices(self, u: Array) -> list[Array]:
        """Sets of terms, each of which alone may fit: standard variables, physical ones, and a full quadratic."""
        choices, dimension = [u], u.shape[1]
        if self._physical:
            choices.append(self(u)[:, 2 * dimension :])
        if dimension <= _MOST_WITH_PRODUCTS:
            first, second = np.triu_indices(dimension)
            choices.append(np.hstack([u, u[:, first] * u[:, second]]))
        return choices

    def _in_units(self, u: Array) -> Array:
        return self.inputs.joint.stack(self.inputs.from_standard(u))
