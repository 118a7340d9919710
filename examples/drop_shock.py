"""A packed instrument hits the floor: two nonlinear ODEs with initial velocities, and a first passage.

The casing lands on foam that stiffens as it is crushed. A part inside it hangs on a mount, and must never use up
its clearance. The two stiffnesses are correlated, since both depend on the temperature.
"""

from typing import Any

import numpy as np
from matplotlib import pyplot

import reliability_tf as rt

CASING, PART = 4.0, 0.5  # kg
FOAM_DAMPING, MOUNT_DAMPING = 120.0, 15.0  # N s/m
HARDENING = 600.0  # 1/m²
CLEARANCE = 0.0215  # m
DURATION = 0.03  # s


def forces(foam: Any, mount: Any, x: Any, y: Any, x_rate: Any, y_rate: Any) -> tuple[Any, Any]:
    """On the casing, whose travel is x, and on the part, whose travel is y."""
    in_mount = mount * (y - x) + MOUNT_DAMPING * (y_rate - x_rate)
    return in_mount - foam * x * (1 + HARDENING * x**2) - FOAM_DAMPING * x_rate, -in_mount


def motion(p: Any) -> list[Any]:
    on_casing, on_part = forces(p.foam, p.mount, p.x, p.y, p.diff("x", "t"), p.diff("y", "t"))
    return [CASING * p.diff("x", "t", "t") - on_casing, PART * p.diff("y", "t", "t") - on_part, p.gap - (p.y - p.x)]


problem = rt.PhysicsProblem(
    inputs={
        "speed": rt.normal(mean=3, std=0.3),  # m/s
        "foam": rt.lognormal(mean=5e4, cov=0.15),  # N/m
        "mount": rt.lognormal(mean=2e4, cov=0.12),  # N/m
    },
    correlation={("foam", "mount"): 0.5},
    domain={"t": (0, DURATION)},
    fields=["x", "y", "gap"],
    residual=motion,
    conditions=[
        rt.Condition(at={"t": 0}, residual=lambda p: [p.x, p.y, p.diff("x", "t") - p.speed, p.diff("y", "t") - p.speed])
    ],
    limit_state=lambda s: CLEARANCE - s.gap.max("t"),
)


def runge_kutta(speed: np.ndarray, foam: np.ndarray, mount: np.ndarray, steps: int = 150) -> np.ndarray:
    def rates(state: np.ndarray) -> np.ndarray:
        on_casing, on_part = forces(foam, mount, *state)
        return np.array([state[2], state[3], on_casing / CASING, on_part / PART])

    state, step, gaps = np.outer([0, 0, 1, 1], speed), DURATION / steps, [0 * speed]
    for _ in range(steps):
        k1 = rates(state)
        k2 = rates(state + step / 2 * k1)
        k3 = rates(state + step / 2 * k2)
        state = state + step / 6 * (k1 + 2 * (k2 + k3) + rates(state + step * k3))
        gaps.append(state[1] - state[0])
    # The top of a parabola through the three highest steps.
    history = np.array(gaps)
    before, peak, after = np.take_along_axis(history, history.argmax(axis=0).clip(1, steps - 1) + np.c_[-1:2], axis=0)
    return CLEARANCE - (peak + (after - before) ** 2 / (8 * (2 * peak - before - after)))


reference = rt.Problem(problem.inputs, runge_kutta)

if __name__ == "__main__":
    result = rt.pinn(problem, rng=0)
    print(result, rt.estimate(reference, cov=0.005, rng=0), sep="\n")
    rt.plot_solution(result, "gap").set(xlabel="Time, s", ylabel="Travel of the part within the casing, m")
    pyplot.show()
