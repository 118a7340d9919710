"""How often each method's 95% interval holds the truth.

    python benchmarks/interval_coverage.py [--methods estimate ...]

A run that warns or raises has told the user not to trust it, and is counted apart.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a core for each worker

import numpy as np
from known_problems import PROBLEMS

import reliability_tf as rt

METHODS = (
    "estimate",
    "monte_carlo",
    "importance_sampling",
    "directional_simulation",
    "subset_simulation",
    "line_sampling",
    "cross_entropy",
)
MAX_CALLS = 1_000_000


def one_run(task: tuple[str, str, int]) -> tuple[bool, bool, float, int]:
    """Whether it held the truth, whether it converged, its relative half-width, and its calls."""
    method, name, seed = task
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        try:
            result = getattr(rt, method)(PROBLEMS[name].problem, max_calls=MAX_CALLS, progress=False, rng=seed)
        except rt.ConvergenceError:
            return False, False, np.inf, MAX_CALLS
    low, high = result.interval
    return (
        low <= PROBLEMS[name].pf <= high,
        result.converged,
        (high - low) / 2 / result.pf if result.pf else np.inf,
        result.calls,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(
        "| Method | Problem | Pf | Held | Warned | Missed, no warning | Widest half-width | Median calls | Most calls |"
    )
    print("|---" * 9 + "|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for method, name in product(options.methods, options.problems):
            held, converged, width, calls = map(
                np.array, zip(*pool.map(one_run, product([method], [name], seeds)), strict=True)
            )
            widest = f"{width[converged].max():.1%}" if converged.any() else "-"
            print(
                f"| {method} | {name} | {PROBLEMS[name].pf:.2g} | {held.mean():.1%} | {1 - converged.mean():.1%} "
                f"| {(converged & ~held).mean():.1%} | {widest} | {np.median(calls):,.0f} | {calls.max():,} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
