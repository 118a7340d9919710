"""`rt.pinn` with its defaults on generated problems, or on the hard equations: does it converge, and its interval hold?

    python benchmarks/pinn_coverage.py [held_out | calibration | hard] [--seeds 20] [--jobs 2] [--keep runs.jsonl]

Each of the `jobs` is a process with one thread; with one job, a run has all the cores. A run is timed from the call,
and then repeated with a tenth of its own time. With `--keep`, a second invocation goes on from the finished runs.
"""

import argparse
import json
import multiprocessing
import os
import resource
import statistics
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import families
import hard_equations
import numpy as np
from scipy import special

import reliability_tf as rt
from reliability_tf.pinns.a_posteriori import constants
from reliability_tf.pinns.a_posteriori.budget import CorrectedPf
from reliability_tf.pinns.a_posteriori.estimate import ErrorEstimate, estimate_error
from reliability_tf.pinns.goal_oriented import attempt

TOLERANCE = 0.01
HARD = [name for name in hard_equations.REFERENCE if name != "white_noise"]  # which has too many inputs
# The names, the seeds of each, and the seconds of a run.
SETS = {
    "held_out": (families.HELD_OUT, 20, 120),
    "calibration": (families.CALIBRATION, 10, 120),
    "hard": (HARD, 1, 300),
}

Run = dict[str, Any]


def measure(task: tuple[str, int], max_seconds: float) -> Run:
    name, seed = task
    if name in HARD:
        problem, reference = hard_equations.EQUATIONS[name](), hard_equations.REFERENCE[name]
    else:
        member = families.generate(name, seed)
        problem, reference = member.problem, member.pf

    factors: list[tuple[str, float]] = []

    def watched(*arguments: Any) -> ErrorEstimate:
        """Every full estimate counts, and not only the last, which is the one with the least error."""
        estimate = estimate_error(*arguments)
        if isinstance(found := estimate.outcome, CorrectedPf) and found.solves >= constants.FEWEST_SOLVES:
            factors.append((type(estimate.ansatz).__name__, factor_needed(found, reference)))
        return estimate

    def timed(seconds: float) -> Run:
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
            try:
                result = rt.pinn(problem, max_seconds=seconds, progress=False, rng=seed)
            except rt.ConvergenceError as error:  # these problems are all sound, so it counts as a miss
                return {"seconds": time.perf_counter() - started, "converged": False, "held": False, "said": str(error)}
        low, high = result.interval or (0, 1)
        return {
            "seconds": time.perf_counter() - started,
            "converged": result.converged,
            "held": low <= reference <= high,
            "error": result.pf / reference - 1,
            "half_width": (high - low) / 2 / reference if (low, high) != (0, 1) else None,
            "said": result.message,
        }

    with mock.patch.object(attempt, "estimate_error", watched):
        whole = timed(max_seconds)
    gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return {
        "name": name,
        "seed": seed,
        "whole": whole,
        "gib": gib,
        "factors": factors,
        "short": timed(whole["seconds"] / 10),
    }


def factor_needed(found: CorrectedPf, reference: float) -> float:
    """The multiple of its allowance for bias with which this interval would just hold."""
    centre, high, true = special.ndtri([found.pf, found.interval[1], reference])
    return max(float(abs(true - centre) / (high - centre)) - (1 - found.bias), 0) / max(found.bias, 1e-9)


def row(label: str, runs: list[Run]) -> str:
    whole = [run["whole"] for run in runs]
    errors = [abs(each["error"]) for each in whole if each["converged"]]
    seconds = [each["seconds"] for each in whole]
    cells = [
        label,
        f"{len(errors)} of {len(runs)}",
        held(whole),
        f"{statistics.median(errors):.2%}, {max(errors):.2%}" if errors else "",
        f"{statistics.median(seconds):.0f}, {max(seconds):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def held(results: list[Run]) -> str:
    """An interval of 0 to 1 cannot miss, so it is not counted."""
    given = [each for each in results if each.get("half_width", 1) is not None]
    return f"{sum(each['held'] for each in given)} of {len(given)}"


def report(runs: list[Run]) -> None:
    print("| Problems | Converged | Intervals that held | Error if converged: median, worst | Seconds: median, worst |")
    print("|---" * 5 + "|")
    for name in dict.fromkeys(run["name"] for run in runs):
        print(row(f"`{name}`", [run for run in runs if run["name"] == name]))
    print(row("All", runs))
    wrong = sum(
        run[kind]["converged"] and abs(run[kind]["error"]) > 3 * TOLERANCE
        for run in runs
        for kind in ("whole", "short")
    )
    print(f"\nWith a tenth of the time, {held([run['short'] for run in runs])} intervals held; the rest were 0 to 1.")
    print(f"{wrong} converged runs were off by over three times the tolerance.")
    for form, name in (("Separable", "separable"), ("Ansatz", "fully connected")):
        if factors := [factor for run in runs for kind, factor in run["factors"] if kind == form]:
            print(
                f"Of {len(factors)} estimates of a {name} network, {sum(each <= 1 for each in factors)} held; 95% "
                f"would hold with {np.quantile(factors, 0.95, method='higher'):.2f} times the allowance for bias."
            )
    print(f"Most memory of a process: {max(run['gib'] for run in runs):.2f} GiB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="?", choices=SETS, default="held_out")
    parser.add_argument("--only", nargs="+", help="some of their names")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    names, seeds, max_seconds = SETS[options.problems]
    tasks = [(name, seed) for seed in range(options.seeds or seeds) for name in options.only or names]
    lines = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    runs = {(run["name"], run["seed"]): run for run in map(json.loads, lines)}
    if options.jobs > 1:
        os.environ.update(OMP_NUM_THREADS="1", TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1")
    # TensorFlow keeps some memory for each problem, so a process makes only a few runs.
    with multiprocessing.get_context("spawn").Pool(options.jobs, maxtasksperchild=10) as pool:
        for run in pool.imap_unordered(partial(measure, max_seconds=max_seconds), [t for t in tasks if t not in runs]):
            runs[run["name"], run["seed"]] = run
            if options.keep:
                with options.keep.open("a") as file:
                    print(json.dumps(run), file=file)
    report([runs[task] for task in tasks])


if __name__ == "__main__":
    main()
