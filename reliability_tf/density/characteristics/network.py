"""The network for the characteristics, in NumPy for training and integration."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ..dynamics import Dynamics
from .features import Features
from .time_mesh import PiecewiseLegendre

_BATCH = 2048


@dataclass(frozen=True)
class ResponseNetwork:
    """X(θ, t) = initial(θ) + Σ φ(θ) c(t). The φ are the skip connections and then the tanh neurons.

    Each c, among the `coefficients`, is a piecewise polynomial with c(0) = 0. So the initial condition holds, and the
    joint density p(θ) δ(x - X) is never negative and has a mass of one, whatever the weights. `neurons` has a row for
    each feature and one of biases.
    """

    dynamics: Dynamics
    features: Features
    neurons: Array
    coefficients: PiecewiseLegendre

    def responses(self, variables: Array, initial: Array, times: Array) -> Array:
        """Every sample at every time, shape `(times, n)`. The neurons are evaluated once."""
        coefficients, result = self.coefficients.at(times).T, np.empty((len(times), len(initial)))
        for start in range(0, len(initial), _BATCH):
            rows = slice(start, start + _BATCH)
            hidden = np.tanh(self.features.warped(variables[:, rows].T) @ self.neurons[:-1] + self.neurons[-1])
            basis = np.hstack([self.features.skip(variables[:, rows], initial[rows]), hidden])
            result[:, rows] = initial[rows] + coefficients @ basis.T
        return result
