"""A field of a trained solution, as the velocity and the initial value of a density problem."""

import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import tensorflow as tf

from ...base.checks import Seed, check_number
from ...base.progress import Report, reporter
from ...equations.points import Derivative, Points
from ...pinns.a_posteriori.estimate import Network
from ...pinns.a_posteriori.null_space import is_ill_posed
from ...pinns.gauss_newton.ansatz import Ansatz
from ...pinns.gauss_newton.context import Context, open_context
from ...pinns.gauss_newton.pointwise import Pointwise
from ...pinns.goal_oriented.forms import network_of
from ...pinns.goal_oriented.result import CorrectedResult
from ...pinns.separable.ansatz import Separable
from ...problem.result import Result
from ...training.deadline import Deadline, OutOfTime
from ...training.endings import INTERRUPTED, OUT_OF_TIME
from ...training.refinement import Steps, solve_adaptively
from ..dynamics import Dynamics
from .error import DistributionError, undecided
from .probe import Probe, checked_probe
from .scheme import WholeDistribution, trained_for
from .separable import measured_separable
from .splines import SplineDynamics, at_probe


class Response:
    """`dynamics` gives the values of its two functions in the quickest way for the network's form."""

    def __init__(self, equations: Pointwise, network: Network, probe: Probe) -> None:
        problem = equations.problem
        self.inputs, self.window = problem.inputs, probe.window
        self.dynamics: Dynamics
        if isinstance(network, Separable):
            network = at_probe(network, list(problem.domain), probe)
            self.dynamics = SplineDynamics(equations, network, probe, self.velocity, self.initial)
        else:
            self.dynamics = Dynamics(self.inputs, self.velocity, self.initial, self.window)
        self._model, self._probe = network.as_model(problem), probe

    def initial(self, p: Points) -> tf.Tensor:
        return self._field(p, tf.zeros_like(p.t), ())

    def velocity(self, p: Points) -> tf.Tensor:
        """A solution that starts later than 0 is at rest until then."""
        rate = self._field(p, p.t, (self._probe.clock,))
        return tf.where(p.t < self._probe.first, tf.zeros_like(rate), rate)

    def _field(self, p: Points, t: tf.Tensor, derivative: Derivative) -> tf.Tensor:
        model, probe, t = self._model, self._probe, tf.cast(t, tf.float64)
        coordinates = [
            tf.zeros_like(t) + probe.at[name] if name in probe.at else tf.maximum(t, probe.first)
            for name in model.problem.domain
        ]
        variables = [
            tf.reshape(tf.cast(getattr(p, name), tf.float64), [-1, self.inputs.joint.sizes[name] or 1])
            for name in self.inputs.joint.marginals
        ]
        points = tf.concat([tf.stack(coordinates), tf.transpose(tf.concat(variables, axis=1))], axis=0)
        return model.lookup(model.network.own_layers(), points, [derivative])(probe.field, derivative)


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
    problem, given = result.model.problem, network_of(result.model)
    probe = checked_probe(problem, field, window, at)
    generator = np.random.default_rng(result.settings["seed"] if rng is None else rng)
    deadline = Deadline.after(max_seconds, started) if max_seconds else Deadline()
    equations, may_train = Pointwise(problem), bool(max_seconds)
    with (
        open_context(equations, lambda s: probe.read(s, probe.window[1]), tolerance, deadline) as context,
        reporter(progress) as report,
    ):
        best: Network
        try:
            if isinstance(given, Separable):
                best, (error, remark), said = measured_separable(context, given, probe, may_train, generator, report)
            else:
                best, (error, remark), said = _measured(context, given, probe, may_train, generator, report)
        except OutOfTime:
            message = (
                f"The solution's error could not be measured within max_seconds={max_seconds:g}. Give from_solution "
                "more, or 0 to measure it however long that takes."
            )
            return Response(equations, given, probe), (1.0, False, message)
    size = "is too large to measure" if error == 1 else f"moves a probability by up to {error:.2g}"
    if error > tolerance:
        size += f", against a tolerance of {tolerance:g}"
        remark = "Give from_solution a larger max_seconds or tolerance, or solve for a shorter time."
    message = " ".join(filter(None, [said, f"The solution's error {size}.", remark]))
    return Response(equations, best, probe), (error, error <= tolerance, message)


def _measured(
    context: Context, ansatz: Ansatz, probe: Probe, may_train: bool, rng: np.random.Generator, report: Report
) -> tuple[Network, DistributionError, str]:
    """The best network, its error, and a sentence on how any training ended."""
    scheme = WholeDistribution(context, probe, rng)
    iterate = scheme.initial(ansatz)
    if is_ill_posed(context, iterate.discretisation, np.zeros(context.problem.inputs.dimension), rng):
        raise undecided(probe)
    if iterate.error.probability <= context.tolerance or not may_train:
        return iterate.best, iterate.error, ""
    iterate, history, ending = solve_adaptively(scheme, iterate, context.deadline, report)
    if ending == INTERRUPTED:
        raise KeyboardInterrupt
    if ending == OUT_OF_TIME:
        with suppress(OutOfTime):  # the best network that was measured stands
            iterate = scheme.estimate(iterate, Steps())
    stop = history.stops[-1]
    return iterate.best, iterate.error, trained_for(stop.iterations, ending) if ending else stop.message
