"""Integrating the inputs out of the joint density, at any time that is asked for."""

from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..problem import DensityProblem
from .distribution import Distribution
from .model import Characteristics
from .sample import draw

TIMES_AT_ONCE = 16
_MOST_KEPT = 512


class Population:
    """Two independent samples of `count` points in all, whose difference shows the error of both together."""

    def __init__(self, problem: DensityProblem, count: int, seed: int) -> None:
        self._problem, self.count, self._seed = problem, count, seed

    def distributions(self, model: Characteristics, times: Array) -> list[Distribution]:
        variables, initial, weights = self._drawn
        return [Distribution(values, weights) for values in model._responses(variables, initial, times)]

    @cached_property
    def _drawn(self) -> tuple[Array, Array, Array]:
        halves = [draw(self._problem, self.count // 2, np.random.default_rng([self._seed, 1, half])) for half in (0, 1)]
        variables, weights = (np.concatenate(parts, axis=-1) for parts in zip(*halves, strict=True))
        return variables, self._problem.dynamics.initial(variables), weights / 2


class Marginals:
    """A model's distributions by time. The latest are kept, since most uses ask for the same times again."""

    def __init__(self, model: Characteristics, population: Population) -> None:
        self._model, self.population = model, population
        self._kept: dict[float, Distribution] = {}

    def __getitem__(self, time: float) -> Distribution:
        return self.prepare([time])[0]

    def prepare(self, times: list[float]) -> list[Distribution]:
        """Several times cost little more than one."""
        found = {time: self._kept.get(time) for time in times}
        missing = [time for time, distribution in found.items() if distribution is None]
        for start in range(0, len(missing), TIMES_AT_ONCE):
            batch = missing[start : start + TIMES_AT_ONCE]
            found.update(zip(batch, self.population.distributions(self._model, np.array(batch)), strict=True))
        ready = {time: distribution for time, distribution in found.items() if distribution is not None}
        self._kept = dict(list((self._kept | ready).items())[-_MOST_KEPT:])
        return [ready[time] for time in times]
