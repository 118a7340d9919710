"""Places in standard normal space: points that lie far apart, and the tails of inputs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ..base.arrays import Array
from ..execution.samples import Samples
from ..inputs.inputs import Inputs

_OUTSIDE = 1e-6  # the probability left outside the first design
_CANDIDATES_EACH = 30  # chosen: more spread the design little further
_REACH = 4.0  # standard deviations beyond the first design. Chosen: such points have under 1e-18 of the probability


@dataclass(frozen=True, eq=False)
class Tail:
    """Where one variable is beyond a `threshold`, measured along the unit `direction` in which it rises or falls."""

    direction: Array
    threshold: float

    def holds(self, u: Array) -> NDArray[np.bool_]:
        return u @ self.direction > self.threshold

    def conditioned(self, u: Array) -> Array:
        """Standard normal samples, made into samples of the tail."""
        beyond = -special.ndtri_exp(special.log_ndtr(-u @ self.direction) + special.log_ndtr(-self.threshold))
        return moved(u, self.direction, beyond)


def moved(u: Array, direction: Array, places: Array | float) -> Array:
    """The points, slid along a unit direction to given places on it."""
    return u + np.outer(places - u @ direction, direction)


def variable_directions(inputs: Inputs) -> Array:
    """Row i is the unit direction in which variable i rises fastest. Correlation turns it away from axis i."""
    axes = np.vstack([np.zeros(inputs.dimension), np.eye(inputs.dimension)])
    scores = inputs.joint.dependence.correlate(axes)
    directions = (scores[1:] - scores[0]).T
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def design_radius(dimension: int) -> float:
    return float(stats.chi.isf(_OUTSIDE, dimension))


def farthest_apart(points: Array, count: int, taken: Array) -> NDArray[np.intp]:
    """Rows of `points`, each as far as possible from the nearest of those before it and of the points `taken`."""
    columns, squares = np.ascontiguousarray(points.T), np.einsum("ij,ij->i", points, points)
    chosen: list[int] = []
    nearest, newest = np.full(len(points), np.inf), taken
    while len(chosen) < count:
        for point in newest:
            np.minimum(nearest, (-2 * point) @ columns + squares + point @ point, out=nearest)
        chosen.append(int(nearest.argmax()))
        nearest[chosen[-1]], newest = -np.inf, points[chosen[-1:]]
    return np.array(chosen, dtype=np.intp)


def first_design_size(dimension: int) -> int:
    """Enough to fix a plane, with points to spare that show whether a plane will do."""
    return dimension + min(5 + 3 * dimension, 14)


def first_design(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """The origin of standard normal space, and points spread through a ball that reaches rare failures."""
    directions = rng.standard_normal((_CANDIDATES_EACH * size, dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    ball = directions * rng.uniform(size=(len(directions), 1)) ** (1 / dimension)
    origin = np.zeros((1, dimension))
    design = np.vstack([origin, ball[farthest_apart(ball, size - 1, origin)]]) * design_radius(dimension)
    if dimension > 2:  # nearly all of such a ball is at its surface
        design[::2] *= 0.6
    return design


def within_reach(u: Array) -> NDArray[np.bool_]:
    """Points further out have no probability to speak of, and would only bend a surrogate away from those that do."""
    return np.linalg.norm(u, axis=1) <= design_radius(u.shape[1]) + _REACH


def in_standard_space(inputs: Inputs, samples: Samples) -> Array:
    """Finite even at the end of a bounded input, to which a remote sample can round."""
    inside = dict(samples)
    for name, marginal in inputs.joint.own.items():
        if name not in inputs.joint.discrete and (bounded := np.isfinite(marginal.support())).any():
            low, high = marginal.support()
            ends = marginal.from_standard(np.array([-8.0, 8.0])).clip(np.nextafter(low, high), np.nextafter(high, low))
            inside[name] = samples[name].clip(*np.where(bounded, ends, [-np.inf, np.inf]))
    return np.nan_to_num(inputs.to_standard(inside), nan=38).clip(-38, 38)  # NaN where a conditional one is undefined
