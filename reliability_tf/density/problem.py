"""A response that moves with a random velocity, and the window in which its density is wanted."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..base.checks import Seed, check_interval, check_number
from ..base.errors import warn
from ..base.progress import Report
from ..base.quiet import start_tensorflow
from ..equations.points import Points
from ..equations.terms import in_graph_if_needed
from ..inputs.inputs import Inputs, as_inputs
from ..inputs.nataf import Correlation
from ..problem.result import Result
from .verification import check_function, explained_without_fields

Function = Callable[[Points], Any]

_TRACED_POINTS = 13  # more than any vector input has entries, so that a transposed result cannot pass
_TRIAL_POINTS = 256
_BATCH = 16_384
_LEAST_TOLERANCE = 1e-4


class Source(NamedTuple):
    """By how much the velocity's own error moves the distribution, and whether that `met` its tolerance."""

    error: float = 0.0
    met: bool = True
    message: str = ""


class DensityProblem:
    """A response X with dX/dt = velocity(inputs, t). Its functions are tried at once, to catch mistakes.

    Args:
        inputs: As in `rt.Problem`.
        velocity: Takes a batch of points `p`, with the inputs by name and the time `p.t`, and returns one value a
            point, from that point alone. It is written with TensorFlow operations, which may include `tf.gradients` or
            a tape, and must hold from t = 0 to the end of the window.
        initial: The response at t = 0: a number, or a function of `p`.
        time: The window `(start, end)` in which the density is wanted. It may start at 0.
        correlation: As in `rt.Problem`.

    Attributes:
        inputs: The random inputs, which can be sampled.
        time: The window.

    >>> import reliability_tf as rt
    >>> oscillator = rt.DensityProblem(
    ...     inputs={"omega": rt.uniform(np.pi / 4, 3 * np.pi / 4)},
    ...     velocity=lambda p: -0.1 * p.omega * tf.sin(p.omega * p.t),
    ...     initial=0.1,
    ...     time=(0.9, 1.1),
    ... )
    """

    def __init__(
        self,
        inputs: Mapping[str, Any],
        velocity: Function,
        initial: float | Function,
        time: tuple[float, float],
        *,
        correlation: Correlation | None = None,
    ) -> None:
        start_tensorflow()
        self.inputs: Inputs = as_inputs(inputs, correlation)
        for name in ("t", "diff", "normal"):
            if name in self.inputs:
                raise ValueError(f"The name {name!r} is reserved{' for the time' * (name == 't')}. Rename that input.")
        self.time = check_interval(time, "time")
        if self.time[0] < 0:
            raise ValueError(
                f"time starts at {self.time[0]:g}, before the initial value at t = 0. Start at 0 or later."
            )
        if not callable(velocity):
            raise TypeError(f"velocity must be a function of the points p, not {velocity!r}.")
        self.velocity = velocity
        self.initial = initial if callable(initial) else check_number(initial, "initial, unless it is a function of p,")
        self._source = Source()
        self._try_functions()

    @classmethod
    def from_solution(
        cls,
        result: Result,
        field: str,
        *,
        time: tuple[float, float] | None = None,
        at: Mapping[str, float] | None = None,
        tolerance: float = 0.005,
        max_seconds: float = 300,
        progress: bool | Report = True,
        rng: Seed = None,
    ) -> "DensityProblem":
        """The problem for a field of a trained `rt.pinn` result, which supplies the velocity and the initial value.

        `rt.pinn` trains toward its limit state. So the network's error is measured here over the whole distribution of
        the inputs, and a copy trains on that until it is small enough. `rt.deep_pdem` adds it to its own `error`.

        Args:
            result: What `rt.pinn` returned.
            field: The name of the response.
            time: The window; by default all of the time that was solved for.
            at: Fixes every coordinate but the time, as in `{"x": 0.5}`.
            tolerance: By how much the network's error may move any probability.
            max_seconds: The limit on the whole call. With 0 the network is only measured, however long that takes.
            progress: Whether to show progress on standard error, or a function that receives it.
            rng: By default the seed of `result`, so that a saved density can be loaded with the same problem.
        """
        from .solved.response import solved_response  # late, as only this needs the parts of rt.pinn

        settings = check_distance(tolerance), max_seconds, progress, rng
        response, source = solved_response(result, field, time, at, *settings)
        problem = cls(response.inputs, response.velocity, response.initial, response.window)
        problem._source = Source(*source)
        if not problem._source.met:
            warn(f"DensityProblem.from_solution did not converge. {problem._source.message}")
        return problem

    def __repr__(self) -> str:
        return f"DensityProblem(inputs={list(self.inputs)}, time={self.time})"

    def _velocity(self, variables: tf.Tensor, t: tf.Tensor) -> tf.Tensor:
        """For `variables` of shape `(dimension, n)` in physical units, and `t` of shape `(n,)`, in either dtype."""
        return self._call("velocity", self.velocity, variables, t)

    def _initial(self, variables: tf.Tensor) -> tf.Tensor:
        start = tf.zeros_like(variables[0])
        if not callable(self.initial):
            return start + self.initial
        return in_graph_if_needed(partial(self._call, "initial", self.initial), variables, start)

    def _velocity_at(self, variables: Array, t: Array) -> Array:
        """The same in NumPy, refusing a value that is not finite."""
        return self._evaluate("velocity", variables, t)

    def _initial_at(self, variables: Array) -> Array:
        if not callable(self.initial):
            return np.full(variables.shape[1], self.initial)
        return self._evaluate("initial", variables, np.zeros(variables.shape[1]))

    def _variables(self, standard: Array) -> Array:
        """Physical variables `(dimension, n)` for independent standard normal points `(n, dimension)`."""
        return self.inputs.joint.stack(self.inputs.from_standard(standard)).T

    def _inside(self, times: Array) -> Array:
        """Refuses a time outside the window, unless rounding put it there."""
        start, end = self.time
        slack = 1e-9 * (end - start)
        if (outside := ~((times >= start - slack) & (times <= end + slack))).any():
            raise ValueError(
                f"t={times[outside][0]:g} is outside the window ({start:g}, {end:g}) that the density was trained for. "
                "Give the problem a wider time= and train again."
            )
        return times.clip(start, end)

    def _named(self, variables: tf.Tensor, t: tf.Tensor) -> dict[str, tf.Tensor]:
        values = {name: tf.transpose(variables[rows]) for name, rows in self.inputs.joint.columns.items()}
        values |= {name: tf.zeros_like(t) + value for name, value in self.inputs.joint.constants.items()}
        return {**values, "t": t}

    def _call(self, label: str, function: Function, variables: tf.Tensor, t: tf.Tensor) -> tf.Tensor:
        returned = function(Points(label, self._named(variables, t), ["t"]))
        if not tf.is_tensor(returned) or not returned.dtype.is_floating:
            found = f"a {returned.dtype.name} tensor" if tf.is_tensor(returned) else type(returned).__name__
            raise TypeError(f"{label} returned {found}. Return one real tensor, computed from p.")
        if not returned.shape.is_compatible_with(t.shape):
            raise ValueError(
                f"{label} returned shape {returned.shape} for {t.shape[0]} points. Return one value a point, shape "
                "(n,). For several responses, make a problem for each."
            )
        return tf.cast(returned, t.dtype)

    @cached_property
    def _graphs(self) -> dict[str, Any]:
        signature = [tf.TensorSpec([self.inputs.dimension, None], tf.float64), tf.TensorSpec([None], tf.float64)]
        functions = {"velocity": self._velocity, "initial": lambda variables, t: self._initial(variables)}
        return {
            label: tf.function(function, input_signature=signature, autograph=False)
            for label, function in functions.items()
        }

    def _evaluate(self, label: str, variables: Array, t: Array) -> Array:
        values = np.empty(len(t))
        for start in range(0, len(t), _BATCH):
            batch = slice(start, start + _BATCH)
            values[batch] = self._graphs[label](variables[:, batch], t[batch])
        if not (finite := np.isfinite(values)).all():
            first = int(finite.argmin())
            place = zip(["t", *self.inputs.joint.labels], [t[first], *variables[:, first]], strict=True)
            raise ValueError(
                f"{label} is {'NaN' if np.isnan(values[first]) else 'infinite'} at "
                f"{', '.join(f'{name}={value:.6g}' for name, value in place)}. It must be finite for every value that "
                f"the inputs can take{f', from t = 0 to {self.time[1]:g}' * (label == 'velocity')}. Look for a root, "
                "logarithm or division, or give that input a bounded or positive distribution."
            )
        return values

    def _try_functions(self) -> None:
        for dtype in (tf.float32, tf.float64):
            variables = tf.TensorSpec([self.inputs.dimension, _TRACED_POINTS], dtype)
            with explained_without_fields("velocity"):
                t = tf.TensorSpec([_TRACED_POINTS], dtype)
                tf.function(self._velocity, autograph=False).get_concrete_function(variables, t)
            with explained_without_fields("initial"):
                tf.function(self._initial, autograph=False).get_concrete_function(variables)
        sample = self.inputs.joint.stack(self.inputs.sample(_TRIAL_POINTS, rng=0)).T
        self._initial_at(sample)
        times = (np.arange(_TRIAL_POINTS) + 0.5) * self.time[1] / _TRIAL_POINTS
        self._velocity_at(sample, times)
        for label, function, t in (("velocity", self.velocity, times), ("initial", self.initial, 0 * times)):
            if callable(function):
                named = self._named(tf.constant(sample), tf.constant(t))
                check_function(label, function, {name: value.numpy() for name, value in named.items()})


def check_density_problem(problem: object) -> None:
    if not isinstance(problem, DensityProblem):
        raise TypeError(
            f"This needs an rt.DensityProblem, not a {type(problem).__name__}. For a catalog entry, pass its .problem."
        )


def check_distance(tolerance: Any) -> float:
    if not _LEAST_TOLERANCE <= check_number(tolerance, "tolerance") < 1:
        raise ValueError(
            f"tolerance is the error allowed in any probability, from {_LEAST_TOLERANCE:g} to under 1, "
            f"not {tolerance!r}."
        )
    return float(tolerance)
