"""What the methods need of an `rt.DensityProblem`: its velocity and initial value, as functions of arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.points import Points
from ..equations.terms import in_graph_if_needed, one_per_point
from ..inputs.inputs import Inputs
from ..networks.concrete import traced_once

Function = Callable[[Points], Any]

_BATCH = 16_384


class VelocityError(NamedTuple):
    """The Kolmogorov distance by which the velocity's own error moves the distribution, if a PINN supplies it."""

    distance: float = 0.0
    converged: bool = True
    message: str = ""


class Dynamics:
    """dX/dt = velocity(θ, t), with X = initial(θ) at t = 0.

    `variables` are the θ in physical units, of shape `(dimension, n)`, and `t` has shape `(n,)`. The NumPy functions
    refuse a value that is not finite. Those for tensors take either dtype.
    """

    def __init__(
        self, inputs: Inputs, velocity: Function, initial: float | Function, window: tuple[float, float]
    ) -> None:
        self.inputs, self.dimension, self.window = inputs, inputs.dimension, window
        self.velocity_error = VelocityError()
        self._velocity, self.given_initial = velocity, initial
        signature = [tf.TensorSpec([self.dimension, None], tf.float64), tf.TensorSpec([None], tf.float64)]
        graph = partial(tf.function, input_signature=signature, autograph=False)
        self._graphs = {
            "velocity": traced_once(graph(self.velocity_tensor)),
            "initial": traced_once(graph(lambda variables, t: self.initial_tensor(variables))),
        }

    def velocity(self, variables: Array, t: Array) -> Array:
        return self._evaluate("velocity", variables, t)

    def velocities(self, variables: Array, times: Array) -> Array:
        """Every sample at every time, shape `(n, times)`."""
        count = variables.shape[1]
        return self.velocity(variables.repeat(len(times), axis=1), np.tile(times, count)).reshape(count, -1)

    def initial(self, variables: Array) -> Array:
        if not callable(self.given_initial):
            return np.full(variables.shape[1], self.given_initial)
        return self._evaluate("initial", variables, np.zeros(variables.shape[1]))

    def velocity_tensor(self, variables: tf.Tensor, t: tf.Tensor) -> tf.Tensor:
        return self._call("velocity", self._velocity, variables, t)

    def initial_tensor(self, variables: tf.Tensor) -> tf.Tensor:
        start = tf.zeros_like(variables[0])
        if not callable(self.given_initial):
            return start + self.given_initial
        return in_graph_if_needed(partial(self._call, "initial", self.given_initial), variables, start)

    def from_standard(self, standard: Array) -> Array:
        """The variables for independent standard normal points of shape `(n, dimension)`."""
        return self.inputs.joint.stack(self.inputs.from_standard(standard)).T

    def named(self, variables: tf.Tensor, t: tf.Tensor) -> dict[str, tf.Tensor]:
        """What `p` holds."""
        values = {name: tf.transpose(variables[rows]) for name, rows in self.inputs.joint.columns.items()}
        values |= {name: tf.zeros_like(t) + value for name, value in self.inputs.joint.constants.items()}
        return {**values, "t": t}

    def check_times(self, times: Array) -> Array:
        return checked_times(times, self.window)

    def _call(self, label: str, function: Function, variables: tf.Tensor, t: tf.Tensor) -> tf.Tensor:
        return values_of(label, function, self.named(variables, t))

    def _evaluate(self, label: str, variables: Array, t: Array) -> Array:
        values = np.empty(len(t))
        for start in range(0, len(t), _BATCH):
            batch = slice(start, start + _BATCH)
            values[batch] = self._graphs[label](*(tf.constant(a[..., batch], tf.float64) for a in (variables, t)))
        if not (finite := np.isfinite(values)).all():
            first = int(finite.argmin())
            place = zip(["t", *self.inputs.joint.labels], [t[first], *variables[:, first]], strict=True)
            raise ValueError(
                f"{label} is {'NaN' if np.isnan(values[first]) else 'infinite'} at "
                f"{', '.join(f'{name}={value:.6g}' for name, value in place)}. It must be finite for every value that "
                f"the inputs can take{f', from t = 0 to {self.window[1]:g}' * (label == 'velocity')}. Look for a root, "
                "logarithm or division, or give that input a bounded or positive distribution."
            )
        return values


def checked_times(times: Array, window: tuple[float, float]) -> Array:
    """Refuses a time outside the window, unless rounding put it there."""
    start, end = window
    slack = 1e-9 * (end - start)
    if (outside := ~((times >= start - slack) & (times <= end + slack))).any():
        raise ValueError(
            f"t={times[outside][0]:g} is outside the window ({start:g}, {end:g}) that the density was trained for. "
            "Give the problem a wider time= and train again."
        )
    return times.clip(start, end)


def values_of(label: str, function: Function, named: dict[str, tf.Tensor]) -> tf.Tensor:
    return one_per_point(
        label,
        function(Points(label, named, ["t"])),
        named["t"],
        type_remedy="Return one real tensor, computed from p.",
        shape_remedy="Return one value a point, shape (n,). For several responses, make a problem for each.",
    )
