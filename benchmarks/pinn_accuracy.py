"""`rt.pinn` with its defaults on nine problems: error, time, memory, and whether its interval holds.

    python benchmarks/pinn_accuracy.py [--seeds 10] [--problems decay burgers] [--keep runs.jsonl]

Each run is a fresh process, timed from the call, so tracing is included. Each is then repeated with a tenth of
its own time; every fourth seed also times `rt.estimate` on the solver, to the same half-width.
With `--keep`, finished runs are stored, and a second invocation goes on from them.
"""

import argparse
import json
import math
import resource
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import Any

from physics_problems import REFERENCE, equations_and_solver

import reliability_tf as rt

TOLERANCE = 0.01


def measure(name: str, seed: int) -> dict[str, Any]:
    problem, solver = equations_and_solver(name)

    def timed(method: Any, subject: Any, **options: Any) -> dict[str, Any]:
        started = time.perf_counter()
        result = method(subject, progress=False, rng=seed, **options)
        fields = {key: getattr(result, key, None) for key in ("pf", "interval", "converged", "network_pf")}
        return {**fields, "seconds": time.perf_counter() - started}

    whole = timed(rt.pinn, problem)
    return {
        "name": name,
        "seed": seed,
        "whole": whole,
        "gib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "short": timed(rt.pinn, problem, max_seconds=whole["seconds"] / 10),
        "solver": timed(rt.estimate, solver, cov=TOLERANCE / 1.96, max_calls=10**8) if seed % 4 == 0 else None,
    }


def in_fresh_process(name: str, seed: int) -> dict[str, Any]:
    done = subprocess.run([sys.executable, __file__, "--one", name, str(seed)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def error(run: dict[str, Any], kind: str, key: str = "pf") -> float:
    return abs(run[kind][key] / REFERENCE[run["name"]] - 1)


def holds(run: dict[str, Any], kind: str) -> bool:
    low, high = run[kind]["interval"]
    return low <= REFERENCE[run["name"]] <= high


def report(runs: list[dict[str, Any]]) -> None:
    print("| Problem | Pf | Converged | Held | Error: median, worst | Uncorrected | Seconds: median, worst | Solver |")
    print("|---" * 8 + "|")
    for name, pf in REFERENCE.items():
        if own := [run for run in runs if run["name"] == name]:
            errors, seconds = [error(run, "whole") for run in own], [run["whole"]["seconds"] for run in own]
            cells = [
                f"{sum(run['whole']['converged'] for run in own)} of {len(own)}",
                str(sum(holds(run, "whole") for run in own)),
                f"{statistics.median(errors):.2%}, {max(errors):.2%}",
                f"{statistics.median(error(run, 'whole', 'network_pf') for run in own):.2%}",
                f"{statistics.median(seconds):.1f}, {max(seconds):.1f}",
                f"{statistics.median([run['solver']['seconds'] for run in own if run['solver']] or [math.nan]):.1f} s",
            ]
            print(f"| {name} | {pf:.4g} | {' | '.join(cells)} |")
    widest = max((run["whole"]["interval"][1] - run["whole"]["interval"][0]) / 2 / run["whole"]["pf"] for run in runs)
    print(f"\nThe interval held in {sum(holds(run, 'whole') for run in runs)} of {len(runs)}; widest ±{widest:.2%}.")
    sure = [run for run in runs if run["short"]["converged"]]
    print(
        f"Cut short, it held in {sum(holds(run, 'short') for run in runs)}; {len(sure)} said converged, "
        f"{sum(error(run, 'short') > 2 * TOLERANCE for run in sure)} of them off by over twice the tolerance."
    )
    print(f"Most memory: {max(run['gib'] for run in runs):.2f} GiB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=100, help="the defaults were tuned with lower seeds")
    parser.add_argument("--problems", nargs="+", choices=REFERENCE, default=list(REFERENCE))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        warnings.simplefilter("ignore", rt.ReliabilityWarning)
        print(json.dumps(measure(options.one[0], int(options.one[1]))))
        return
    lines = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    kept, runs = {(run["name"], run["seed"]): run for run in map(json.loads, lines)}, []
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        for name in options.problems:
            runs.append(kept.get((name, seed)) or in_fresh_process(name, seed))
            if options.keep and (name, seed) not in kept:
                with options.keep.open("a") as file:
                    print(json.dumps(runs[-1]), file=file)
    report(runs)


if __name__ == "__main__":
    main()
