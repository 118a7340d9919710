"""A field of a trained solution, as the velocity and the initial value of a density problem."""

import math
import time
from collections.abc import Mapping

import numpy as np
import tensorflow as tf

from ...base.checks import Seed, check_number
from ...base.progress import Report, reporter
from ...equations.points import Derivative, Points
from ...networks.pinn import PINN
from ...pinns.adaptive.ansatz import Ansatz
from ...pinns.adaptive.deadline import Deadline, OutOfTime
from ...pinns.adaptive.job import Job, on_all_cores
from ...pinns.adaptive.result import CorrectedResult
from ...problem.result import Result
from ...training.loop import train
from .place import Place, checked_place
from .spreading import Spreading


class Response:
    def __init__(self, model: PINN, place: Place) -> None:
        self._model, self._place = model, place
        self.inputs, self.window = model.problem.inputs, place.window

    def initial(self, p: Points) -> tf.Tensor:
        return self._field(p, tf.zeros_like(p.t), ())

    def velocity(self, p: Points) -> tf.Tensor:
        """A solution that starts later than 0 is at rest until then."""
        rate = self._field(p, p.t, (self._place.clock,))
        return tf.where(p.t < self._place.first, tf.zeros_like(rate), rate)

    def _field(self, p: Points, t: tf.Tensor, derivative: Derivative) -> tf.Tensor:
        model, place, t = self._model, self._place, tf.cast(t, tf.float64)
        coordinates = [
            tf.zeros_like(t) + place.at[name] if name in place.at else tf.maximum(t, place.first)
            for name in model.problem.domain
        ]
        variables = [
            tf.reshape(tf.cast(getattr(p, name), tf.float64), [-1, self.inputs.joint.sizes[name] or 1])
            for name in self.inputs.joint.marginals
        ]
        points = tf.concat([tf.stack(coordinates), tf.transpose(tf.concat(variables, axis=1))], axis=0)
        return model.lookup(model.network.own_layers(), points, [derivative])(place.field, derivative)


def solved_response(
    result: Result,
    field: str,
    window: tuple[float, float] | None,
    at: Mapping[str, float] | None,
    tolerance: float,
    max_seconds: float,
    progress: bool | Report,
    rng: Seed,
) -> tuple[Response, tuple[float, bool, str]]:
    """With its error in the distribution, whether that is within the tolerance, and a sentence on both."""
    started = time.monotonic()
    if not isinstance(result, CorrectedResult):
        raise TypeError(
            f"from_solution needs the result of rt.pinn, whose error it can measure, not a {type(result).__name__}."
        )
    if check_number(max_seconds, "max_seconds") < 0:
        raise ValueError(f"max_seconds must be 0 or more, not {max_seconds!r}.")
    equations = result._equations
    place = checked_place(equations.problem, field, window, at)
    generator = np.random.default_rng(result.settings["seed"] if rng is None else rng)
    deadline = Deadline.after(max_seconds, started) if max_seconds else Deadline()
    given, said = Ansatz.of(result.model), []
    with on_all_cores() as spread, reporter(progress) as report:
        job = Job(equations, lambda s: place.read(s, place.window[1]), tolerance, math.inf, spread).within(deadline)
        try:
            stage = Spreading(job, given, place, generator)
            lacks_conditions = stage.lacks_conditions()
        except OutOfTime:
            message = (
                f"The solution's error could not be measured within max_seconds={max_seconds:g}. Give from_solution "
                "more, or 0 to measure it however long that takes."
            )
            return Response(given.as_model(equations.problem), place), (1.0, False, message)
        if lacks_conditions:
            raise ValueError(
                f"The equations have too few conditions to decide {field!r}, so it has no one distribution. "
                "Add the missing initial or boundary rt.Condition."
            )
        if stage.audit.error > tolerance and max_seconds:
            try:
                said.append(train([stage], stage.ansatz.weights, lambda _: math.nan, report)[1].stops[-1].message)
            except OutOfTime:  # the best network that was measured stands
                said.append("The solution's training was broken off, as its time ran out.")
    error, remark = stage.audit
    size = "is too large to measure" if error == 1 else f"moves a probability by up to {error:.2g}"
    if error > tolerance:
        size += f", against a tolerance of {tolerance:g}"
        remark = "Give from_solution a larger max_seconds or tolerance, or solve for a shorter time."
    message = " ".join(filter(None, [*said, f"The solution's error {size}.", remark]))
    return Response(stage.best.as_model(equations.problem), place), (error, error <= tolerance, message)
