"""Why a sample's march ended early, in the user's names."""

import numpy as np

from .controller import Lanes, Status
from .system import System

_SMOOTHED = (
    "A term that switches with the sign of a field, as dry friction does when it sticks, can leave no solution. Smooth "
    "it, as in tf.tanh(v / 1e-4) for tf.sign(v), with a width that is small against v"
)
_SUDDEN = 1e8  # a field that would double in the time so far divided by this is at a pole; chosen


def cause(system: System, lanes: Lanes, row: int) -> str:
    status, elapsed = lanes.status[row], lanes.elapsed[row]
    where = f"{system.time} = {system.start + elapsed:.4g}"
    # The lowest part of a field's state is its value, and the part above that is its rate.
    values = np.concatenate([lanes.unknowns[None, :, 2, row], lanes.state[..., row]])
    fields = np.arange(len(system.fields))
    value, rate = values[system.orders, fields], values[np.maximum(system.orders - 1, 0), fields]
    at_peak = np.abs(value) >= lanes.scales[system.orders, fields, row]
    with np.errstate(all="ignore"):
        growth = np.nan_to_num(np.where(at_peak & (system.orders > 0), rate / value * elapsed, 0))
    if status == Status.OVERFLOWS or (status != Status.TOO_MANY_STEPS and growth.max() > _SUDDEN):
        field = np.abs(value).argmax() if status == Status.OVERFLOWS else growth.argmax()
        return f"{system.fields[field]} grows without bound near {where}"
    if status == Status.NOT_A_NUMBER:
        return (
            f"the equations give NaN or are singular near {where}, where {_state(system, value)}. Look for a root, a "
            "logarithm or a division out of range"
        )
    if status == Status.TOO_MANY_STEPS:
        return (
            f"the limit of {lanes.attempts[row]:,.0f} steps was reached at {where}. Shorten the span of {system.time}"
        )
    if status == Status.CHATTERS:
        return f"the solution switches back and forth without end near {where}. {_SMOOTHED}"
    return (
        f"no step is short enough near {where}, where {_state(system, value)}. The solution or its rate may be "
        f"infinite there. {_SMOOTHED}"
    )


def _state(system: System, value: np.ndarray) -> str:
    return ", ".join(f"{name} = {number:.4g}" for name, number in zip(system.fields[:6], value, strict=False))
