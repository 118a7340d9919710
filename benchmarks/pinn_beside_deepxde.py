"""The time to a Pf within 1%, for `rt.pinn` and for DeepXDE with Adam and then L-BFGS.

Run it on an idle machine:  python benchmarks/pinn_beside_deepxde.py

Our time is that of the whole call. DeepXDE gets 20 times as long for each of two networks, with hand-tuned scalings.
It is told when it has arrived, by the reference, and the time that those checks take is not counted. It has arrived
at the first check from which its Pf stays within 1%; passing through on the way elsewhere is not arriving.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from typing import Any

import numpy as np
from deepxde_models import deepxde_model
from physics_problems import CATALOG, REFERENCE
from pinn_accuracy import in_fresh_process
from scipy import optimize, stats

MULTIPLE = 20
NETWORKS = {  # depth, width, points
    "decay": [(3, 20, 1000), (2, 50, 4000)],
    "cascade": [(3, 20, 1000), (4, 50, 4000)],
    "burgers": [(4, 20, 4000), (4, 50, 8000)],
}
ADAM_RATES = (3e-3, 1e-3, 2e-4)  # each for a fifth of the time; L-BFGS has the rest


def failure_probability(name: str, model: Any) -> float:
    def field(*columns: Any) -> np.ndarray:
        return model.net(np.column_stack(np.broadcast_arrays(*columns)).astype("float32")).numpy()[:, -1]

    if name == "cascade":
        unit = stats.qmc.Sobol(6, rng=0).random_base2(19)
        return float(np.mean(np.concatenate([field(5, *(2 * part.T - 1)) for part in np.split(unit, 32)]) <= 0.54))
    # Both are monotonic in their one input. Burgers' front has passed 0.45 when u is positive there.
    law = stats.norm(-2, 1) if name == "decay" else stats.uniform(0, 0.1)
    try:
        edge = optimize.brentq(
            lambda z: (field(1, z) - 0.5 if name == "decay" else field(0.45, 10, z))[0], *law.ppf([1e-4, 1 - 1e-4])
        )
    except ValueError:
        return 0.0
    return float(law.sf(edge))


def deepxde_course(name: str, network: tuple[int, int, int], allowed: float) -> list[tuple[float, float]]:
    """Seconds of training, and the error in Pf, at each check."""
    import deepxde as dde
    import tensorflow as tf

    model, course, spent = deepxde_model(name, *network, tuned=True), [], 0.0

    def train_until(end: float, iterations: int) -> None:
        nonlocal spent
        while spent < end:
            started = time.perf_counter()
            dde.optimizers.set_LBFGS_options(maxcor=50, maxiter=iterations, maxfun=10**6, gtol=0)
            model.train(iterations=iterations, verbose=0)
            seconds = time.perf_counter() - started
            spent += seconds
            course.append((spent, failure_probability(name, model) / REFERENCE[name] - 1))
            most = min(10 * iterations, 10**6)  # a stalled L-BFGS returns at once, and its count must fit an int32
            iterations = int(np.clip(iterations * min(allowed / 10, end - spent) / seconds, 20, most))

    adam = tf.keras.optimizers.Adam()
    model.compile(adam)
    for phase, rate in enumerate(ADAM_RATES, 1):
        adam.learning_rate = rate
        train_until(phase * allowed / 5, 200)
    model.compile("L-BFGS")
    train_until(allowed, max(int(allowed / 2), 20))
    return course


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CATALOG, default=list(CATALOG))
    parser.add_argument("--one", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(deepxde_course(*options.one)))
        return
    for name in options.problems:
        ours = statistics.median(in_fresh_process(name, seed)["whole"]["seconds"] for seed in (100, 101, 102))
        for network in NETWORKS[name]:
            command = [sys.executable, __file__, "--one", json.dumps([name, network, MULTIPLE * ours])]
            environment = {**os.environ, "DDE_BACKEND": "tensorflow"}
            output = subprocess.run(command, stdout=subprocess.PIPE, text=True, env=environment, check=True).stdout
            seconds, errors = np.transpose(json.loads(output.splitlines()[-1]))
            settled = seconds[np.logical_and.accumulate(np.abs(errors[::-1]) <= 0.01)[::-1]]
            verdict = f"arrived in {settled[0]:.0f} s, {settled[0] / ours:.1f} times" if len(settled) else "not there"
            print(f"{name}: ours {ours:.1f} s. DeepXDE {network}: {verdict}; {errors[-1]:+.1%} at {seconds[-1]:.0f} s")
            print("  errors:", *(f"{each:+.1%}" for each in errors), flush=True)


if __name__ == "__main__":
    main()
