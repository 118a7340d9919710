"""The box in (x, θ, t) that the network covers, and the map onto its features, each of which runs from -1 to 1."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special
from scipy.stats import qmc

from ...base.arrays import Array
from ...execution.samples import Samples
from ..problem import DensityProblem

REACH = 3.5  # an unbounded input is cut at these standard normal quantiles, which loses 0.05% of the mass

_SMOOTHING_SHARE = 0.03  # of the range that the response covers in the window
_MARGIN = 3.5  # smoothing widths between that range and the box
_PATHS = 2048
_WINDOW_STEPS = 256
_CHECK_STRIDE = 64
_NODES = 8  # in each panel of the integral up to the window
_MOST_PANELS = 1024
_START_TOLERANCE = 1e-3  # of the range
_FINGERPRINT_POINTS = 16


class Domain:
    """Rows of a feature matrix are x, then each random variable, then t.

    A variable's feature is its probability if its support is bounded, and else its standard normal equivalent.
    The network stands for the density of x given θ, in units of its peak, so its target is of order one.
    """

    def __init__(self, problem: DensityProblem, smoothing: float | None) -> None:
        self.problem = problem
        self.dimension = problem.inputs.dimension
        self._bounded = np.empty((self.dimension, 1), bool)
        for name, marginal in problem.inputs.joint.marginals.items():
            self._bounded[problem.inputs.joint.columns[name]] = np.isfinite(marginal.support()).all()

        # Not random: the box must be the same for every seed, and when a saved network is loaded.
        corners = np.indices([2] * self.dimension).reshape(self.dimension, -1)
        inside = qmc.Halton(self.dimension, scramble=False).random(_PATHS).T
        self.thetas = 2 * np.hstack([corners, inside]) - 1
        starts, variables = self._start(self.thetas), self.variables(self.thetas)
        times = np.linspace(*problem.time, _WINDOW_STEPS + 1)
        speeds = np.array([problem.dynamics.velocity(variables, np.full(len(starts), time)) for time in times])
        paths = starts + integrate.cumulative_simpson(speeds, x=times, axis=0, initial=0)
        # Training never sees these. They size the box and the LSTM's mesh, and then check the result.
        self.paths = dict(zip(times[::_CHECK_STRIDE].tolist(), paths[::_CHECK_STRIDE], strict=True))
        self.top_speed = float(np.abs(speeds).max())
        low, high = float(paths.min()), float(paths.max())
        if smoothing is None and not high - low > 1e-9 * max(abs(low), abs(high)):
            raise ValueError(
                f"The response is {low:g} for every input throughout the window, so it has no density. "
                "Check velocity and initial."
            )
        self.smoothing = smoothing or _SMOOTHING_SHARE * (high - low)
        self.centre, self.radius = (low + high) / 2, (high - low) / 2 + _MARGIN * self.smoothing
        self.starts = (starts - self.centre) / self.radius  # for each of `thetas`
        self.width = self.smoothing / self.radius
        self.peak = 1 / (self.smoothing * math.sqrt(2 * math.pi))

    def time(self, feature: Array) -> Array:
        start, end = self.problem.time
        return start + (end - start) * (feature + 1) / 2

    def time_feature(self, t: Array) -> Array:
        start, end = self.problem.time
        return 2 * (t - start) / (end - start) - 1

    def speed(self, features: Array) -> Array:
        """The velocity, in features of x for a feature of t."""
        start, end = self.problem.time
        velocity = self.problem.dynamics.velocity(self.variables(features[1:-1]), self.time(features[-1]))
        return velocity * (end - start) / (2 * self.radius)

    def bell(self, x: Array, start: Array) -> Array:
        """The Gaussian that stands in for the delta of Eq. 9."""
        return np.exp(-0.5 * ((x - start) / self.width) ** 2)

    def start(self, thetas: Array) -> Array:
        """The feature of x when the window opens."""
        return (self._start(thetas) - self.centre) / self.radius

    def quadrature(self, nodes: int) -> tuple[Array, Array]:
        """Gauss-Legendre nodes `(dimension, n)`, and weights that include the density of θ (Eq. 10)."""
        line, weights = special.roots_legendre(nodes)
        index = np.indices([nodes] * self.dimension).reshape(self.dimension, -1)
        return line[index], np.prod(weights[index], axis=0) * self.density(line[index])

    def density(self, thetas: Array) -> Array:
        """Of the features of θ."""
        normal = REACH * np.exp(-0.5 * (REACH * thetas) ** 2) / math.sqrt(2 * math.pi)
        return np.prod(np.where(self._bounded, 0.5, normal), axis=0)

    def variables(self, thetas: Array) -> Array:
        probabilities = ((thetas + 1) / 2).clip(1e-9, 1 - 1e-9)
        return self.problem.dynamics.from_standard(
            np.where(self._bounded, special.ndtri(probabilities), REACH * thetas).T
        )

    def named(self, features: Array) -> tuple[Array, Array, Samples]:
        """The response, the time and the inputs in their own units."""
        inputs = self.problem.inputs.joint.unstack(self.variables(features[1:-1]).T)
        return self.centre + self.radius * features[0], self.time(features[-1]), inputs

    def features(self, x: Array, t: Array, inputs: Mapping[str, ArrayLike]) -> Array:
        """The inverse of `named`."""
        standard = self.problem.inputs.to_standard(inputs).T
        thetas = np.where(self._bounded, 2 * special.ndtr(standard) - 1, standard / REACH)
        return np.array(np.broadcast_arrays((x - self.centre) / self.radius, *thetas, self.time_feature(t)))

    def fingerprint(self) -> Array:
        """Changes with the inputs, the window, the initial value or the velocity. It is part of the stored formats."""
        thetas = self.thetas[:, -_FINGERPRINT_POINTS:]
        paths = [path[-_FINGERPRINT_POINTS:] for path in self.paths.values()]
        return np.vstack([self.variables(thetas), *paths, self.time(np.linspace(-1, 1, _FINGERPRINT_POINTS))])

    def _start(self, thetas: Array) -> Array:
        """The velocity is integrated from 0 on ever more panels, until the answer stands."""
        variables, opening = self.variables(thetas), self.problem.time[0]
        initial = self.problem.dynamics.initial(variables)
        if opening == 0:
            return initial
        line, weights = special.roots_legendre(_NODES)
        before, panels = np.full(len(initial), np.inf), 2
        while panels <= _MOST_PANELS:
            step, moved, travelled = opening / panels, np.zeros(len(initial)), np.zeros(len(initial))
            for panel in range(panels):
                times = np.repeat(step * (panel + (line + 1) / 2), len(initial))
                speeds = self.problem.dynamics.velocity(np.tile(variables, _NODES), times).reshape(_NODES, -1)
                moved += step / 2 * weights @ speeds
                travelled += step / 2 * weights @ np.abs(speeds)
            scale = max(np.ptp(initial + moved), 0.01 * travelled.max())
            if np.abs(moved - before).max() <= _START_TOLERANCE * scale:
                return initial + moved
            before, panels = moved, 2 * panels
        raise ValueError(
            f"The velocity changes too fast to be integrated from t = 0 to {opening:g} on {_MOST_PANELS * _NODES:,} "
            "nodes. Move the origin of time nearer to the window, and give the response there as initial."
        )
