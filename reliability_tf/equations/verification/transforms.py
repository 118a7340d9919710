"""Whether the derivatives that TensorFlow takes through an output transform are the field's true ones."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np
import tensorflow as tf

from ..points import Derivative
from ..problem import PhysicsProblem
from ..terms import transformed
from .autodiff import check_own_derivatives, tied
from .batches import ULPS, check_pointwise
from .differences import LOST, check_field_slopes, check_slopes, jumps
from .trial import NET, Key, Trial, joined, rows_of, slopes_of
from .trial_points import trial_points, with_fields, within_shapes

_SEAM = 1e-3  # of a transform's size; chosen to let through the tails of a pulse, which a network would not resolve


def transform_trial(problem: PhysicsProblem, name: str) -> Trial:
    def field(values: Mapping[Key, tf.Tensor]) -> list[tf.Tensor]:
        named = {key: value for key, value in values.items() if key != NET}
        net = tied(values, problem.domain)(NET)
        return [transformed(name, problem.fields[name], named, list(problem.domain), net)]

    return Trial(f"The transform of {name!r}", field, with_fields(trial_points(problem, {}), [NET])[0])


def check_transform(problem: PhysicsProblem, transform: Trial) -> None:
    batches = with_fields(transform.example, [NET])
    check_own_derivatives(transform, problem.domain, [NET])
    check_pointwise(transform, *batches)
    check_field_slopes(transform, [NET], batches)


def check_derivatives(
    problem: PhysicsProblem, transform: Trial, asked: Collection[Derivative], in_equations: Collection[Derivative] = ()
) -> None:
    """Of those `asked` for. Where they are `in_equations`, the lower derivatives must also be continuous."""
    ordinary, _, _, wide, _ = with_fields(transform.example, [NET])
    batch = joined([ordinary, wide])
    some = rows_of(batch, np.arange(0, len(batch[NET]), 3))  # a transform's jumps are seldom confined to a few lines
    for step in sorted(_steps(asked), key=lambda each: (len(each), each)):
        along, span = step[0], problem.domain[step[0]]
        lower = Trial(transform.label, partial(_derivative, transform, step[1:]), transform.example)
        check_slopes(lower, {along: span}, batch)
        if step not in _steps(in_equations):
            continue
        found = jumps(partial(within_shapes, problem, lower), some, along, *span)
        positions = found.positions
        if len(positions):  # a derivative that cancels to zero is all rounding, which jumps everywhere
            rounding = lower.rounding({**rows_of(some, found.rows), along: positions})[0]
            positions = positions[np.abs(found.after - found.before) > ULPS * rounding]
        if len(positions):
            what = ("jumps", "has a kink", f"has a jump in its derivative of order {len(step) - 1}")
            raise ValueError(
                f"{transform.label} {what[min(len(step) - 1, 2)]} at {along}={positions[0]:.4g}, and the "
                f"equations take a derivative of order {len(step)} there. That is infinite at this one place, which no "
                "point sees, so another equation would be solved. Use a smooth transform, and give rough initial or "
                "boundary values as an rt.Condition. For a point load, add its step to a smooth field inside the "
                f"residual. {LOST * (len(step) == 1)}".strip()
            )


def check_periodic(problem: PhysicsProblem, name: str, transform: Trial) -> None:
    """A periodic `net` must give a field that repeats, with its derivatives below the equations' order."""
    for along in problem.periodic:
        order = max(by.count(along) for used, by in problem.terms[0].uses if used == name)
        for below in range(order):
            lower = Trial(transform.label, partial(_derivative, transform, (along,) * below), transform.example)
            first, last = (
                {**transform.example, along: np.full_like(transform.example[along], end)}
                for end in problem.domain[along]
            )
            gaps = np.abs(lower(last) - lower(first))
            allowed = _SEAM * np.fmax.reduce(np.abs(lower(transform.example)), axis=None)
            if (gaps > allowed).any() and (
                gaps > allowed + ULPS * (lower.rounding(first) + lower.rounding(last))
            ).any():
                what = f"derivative of order {below}" if below else "value"
                raise ValueError(
                    f"periodic has {along!r}, but the transform of {name!r} has another {what} at one end of {along} "
                    f"than at the other. Use a transform that repeats, and give other values as an rt.Condition."
                )


def _derivative(transform: Trial, derivative: Derivative, values: Mapping[Key, tf.Tensor]) -> Sequence[tf.Tensor]:
    if not derivative:
        return transform.function(values)
    with tf.GradientTape(watch_accessed_variables=False) as tape:
        tape.watch(values[derivative[0]])
        [inner] = _derivative(transform, derivative[1:], values)
    return slopes_of(tape, inner, [values[derivative[0]]])


def _steps(derivatives: Collection[Derivative]) -> set[Derivative]:
    """With those on the way to them, in the order that training takes: the first coordinate comes last."""
    return {each[start:] for each in derivatives for start in range(len(each))}
