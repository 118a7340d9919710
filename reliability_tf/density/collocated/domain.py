"""The box in (x, θ, t) that the network covers, and the map onto its features, each of which runs from -1 to 1."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import qmc

from ...base.arrays import Array
from ...execution.samples import Samples
from ..dynamics import Dynamics
from .trajectories import simpson, window_start

REACH = 3.5  # an unbounded input is cut at these standard normal quantiles, which loses 0.05% of the mass

# Of the range that the response covers in the window. The paper gives no width for its delta, so it is chosen: a
# wider one blurs the distribution, and a narrower one is harder to learn. docs/pourtakdoust2022.md has its error.
_SMOOTHING_SHARE = 0.03
_MARGIN = 3.5  # smoothing widths between that range and the box, beyond which a Gaussian has 0.02% of its mass
# Chosen, and fixed by the stored fingerprints. The stride gives the five times at which a result is checked.
_TRAJECTORIES, _WINDOW_STEPS, _CHECK_STRIDE = 2048, 256, 64
_FINGERPRINT_POINTS = 16


class Domain:
    """Rows of a feature matrix are x, then each random variable, then t.

    A variable's feature is its probability if its support is bounded, and else its standard normal equivalent.
    The network stands for the density of x given θ, in units of its peak, so its target is of order one.
    """

    def __init__(self, dynamics: Dynamics, smoothing: float | None) -> None:
        self.dynamics = dynamics
        self.dimension = dynamics.dimension
        self.bounded = np.empty((self.dimension, 1), bool)
        for name, marginal in dynamics.inputs.joint.marginals.items():
            self.bounded[dynamics.inputs.joint.columns[name]] = np.isfinite(marginal.support()).all()

        # Not random: the box must be the same for every seed, and when a saved network is loaded.
        corners = np.indices([2] * self.dimension).reshape(self.dimension, -1)
        inside = qmc.Halton(self.dimension, scramble=False).random(_TRAJECTORIES).T
        self.thetas = 2 * np.hstack([corners, inside]) - 1
        variables, times = self.variables(self.thetas), np.linspace(*dynamics.window, _WINDOW_STEPS + 1)
        starts = window_start(dynamics, variables)
        displacements, self.top_speed = simpson(dynamics, variables, times)
        responses = starts + displacements
        # Training never sees these. They size the box and the LSTM's mesh, and then check the result.
        self.trajectories = dict(zip(times[::_CHECK_STRIDE].tolist(), responses[::_CHECK_STRIDE], strict=True))
        low, high = float(responses.min()), float(responses.max())
        if smoothing is None and not high - low > 1e-9 * max(abs(low), abs(high)):
            raise ValueError(
                f"The response is {low:g} for every input throughout the window, so it has no density. "
                "Check velocity and initial."
            )
        self.smoothing = smoothing or _SMOOTHING_SHARE * (high - low)
        self.centre, self.radius = (low + high) / 2, (high - low) / 2 + _MARGIN * self.smoothing
        self.starts = (starts - self.centre) / self.radius  # for each of `thetas`
        self.width = self.smoothing / self.radius  # the smoothing, in features of x
        self.peak = 1 / (self.smoothing * math.sqrt(2 * math.pi))

    def time(self, feature: Array) -> Array:
        start, end = self.dynamics.window
        return start + (end - start) * (feature + 1) / 2

    def time_feature(self, t: Array) -> Array:
        start, end = self.dynamics.window
        return 2 * (t - start) / (end - start) - 1

    def velocity(self, features: Array) -> Array:
        """The velocity, in features of x for a feature of t."""
        start, end = self.dynamics.window
        velocity = self.dynamics.velocity(self.variables(features[1:-1]), self.time(features[-1]))
        return velocity * (end - start) / (2 * self.radius)

    def smoothed_delta(self, x: Array, start: Array) -> Array:
        """The Gaussian that stands in for the delta of Eq. 9."""
        return np.exp(-0.5 * ((x - start) / self.width) ** 2)

    def start(self, thetas: Array) -> Array:
        """The feature of x when the window opens."""
        return (window_start(self.dynamics, self.variables(thetas)) - self.centre) / self.radius

    def quadrature(self, nodes: int) -> tuple[Array, Array]:
        """Gauss-Legendre nodes `(dimension, n)`, and weights that include the density of θ (Eq. 10)."""
        line, weights = special.roots_legendre(nodes)
        index = np.indices([nodes] * self.dimension).reshape(self.dimension, -1)
        return line[index], np.prod(weights[index], axis=0) * self.density(line[index])

    def density(self, thetas: Array) -> Array:
        """Of the features of θ."""
        normal = REACH * np.exp(-0.5 * (REACH * thetas) ** 2) / math.sqrt(2 * math.pi)
        return np.prod(np.where(self.bounded, 0.5, normal), axis=0)

    def variables(self, thetas: Array) -> Array:
        probabilities = ((thetas + 1) / 2).clip(1e-9, 1 - 1e-9)
        return self.dynamics.from_standard(np.where(self.bounded, special.ndtri(probabilities), REACH * thetas).T)

    def named(self, features: Array) -> tuple[Array, Array, Samples]:
        """The response, the time and the inputs in their own units."""
        inputs = self.dynamics.inputs.joint.unstack(self.variables(features[1:-1]).T)
        return self.centre + self.radius * features[0], self.time(features[-1]), inputs

    def features(self, x: Array, t: Array, inputs: Mapping[str, ArrayLike]) -> Array:
        """The inverse of `named`."""
        standard = self.dynamics.inputs.to_standard(inputs).T
        thetas = np.where(self.bounded, 2 * special.ndtr(standard) - 1, standard / REACH)
        return np.array(np.broadcast_arrays((x - self.centre) / self.radius, *thetas, self.time_feature(t)))

    def fingerprint(self) -> Array:
        """Changes with the inputs, the window, the initial value or the velocity. It is part of the stored formats."""
        thetas = self.thetas[:, -_FINGERPRINT_POINTS:]
        responses = [x[-_FINGERPRINT_POINTS:] for x in self.trajectories.values()]
        return np.vstack([self.variables(thetas), *responses, self.time(np.linspace(-1, 1, _FINGERPRINT_POINTS))])
