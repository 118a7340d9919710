"""Integrating the velocity: composite Gauss-Legendre quadrature on an adaptive time mesh, with dense output.

With n nodes an interval, the order is 2n at the mesh's edges and n + 1 between them.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...base.arrays import Array
from ...base.errors import ConvergenceError
from ...training.deadline import Deadline
from ..dynamics import Dynamics
from .sample import spread

NODES = 16  # of an interval. Chosen: a high order suits oscillations, but wastes nodes around a jump
CHECK_NODES = 21  # for a rule of higher order that shares none of them

# The mesh's error, as a share of the response's spread. Chosen: the first is a hundredth of a density's least
# tolerance. A jump at a random time lies in no one interval, so a mesh that stops gaining may have the second. Over the
# third, the trajectories are too far off to train on.
_TOLERANCE, _LOOSE_TOLERANCE, _REFUSED_ERROR = 1e-6, 1e-2, 0.1
# It has stopped gaining if it has so many intervals and a round divides the error by less than this. Chosen between
# the 2 of a jump and the 2¹⁶ of a smooth velocity.
_MANY_INTERVALS, _LARGEST_ERROR_RATIO = 32, 8
_MOST_INTERVALS = 256  # about 500 oscillations, at eight nodes each
_MOST_ROUNDS = 60  # of bisection, which is past the 53 bits of a double
# An interval is bisected if its error is over the largest divided by this. Chosen: less takes more rounds, and more
# adds intervals that are not needed.
_MARKING = 30
# Chosen, not tuned: every round costs in proportion to the inputs, and a pulse between two probes can be missed.
_PROBE_INPUTS, _PROBE_TIMES = 64, 2048
_BATCH = 2**18  # values of the velocity
# The least that must follow a round: the smallest validation and training sets, in rounds (256 inputs on 21 nodes and
# on 16, against 64 on twice 16 and 21). A call may overrun its limit by 5 s, of which this stage may use three.
_ROUNDS_AFTER, _OVERRUN = 3.0, 3.0


class PiecewiseLegendre(NamedTuple):
    """Functions of time that are start + (t - edge) × a Legendre series in each interval of the window.

    `starts` has shape `(n, intervals)`, and `rates` has shape `(n, intervals, nodes)`.
    """

    edges: Array
    starts: Array
    rates: Array

    def at(self, times: Array) -> Array:
        """Shape `(n, times)`."""
        intervals, local = _locate(self.edges, times)
        basis = legendre.legvander(local, self.rates.shape[2] - 1) * (times - self.edges[intervals])[:, None]
        result = self.starts[:, intervals]
        for interval in np.unique(intervals):
            result[:, intervals == interval] += self.rates[:, interval] @ basis[intervals == interval].T
        return result


@dataclass(frozen=True)
class TimeMesh:
    """`edges` run from 0 to the end of the window, and its start is among them."""

    dynamics: Dynamics
    edges: Array

    @property
    def window_edges(self) -> Array:
        return self.edges[self.edges >= self.dynamics.window[0]]

    def times(self, count: int) -> Array:
        """About `count` times with both ends of the window: half evenly spread, and half shared among the intervals."""
        edges = self.window_edges
        by_interval = np.interp(np.linspace(0, 1, count // 2), np.linspace(0, 1, len(edges)), edges)
        return np.union1d(by_interval, edges[0] + (np.arange(count // 2) + 0.5) * np.ptp(edges) / (count // 2))

    def integrate(self, variables: Array, nodes: int = NODES) -> PiecewiseLegendre:
        """The displacement since t = 0, for each column of `variables`."""
        edges, rule = self.window_edges, _gauss_rule(nodes)
        shape = variables.shape[1], len(edges) - 1
        integral = PiecewiseLegendre(edges, np.empty(shape), np.empty((*shape, nodes)))
        for rows in self._batches(variables, nodes):
            velocity = self._at_nodes(variables[:, rows], nodes)
            steps = velocity @ rule.weights * np.diff(self.edges) / 2
            integral.starts[rows] = (np.cumsum(steps, axis=1) - steps)[:, -shape[1] :]
            integral.rates[rows] = velocity[:, -shape[1] :] @ rule.to_mean_series.T
        return integral

    def displacements(self, variables: Array, times: Array, nodes: int) -> Array:
        """The same at `times` only, which takes less memory."""
        batches = self._batches(variables, nodes)
        return np.concatenate([self.integrate(variables[:, rows], nodes).at(times) for rows in batches])

    def local_errors(self, variables: Array, probe_times: Array, probed: Array) -> Array:
        """For each interval, the integral of its polynomial's distance from the velocity, as a mean over the inputs."""
        others = self._node_times(CHECK_NODES).ravel()
        intervals, local = _locate(self.edges, np.concatenate([others, probe_times]))
        series = self._at_nodes(variables, NODES) @ _gauss_rule(NODES).to_series.T
        fitted = np.einsum("ntk,tk->nt", series[:, intervals], legendre.legvander(local, NODES - 1))
        distances = np.abs(fitted - np.hstack([self.dynamics.velocities(variables, others), probed])).mean(axis=0)
        return np.bincount(intervals, distances) / np.bincount(intervals) * np.diff(self.edges)

    def bisected(self, intervals: np.ndarray) -> "TimeMesh":
        return TimeMesh(self.dynamics, np.union1d(self.edges, (self.edges[intervals] + self.edges[intervals + 1]) / 2))

    def _node_times(self, nodes: int) -> Array:
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_gauss_rule(nodes).nodes + 1) / 2

    def _at_nodes(self, variables: Array, nodes: int) -> Array:
        velocity = self.dynamics.velocities(variables, self._node_times(nodes).ravel())
        return velocity.reshape(variables.shape[1], -1, nodes)

    def _batches(self, variables: Array, nodes: int) -> list[slice]:
        size = max(1, _BATCH // (nodes * len(self.edges)))
        return [slice(start, start + size) for start in range(0, variables.shape[1], size)]


def adapt_time_mesh(dynamics: Dynamics, deadline: Deadline, rng: np.random.Generator) -> TimeMesh:
    """Bisect intervals until they follow the velocity at a few inputs. Many probes in time find a short pulse."""
    end = dynamics.window[1]
    variables = dynamics.from_standard(rng.standard_normal((_PROBE_INPUTS, dynamics.dimension)).clip(-3, 3))
    probe_times = (np.arange(_PROBE_TIMES) + 0.5) * end / _PROBE_TIMES
    probed, initial = dynamics.velocities(variables, probe_times), dynamics.initial(variables)
    least_scale = 1e-6 * (np.abs(probed).mean() * end)  # of the distance travelled, for a response with no spread
    mesh, before = TimeMesh(dynamics, np.unique([0.0, *dynamics.window])), np.inf
    for _ in range(_MOST_ROUNDS):
        left, errors = deadline.left, mesh.local_errors(variables, probe_times, probed)
        scale = np.median(spread(initial[:, None] + mesh.integrate(variables).at(mesh.times(32)))) + least_scale
        error, room = errors.sum() / max(scale, np.finfo(float).tiny), _MOST_INTERVALS - len(errors)
        stalled = len(errors) >= _MANY_INTERVALS and before / _LARGEST_ERROR_RATIO < error < _LOOSE_TOLERANCE
        if _ROUNDS_AFTER * (left - deadline.left) > deadline.left + _OVERRUN:
            raise ConvergenceError(
                f"max_seconds={deadline.seconds:g} is too short even to integrate the velocity, which takes a time "
                f"mesh of {len(errors)} or more intervals. Raise max_seconds, or end the window sooner."
            )
        if error <= _TOLERANCE or stalled or not room:
            break
        marked = np.argsort(-errors)[: min(room, np.sum(errors > errors.max() / _MARKING))]
        mesh, before = mesh.bisected(marked), error
    if error > _REFUSED_ERROR:
        raise ValueError(
            f"velocity changes too quickly to follow from t = 0 to {end:g}, most of all near "
            f"t={mesh.edges[errors.argmax()]:.4g}. The limit is about 500 oscillations, and its integral must be "
            "finite. End the window sooner, or smooth the velocity."
        )
    return mesh


def _locate(edges: Array, times: Array) -> tuple[np.ndarray, Array]:
    """The interval of each time, and its place there from -1 to 1."""
    intervals = np.searchsorted(edges[1:-1], times, side="right")
    return intervals, 2 * (times - edges[intervals]) / np.diff(edges)[intervals] - 1


class _GaussRule(NamedTuple):
    """The matrices take a function's values at the nodes to its Legendre series, and to that of its mean so far."""

    nodes: Array
    weights: Array
    to_series: Array
    to_mean_series: Array


@cache
def _gauss_rule(count: int) -> _GaussRule:
    nodes, weights = legendre.leggauss(count)
    to_series = np.linalg.inv(legendre.legvander(nodes, count - 1))
    integrals = legendre.legvander(nodes, count) @ legendre.legint(to_series, lbnd=-1)
    return _GaussRule(nodes, weights, to_series, to_series @ (integrals / (nodes[:, None] + 1)))
