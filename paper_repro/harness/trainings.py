"""What the runs of the physics-informed papers share."""

import warnings
from collections.abc import Callable
from typing import Any

import reliability_tf as rt

from .runs import Context


def summary(result: rt.Result) -> dict[str, Any]:
    low, high = result.interval or (None, None)
    return {
        "pf": result.pf,
        "low": low,
        "high": high,
        "calls": result.calls,
        "converged": result.converged,
        "message": result.message,
    }


def resumed(train: Callable[..., Any], context: Context) -> Any:
    """`train(checkpoint=, progress=)`, from the run's checkpoint if that can be used."""

    def attempt() -> Any:
        return train(checkpoint=context.checkpoint, progress=lambda progress: context.report(str(progress)))

    try:
        return attempt()
    except ValueError as error:
        if str(context.checkpoint) not in str(error):
            raise
    context.notify(f"The checkpoint {context.checkpoint} is damaged or out of date, so its run starts again.")
    context.checkpoint.unlink()
    return attempt()


def by_our_pinn(problem: "rt.PhysicsProblem", max_seconds: float, seed: int, context: Context) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):  # the record keeps the message
        try:
            return summary(
                rt.pinn(problem, max_seconds=max_seconds, progress=lambda state: context.report(str(state)), rng=seed)
            )
        except rt.ConvergenceError as error:
            return {"outcome": "diverged", "message": str(error)}
