"""The time of a gradient step and of an L-BFGS iteration, beside DeepXDE on the same network, points and precision.

Run it on an idle machine:  python benchmarks/training_speed.py

Each measurement is a fresh process, and the two libraries take turns, so that both meet the same conditions.
Compilation is left out on both sides.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
import warnings
from typing import Any

from deepxde_models import deepxde_model

BURGERS: dict[str, Any] = {"depth": 4, "width": 50, "points": 30_000}
DECAY: dict[str, Any] = {"depth": 2, "width": 50, "points": 4000}
CORRECTIONS = 50
TARGETS = {"step": ("RMSprop step on Burgers", 1.5), "lbfgs": ("L-BFGS iteration on the decay ODE", 10.0)}


class Measured(Exception):
    """Ends a training once it has been timed."""


def ours(case: str) -> float:
    import reliability_tf as rt

    stage, skipped, counted = ("RMSprop", 32, 128) if case == "step" else ("L-BFGS", 100, 600)
    marks: list[tuple[int, float]] = []

    def progress(report: Any) -> None:
        if report.stage == stage and report.done >= skipped:
            marks.append((report.done, time.perf_counter()))
            if report.done >= marks[0][0] + counted:
                raise Measured

    problem = (rt.catalog.burgers() if case == "step" else rt.catalog.decay()).physics
    options: dict[str, Any] = BURGERS if case == "step" else {**DECAY, "rmsprop_iterations": 1000}
    try:
        rt.pinn_ra(problem, **options, corrections=CORRECTIONS, precision="float32", progress=progress, rng=0)
    except Measured:
        return (marks[-1][1] - marks[0][1]) / (marks[-1][0] - marks[0][0])
    raise RuntimeError("The training ended before it was timed.")


def deepxde(case: str) -> float:
    import deepxde as dde
    import tensorflow as tf

    model = deepxde_model("burgers", **BURGERS) if case == "step" else deepxde_model("decay", **DECAY)
    model.compile(tf.keras.optimizers.RMSprop(1e-3))
    model.train(iterations=32 if case == "step" else 1000, verbose=0)
    if case == "step":
        started = time.perf_counter()
        model.train(iterations=128, verbose=0)
        return (time.perf_counter() - started) / 128

    # DeepXDE traces its loss anew in each call, so a short call's time is taken off a longer one's.
    weights, times = model.net.get_weights(), []
    for iterations in (60, 260):
        model.net.set_weights(weights)
        dde.optimizers.set_LBFGS_options(maxcor=CORRECTIONS, maxiter=iterations, maxfun=10**6, gtol=0)
        model.compile("L-BFGS")
        before, started = model.train_state.step, time.perf_counter()
        model.train(verbose=0)
        times.append((model.train_state.step - before, time.perf_counter() - started))
    return (times[1][1] - times[0][1]) / (times[1][0] - times[0][0])


def measure(library: str, case: str) -> float:
    environment = {**os.environ, "DDE_BACKEND": "tensorflow"}
    done = subprocess.run(
        [sys.executable, __file__, "--one", library, case], capture_output=True, text=True, env=environment
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return float(done.stdout.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        warnings.simplefilter("ignore")
        print({"ours": ours, "deepxde": deepxde}[options.one[0]](options.one[1]))
        return
    for case, (title, target) in TARGETS.items():
        pairs = [(measure("ours", case), measure("deepxde", case)) for _ in range(options.rounds)]
        mine, theirs = (1e3 * statistics.median(times) for times in zip(*pairs, strict=True))
        ratios = ", ".join(f"{peer / own:.2f}" for own, peer in pairs)
        print(
            f"{title}: {mine:.1f} ms, DeepXDE {theirs:.1f} ms: "
            f"{theirs / mine:.2f} times as fast (rounds {ratios}; target {target:g})"
        )


if __name__ == "__main__":
    main()
