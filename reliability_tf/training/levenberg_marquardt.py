"""Gauss-Newton with Levenberg-Marquardt damping and geodesic acceleration, on fresh points at every step."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy import linalg

from ..base.arrays import Array
from .stage import UNLIMITED, State

# The damping is a fraction of the mean diagonal of JᵀJ.
_FIRST_DAMPING = 1e-2  # chosen: too little wastes trials on the first step, and too much wastes the first few steps
_LEAST_DAMPING = 1e-14  # some fifty times float64's precision, below which rounding would decide the step
# Chosen. The damping rises by the first after a failed trial. It falls by the second after a step that gains a tenth
# of the loss, or else by the third. Larger factors overshoot the best damping; smaller ones take longer to reach it.
_RAISE, _LOWER, _LOWER_SLIGHTLY = 3, 3, 2
_TRIALS = 12  # chosen: they span a factor of 3¹², and each costs a factorisation
# Both are those of Transtrum and Sethna (2012).
_PROBE = 0.1  # the fraction of a step at which its curvature is measured
_LARGEST_ACCELERATION = 0.75  # as a fraction of the velocity


class Linearised(Protocol):
    """Residuals r at fixed points, and their Jacobian J at fixed weights."""

    residuals: Array

    @property
    def normal_matrix(self) -> Array:
        """JᵀJ."""
        ...

    def residuals_at(self, weights: Array) -> Array: ...

    def pull_back(self, vector: Array) -> Array:
        """Jᵀ times a vector."""
        ...


class LevenbergMarquardt:
    """Each `advance` is one step, on the points that `linearise(weights)` draws for it.

    Full steps chase the noise in those points. A shrinking `step_length` averages that noise away.
    """

    name = "Levenberg-Marquardt"

    def __init__(
        self, linearise: Callable[[Array], Linearised], iterations: int = UNLIMITED, step_length: float = 1.0
    ) -> None:
        self.iterations, self.step_length = iterations, step_length
        self._linearise = linearise

    def start(self, weights: Array) -> State:
        return State(weights, math.inf, memory={"damping": _FIRST_DAMPING})

    def advance(self, state: State) -> State:
        system = self._linearise(state.weights)
        loss, gradient = float(system.residuals @ system.residuals), system.pull_back(system.residuals)
        damping, unit = state.memory["damping"], float(np.trace(system.normal_matrix)) / len(gradient)
        if not math.isfinite(loss + unit):
            return replace(state, loss=math.nan)
        for _ in range(_TRIALS if loss and unit else 0):
            step = _step(system, state.weights, gradient, damping * unit, self.step_length)
            if step is not None and (after := _sum_of_squares(system.residuals_at(state.weights + step))) < loss:
                # The loss before the step is reported, since only that one is measured at unseen points.
                if self.step_length == 1:
                    damping = max(damping / (_LOWER if after < 0.9 * loss else _LOWER_SLIGHTLY), _LEAST_DAMPING)
                return State(state.weights + step, loss, state.iteration + 1, {"damping": damping})
            damping *= _RAISE
        return State(state.weights, loss, state.iteration + 1, {"damping": min(damping, 1.0)})


def _damped_solver(normal_matrix: Array, damping: float) -> Callable[[Array], Array] | None:
    """Solves with JᵀJ + damping, or is `None` if rounding has left that matrix indefinite."""
    matrix = normal_matrix.copy()
    matrix.flat[:: len(matrix) + 1] += damping
    try:
        factor = linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    except linalg.LinAlgError:
        return None
    return lambda right: linalg.cho_solve(factor, right, check_finite=False)


def _step(system: Linearised, weights: Array, gradient: Array, damping: float, length: float) -> Array | None:
    """The second-order term lets a step follow a curved valley (Transtrum and Sethna 2012)."""
    solve = _damped_solver(system.normal_matrix, damping)
    if solve is None:
        return None
    velocity = -solve(gradient)
    change = (system.residuals_at(weights + _PROBE * velocity) - system.residuals) / _PROBE
    if not np.isfinite(change).all():
        return None
    acceleration = -2 / _PROBE * solve(system.pull_back(change) - system.normal_matrix @ velocity)
    if np.linalg.norm(acceleration) > _LARGEST_ACCELERATION * np.linalg.norm(velocity):
        return None
    return length * velocity + length**2 * acceleration / 2


def _sum_of_squares(residuals: Array) -> float:
    with np.errstate(over="ignore"):
        return float(residuals @ residuals)
