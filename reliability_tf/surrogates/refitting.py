"""Fitting one small network again and again by L-BFGS, as its design grows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..networks.regressor import Regressor
from ..training.history import History, Step
from ..training.lbfgs import LBFGS
from ..training.loop import train
from ..training.regression import Regression

_CORRECTIONS = 10  # TensorFlow Probability's default
_MOST_IDLE = 8

# Compiling takes four times as long as a whole run, so a program outlives its run. It keeps nothing that affects a
# result, and is taken out of here while in use, so that threads never share one.
_idle: dict[tuple, tuple[Regression, LBFGS]] = {}


class Refitter:
    def __init__(self, model: Regressor, objective: Regression, stage: LBFGS) -> None:
        self._model, self._objective, self._stage = model, objective, stage
        self._histories: list[History] = []
        self.loss = math.nan

    def fit(self, points: Array, values: Array, starts: Sequence[Array], iterations: int) -> None:
        """Train from each start, and give the model the weights that end with the least loss."""
        model = self._model
        self._objective.set_data(model.scale_inputs(points), model.scale_outputs(values))
        self._stage.iterations = iterations
        ends = [train([self._stage], start, lambda _: math.nan, lambda _: None) for start in starts]
        weights, history = min(ends, key=lambda end: np.nan_to_num(end[1].loss[-1], nan=np.inf))
        model.assign_flat(weights)
        self._histories.append(history)
        self.loss = float(np.mean((model.values(points) - values) ** 2))
        if not math.isfinite(self.loss):
            raise ConvergenceError("The network's loss is not finite. Rescale the limit state to moderate values.")

    @property
    def history(self) -> History:
        """One fit after another, with iterations and seconds running on."""
        steps: list[Step] = []
        for history in self._histories:
            done, spent = (steps[-1].iteration, steps[-1].seconds) if steps else (0, 0.0)
            steps += [
                new._replace(iteration=done + new.iteration, seconds=spent + new.seconds) for new in history.steps
            ]
        return History(tuple(steps), tuple(stop for history in self._histories for stop in history.stops))


@contextmanager
def refitter(model: Regressor, most_points: int, most_iterations: int) -> Iterator[Refitter]:
    layout = (type(model), *(tuple(part.sizes) for part in model.parts), most_points, most_iterations)
    if (program := _idle.pop(layout, None)) is None:
        objective = Regression(model, most_points)
        program = objective, LBFGS(objective, most_iterations, _CORRECTIONS, [tf.float64], goal=0.0)
    yield Refitter(model, *program)
    _idle[layout] = program
    for oldest in list(_idle)[:-_MOST_IDLE]:
        _idle.pop(oldest, None)
