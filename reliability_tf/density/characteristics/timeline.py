"""Pieces of time, in each of which the velocity is a polynomial, and the motion that follows from it."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...base.arrays import Array
from ...base.errors import ConvergenceError
from ..problem import DensityProblem
from .deadline import Deadline
from .sample import spread

NODES = 16  # of a piece
OTHER_NODES = 21  # for a rule that shares none of them

_MOST_PIECES, _MANY_PIECES, _MOST_HALVINGS = 256, 32, 60
_PROBES, _PROBE_TIMES = 64, 2048
# The error of the pieces, as a share of the response's spread. A jump at a random time cannot be cut out.
_GOAL, _FAIR, _HOPELESS = 1e-6, 1e-2, 0.1
_BATCH = 2**18  # values of the velocity
# The least that must follow a round of halving: the smallest check and training set, in rounds (256 inputs on 21 nodes
# and on 16, against 64 on twice 16 and 21). A call may overrun its limit by 5 s, of which this stage may use three.
_ROUNDS_AFTER, _OVERRUN = 3.0, 3.0


class Motion(NamedTuple):
    """Displacements from t = 0. In each piece of the window they are start + (t - edge) × a Legendre series.

    `starts` has shape `(n, pieces)`, and `rates` has shape `(n, pieces, nodes)`.
    """

    edges: Array
    starts: Array
    rates: Array

    def at(self, times: Array) -> Array:
        """Shape `(n, times)`."""
        pieces, local = _locate(self.edges, times)
        basis = legendre.legvander(local, self.rates.shape[2] - 1) * (times - self.edges[pieces])[:, None]
        result = self.starts[:, pieces]
        for piece in np.unique(pieces):
            result[:, pieces == piece] += self.rates[:, piece] @ basis[pieces == piece].T
        return result


@dataclass(frozen=True)
class Timeline:
    """`edges` run from 0 to the end of the window, and its start is among them."""

    problem: DensityProblem
    edges: Array

    @property
    def window(self) -> Array:
        return self.edges[self.edges >= self.problem.time[0]]

    def times(self, count: int) -> Array:
        """About `count` times with both ends of the window: some evenly spread, and as many in every piece."""
        window = self.window
        by_piece = np.interp(np.linspace(0, 1, count // 2), np.linspace(0, 1, len(window)), window)
        return np.union1d(by_piece, window[0] + (np.arange(count // 2) + 0.5) * np.ptp(window) / (count // 2))

    def motion(self, variables: Array, nodes: int = NODES) -> Motion:
        """The integral of the velocity for each column of `variables`."""
        window, (_, weights, _, to_rates) = self.window, _rule(nodes)
        shape = variables.shape[1], len(window) - 1
        motion = Motion(window, np.empty(shape), np.empty((*shape, nodes)))
        for rows in self._batches(variables, nodes):
            velocity = self._at_nodes(variables[:, rows], nodes)
            steps = velocity @ weights * np.diff(self.edges) / 2
            motion.starts[rows] = (np.cumsum(steps, axis=1) - steps)[:, -shape[1] :]
            motion.rates[rows] = velocity[:, -shape[1] :] @ to_rates.T
        return motion

    def displacements(self, variables: Array, times: Array, nodes: int) -> Array:
        """The same at `times` only, which takes less memory."""
        batches = self._batches(variables, nodes)
        return np.concatenate([self.motion(variables[:, rows], nodes).at(times) for rows in batches])

    def misfits(self, variables: Array, probe_times: Array, probed: Array) -> Array:
        """For each piece, the integral of its polynomial's distance from the velocity, as a mean over the inputs."""
        others = self._node_times(OTHER_NODES).ravel()
        pieces, local = _locate(self.edges, np.concatenate([others, probe_times]))
        series = self._at_nodes(variables, NODES) @ _rule(NODES)[2].T
        fitted = np.einsum("ntk,tk->nt", series[:, pieces], legendre.legvander(local, NODES - 1))
        distances = np.abs(fitted - np.hstack([_velocities(self.problem, variables, others), probed])).mean(axis=0)
        return np.bincount(pieces, distances) / np.bincount(pieces) * np.diff(self.edges)

    def _node_times(self, nodes: int) -> Array:
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_rule(nodes)[0] + 1) / 2

    def _at_nodes(self, variables: Array, nodes: int) -> Array:
        velocity = _velocities(self.problem, variables, self._node_times(nodes).ravel())
        return velocity.reshape(variables.shape[1], -1, nodes)

    def _batches(self, variables: Array, nodes: int) -> list[slice]:
        size = max(1, _BATCH // (nodes * len(self.edges)))
        return [slice(start, start + size) for start in range(0, variables.shape[1], size)]


def fitted_timeline(problem: DensityProblem, deadline: Deadline, rng: np.random.Generator) -> Timeline:
    """Halve pieces until they follow the velocity at a few inputs. Many probes in time find a short pulse."""
    variables = problem.dynamics.from_standard(rng.standard_normal((_PROBES, problem.inputs.dimension)).clip(-3, 3))
    probe_times = (np.arange(_PROBE_TIMES) + 0.5) * problem.time[1] / _PROBE_TIMES
    probed, initial = _velocities(problem, variables, probe_times), problem.dynamics.initial(variables)
    travel = np.abs(probed).mean() * problem.time[1]
    timeline, before = Timeline(problem, np.unique([0.0, *problem.time])), np.inf
    for _ in range(_MOST_HALVINGS):
        left, misfits = deadline.left, timeline.misfits(variables, probe_times, probed)
        scale = np.median(spread(initial[:, None] + timeline.motion(variables).at(timeline.times(32)))) + 1e-6 * travel
        error, room = misfits.sum() / max(scale, np.finfo(float).tiny), _MOST_PIECES - len(misfits)
        stalled = len(misfits) >= _MANY_PIECES and before / 8 < error < _FAIR
        if _ROUNDS_AFTER * (left - deadline.left) > deadline.left + _OVERRUN:
            raise ConvergenceError(
                f"max_seconds={deadline.seconds:g} is too short even to integrate the velocity, which takes "
                f"{len(misfits)} or more pieces of time. Raise max_seconds, or end the window sooner."
            )
        if error <= _GOAL or stalled or not room:
            break
        worst = np.argsort(-misfits)[: min(room, np.sum(misfits > misfits.max() / 30))]
        middles = (timeline.edges[worst] + timeline.edges[worst + 1]) / 2
        timeline, before = Timeline(problem, np.union1d(timeline.edges, middles)), error
    if error > _HOPELESS:
        raise ValueError(
            f"velocity changes too quickly to follow from t = 0 to {problem.time[1]:g}, most of all near "
            f"t={timeline.edges[misfits.argmax()]:.4g}. The limit is about 500 oscillations, and its integral must be "
            "finite. End the window sooner, or smooth the velocity."
        )
    return timeline


def _velocities(problem: DensityProblem, variables: Array, times: Array) -> Array:
    """Shape `(n, times)`."""
    count = variables.shape[1]
    return problem.dynamics.velocity(variables.repeat(len(times), axis=1), np.tile(times, count)).reshape(count, -1)


def _locate(edges: Array, times: Array) -> tuple[np.ndarray, Array]:
    """The piece of each time, and its place there from -1 to 1."""
    pieces = np.searchsorted(edges[1:-1], times, side="right")
    return pieces, 2 * (times - edges[pieces]) / np.diff(edges)[pieces] - 1


@cache
def _rule(count: int) -> tuple[Array, Array, Array, Array]:
    """Gauss's nodes and weights, and matrices from values there to the series of a rate and of its mean so far."""
    nodes, weights = legendre.leggauss(count)
    to_series = np.linalg.inv(legendre.legvander(nodes, count - 1))
    integrals = legendre.legvander(nodes, count) @ legendre.legint(to_series, lbnd=-1)
    return nodes, weights, to_series, to_series @ (integrals / (nodes[:, None] + 1))
