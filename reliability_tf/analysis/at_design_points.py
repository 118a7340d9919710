"""Derivatives of beta from FORM's tangent planes (Hohenbichler and Rackwitz 1986).

A change of a parameter moves each plane along its normal, and Pf changes by the probability that it sweeps. In a
system only a face of each plane bounds the failure region, and the move is taken at that face's centroid.
"""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..estimators.calls import CountedLimitState
from ..estimators.differences import DEFAULT_STEP, Linearisation
from ..estimators.tangents import Tangents
from ..problem.problem import Problem, single_mode
from .parameters import Parameter, is_felt, with_inputs
from .steps import has_all_digits, suited

# The most that a step may move a plane, in standard deviations.
_SMOOTH_MOVE = 1e-3  # a forward difference then errs by about 1e-4 of the curvature
_NOISY_MOVE = 0.3  # a central one then errs by about 1%, as it does in FORM's own search
_NEGLIGIBLE = 1e-6  # a face with less of the whole mass is not worth a call


class _Face(NamedTuple):
    """`weight` is the change in the system's beta for each unit that the plane moves."""

    plane: Linearisation
    mode: str | None
    weight: float
    u: Array


class PlaneDerivatives:
    def __init__(self, problem: Problem, tangents: Tangents) -> None:
        self._problem, self.calls = problem, 0
        self._known: dict[int, tuple[float, float]] = {}
        if len(tangents.planes) == 1:
            self._faces = [_Face(tangents.planes[0], tangents.modes[0], 1.0, tangents.planes[0].u)]
            return
        spaces = tangents.half_spaces()
        faces = [spaces.face(index) for index in range(len(tangents.planes))]
        whole, density = sum(face.mass for face in faces), stats.norm.pdf(special.ndtri(tangents.pf(spaces.distances)))
        self._faces = [
            _Face(plane, mode, face.mass / density, face.centroid)
            for plane, mode, face in zip(tangents.planes, tangents.modes, faces, strict=True)
            if face.mass > _NEGLIGIBLE * whole
        ]

    def by(self, parameter: Parameter) -> float:
        if not parameter.is_constant:
            return self._by_distribution(parameter)
        felt = [is_felt(_of_mode(self._problem, face), str(parameter.key)) for face in self._faces]
        return sum((self._by_calls(index, parameter) for index in np.flatnonzero(felt).tolist()), 0.0)

    def _by_distribution(self, parameter: Parameter) -> float:
        """The limit state stays where it is in physical space, so no call is needed."""
        inputs, changed = self._problem.inputs, parameter.alone or parameter.changed
        samples = inputs.from_standard(
            np.array([face.plane.beta * face.plane.direction + _aside(face) for face in self._faces])
        )
        normals = np.array([face.weight * face.plane.direction for face in self._faces])
        if parameter.alone:
            normals = normals[:, np.r_[inputs.joint.columns[str(parameter.key)]]]

        def attempt(step: float) -> tuple[float, Array]:
            with np.errstate(all="ignore"):  # a bound that moves past the point leaves it infinitely far out
                move = changed(step).joint.to_standard(samples) - changed(-step).joint.to_standard(samples)
            return float(np.abs(move).max()), move

        step, move = suited(attempt, 1e-4 * parameter.scale, 0.0, 10 * _SMOOTH_MOVE)
        return float(np.sum(normals * move)) / (2 * step)

    def _by_calls(self, index: int, parameter: Parameter) -> float:
        face = self._faces[index]
        value, slope = self._value_and_slope(index)
        rough = self._is_rough(face)

        def changed(step: float) -> Problem:
            return with_inputs(self._problem, parameter.changed(step))

        def attempt(step: float) -> tuple[float, float]:
            ahead = self._call(changed(step), face, face.u)
            change = (ahead - self._call(changed(-step), face, face.u)) / 2 if rough else ahead - value
            return abs(change / slope), change / slope

        first, most = (1e-2, _NOISY_MOVE) if rough else (1e-5, _SMOOTH_MOVE)
        step, move = suited(attempt, first * parameter.scale, (0.1 if rough else 0.0) * parameter.scale, most)
        if not np.isfinite(move):
            raise ConvergenceError(
                f"The limit state is not finite once {parameter.key!r} changes a little from {parameter.value:g}. "
                "Leave it out of constants=."
            )
        return face.weight * move / step

    def _is_rough(self, face: _Face) -> bool:
        return bool(face.plane.noise) or not has_all_digits(self._problem)

    def _value_and_slope(self, index: int) -> tuple[float, float]:
        face = self._faces[index]
        if np.linalg.norm(face.u - face.plane.u) < 1e-12:
            return face.plane.value, face.plane.slope
        if index not in self._known:
            step = _NOISY_MOVE if self._is_rough(face) else DEFAULT_STEP
            behind, ahead = (
                self._call(self._problem, face, face.u + to * face.plane.direction) for to in (-step, step)
            )
            self._known[index] = (behind + ahead) / 2, (behind - ahead) / (2 * step)
        return self._known[index]

    def _call(self, problem: Problem, face: _Face, u: Array) -> float:
        self.calls += 1
        g = CountedLimitState(_of_mode(problem, face), 1)
        return float(g(u[None], allow_nan=True)[0])


def _of_mode(problem: Problem, face: _Face) -> Problem:
    return single_mode(problem, face.mode) if face.mode else problem


def _aside(face: _Face) -> Array:
    return face.u - (face.u @ face.plane.direction) * face.plane.direction
