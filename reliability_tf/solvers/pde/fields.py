"""Reading the fields of a batch at any place and time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ...base.arrays import Array, Indices
from ...equations.points import Derivative
from ...equations.solution import ROW, Solution
from ...execution.samples import Rows, Samples, sample_count
from ..ode.tableau import NODES
from ..scheme import Solved
from .discretisation import Discretisation

_LAGRANGE = np.linalg.inv(np.vander(np.r_[0, NODES], increasing=True))  # a column of coefficients for each node
_POINTS = 2**14  # at once; each gathers up to some hundreds of unknowns


class Fields:
    """`history` has shape `(times, unknowns, samples)`: the start, and then the stages of each step, if it marches."""

    def __init__(self, space: Discretisation, history: Array, times: Array | None = None) -> None:
        self._space, self._history, self._times = space, history, times
        self._last: tuple[Any, Array] | None = None

    def solution(self, samples: Samples) -> Solution:
        formulation, mesh = self._space.formulation, dict(self._space.edges)
        if formulation.time and self._times is not None:
            mesh[formulation.time] = self._times
        return Solution(samples, formulation.problem.domain, list(formulation.problem.fields), self, mesh=mesh)

    def __call__(self, field: str, derivative: Derivative, values: Mapping[str, Array]) -> Array:
        places = {name: np.asarray(values[name], float) for name in self._space.formulation.problem.domain}
        rows, found = np.asarray(values[ROW], np.intp), np.full(len(values[ROW]), np.nan)
        known = np.flatnonzero(np.isfinite(sum(places.values())))
        for start in range(0, len(known), _POINTS):
            part = known[start : start + _POINTS]
            found[part] = self._at(field, derivative, {name: each[part] for name, each in places.items()}, rows[part])
        return found

    def _at(self, field: str, derivative: Derivative, places: dict[str, Array], rows: Rows) -> Array:
        space, first = self._space, self._space.unknowns[field].start
        moments, weights = self._in_time(derivative, places, len(rows))
        points = {name: places[name] for name in space.formulation.space}
        if all(np.ptp(each) == 0 for each in points.values()):
            series = self._series(field, space.in_space(derivative), {name: each[0] for name, each in points.items()})
            return np.sum(weights * series[moments, rows], axis=0)
        matrix = space.at_points(field, space.in_space(derivative), points)
        owners = np.arange(len(rows)).repeat(np.diff(matrix.indptr))
        terms = weights[:, owners] * self._history[moments[:, owners], first + matrix.indices, rows[owners]]
        return np.bincount(owners, terms.sum(axis=0) * matrix.data, len(rows)).astype(float)

    def _series(self, field: str, derivative: Derivative, point: dict[str, float]) -> Array:
        """At one point, `(times, samples)`. A search in time asks for the same one again and again."""
        last, key = self._last, (field, derivative, point)
        if last is None or last[0] != key:
            matrix = self._space.at_points(field, derivative, {name: np.array([at]) for name, at in point.items()})
            last = self._last = key, matrix.data @ self._history[:, self._space.unknowns[field].start + matrix.indices]
        return last[1]

    def _in_time(self, derivative: Derivative, places: dict[str, Array], count: int) -> tuple[Indices, Array]:
        """The stored times that each point needs, and their weights in the collocation polynomial."""
        if self._times is None or (name := self._space.formulation.time) is None:
            return np.zeros((1, count), np.intp), np.ones((1, count))
        steps = np.clip(np.searchsorted(self._times, places[name]) - 1, 0, len(self._times) - 2)
        lengths, order = self._times[steps + 1] - self._times[steps], derivative.count(name)
        weights = polynomial.polyval(
            (places[name] - self._times[steps]) / lengths, polynomial.polyder(_LAGRANGE, order)
        )
        return len(NODES) * steps + np.arange(len(NODES) + 1)[:, None], weights / lengths**order


def unsolved(space: Discretisation, samples: Samples, cause: str) -> Solved:
    history = np.broadcast_to(np.nan, (1, space.size, sample_count(samples)))
    return Solved(Fields(space, history).solution(samples), dict.fromkeys(range(history.shape[-1]), cause))
