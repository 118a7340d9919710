"""A response that moves with a random velocity, and the window in which its density is wanted."""

from collections.abc import Mapping
from typing import Any

from ..base.checks import Seed, check_interval, check_number
from ..base.errors import warn
from ..base.progress import Report
from ..base.quiet import start_tensorflow
from ..inputs.correlation import Correlation
from ..inputs.inputs import Inputs, as_inputs
from ..problem.result import Result
from .dynamics import Dynamics, Function, VelocityError
from .verification import verify

# Chosen. The error estimate needs 12 / tolerance trajectories, and the distribution function is resolved to 2e-5.
_LEAST_TOLERANCE = 1e-4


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

    >>> import numpy as np
    >>> import tensorflow as tf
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
        self.dynamics = Dynamics(self.inputs, self.velocity, self.initial, self.time)
        verify(self.dynamics, self.velocity, self.initial)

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
        problem.dynamics = response.dynamics
        error = problem.dynamics.velocity_error = VelocityError(*source)
        if not error.converged:
            warn(f"DensityProblem.from_solution did not converge. {error.message}")
        return problem

    def __repr__(self) -> str:
        return f"DensityProblem(inputs={list(self.inputs)}, time={self.time})"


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
