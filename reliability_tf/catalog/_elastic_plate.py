"""The elastic plate of Zhang and Shafieezadeh (2022), section 4.3."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..base.checks import check_number
from ..base.quiet import quiet_import
from ..inputs.distributions import normal
from ..problem.problem import Problem
from ._benchmark import Benchmark

if TYPE_CHECKING:
    from ..equations.problem import PhysicsProblem

_OUTLINE = [(-1, -1), (1, -1), (1, 0), (0.5, 0.5), (0.5, 1), (-1, 1)]  # the paper only draws it
_POISSON, _YOUNG = 0.2, 0.25  # as in the paper
_LAMBDA = _POISSON * _YOUNG / ((1 + _POISSON) * (1 - _POISSON))  # Eq. 29
_MU = _YOUNG / (2 * (1 + _POISSON))
_WAVE = math.pi / 2


def elastic_plate(*, threshold: float = 2.5) -> Benchmark:
    """Plane elasticity on a polygon, with Z1 and Z2 normal (1, 0.1). It fails when v(0, 1) >= threshold.

    The body forces and the boundary values are those of u = 0, v = sin(π(x + 1)/2) (Z1³ cos(y − 1) − Z2³ cos(y + 1)).
    The point (0, 1) is on the boundary, where a network is given the true value.
    """
    check_number(threshold, "threshold")
    inputs = {"Z1": normal(mean=1, std=0.1), "Z2": normal(mean=1, std=0.1)}
    return _Plate(
        Problem(inputs, lambda Z1, Z2: threshold - (Z1**3 - Z2**3 * math.cos(2))),
        fields=["u", "v"],
        residual=_equilibrium,
        limit_state=lambda s: threshold - s.v(x=0, y=1),
    )


class _Plate(Benchmark):
    @cached_property
    def physics(self) -> "PhysicsProblem":
        with quiet_import():  # TensorFlow and shapely load only for this form
            from ..equations.problem import Condition, PhysicsProblem
            from ..geometry.shapes import polygon

        plate = polygon(_OUTLINE)
        held = Condition(at={("x", "y"): plate.boundary}, residual=lambda p: [p.u, p.v - _prescribed(p)[0]])
        return PhysicsProblem(self.black_box.inputs, {("x", "y"): plate}, conditions=[held], **self._equations)


def _prescribed(p: Any) -> tuple[Any, Any]:
    """v of Eq. 30, and its derivative by x and y."""
    import tensorflow as tf

    phase, first, second = _WAVE * (p.x + 1), p.Z1**3, p.Z2**3
    return (
        tf.sin(phase) * (first * tf.cos(p.y - 1) - second * tf.cos(p.y + 1)),
        _WAVE * tf.cos(phase) * (second * tf.sin(p.y + 1) - first * tf.sin(p.y - 1)),
    )


def _equilibrium(p: Any) -> list[Any]:
    """Eq. 28."""
    v, v_xy = _prescribed(p)
    f_x, f_y = -(_LAMBDA + _MU) * v_xy, (_LAMBDA + _MU + _MU * (_WAVE**2 + 1)) * v
    return [
        (_LAMBDA + _MU) * (p.diff("u", "x", axis) + p.diff("v", "y", axis))
        + _MU * (p.diff(field, "x", "x") + p.diff(field, "y", "y"))
        + force
        for field, axis, force in (("u", "x", f_x), ("v", "y", f_y))
    ]
