"""`rt.estimate` on equations, solved directly: time, calls, method, error, and whether its interval holds.

    python benchmarks/direct_accuracy.py [--seeds 10] [--problems floor burgers] [--keep runs.jsonl]

It asks for cov=0.01, and for 0.05 under white noise. Seed 0 has a fresh process and is timed from the call, so
compiling is included. The other seeds share a process. With `--keep`, finished runs are stored, and a second invocation
goes on from them.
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

import hard_equations
import physics_problems
from scipy import integrate, special, stats

import reliability_tf as rt


def _plate_pf() -> float:
    """The catalog's plate fails when Z1³ - Z2³ cos 2 reaches 2.5, and both are normal (1, 0.1)."""

    def given(u: float) -> float:
        least = special.cbrt(2.5 + (1 + 0.1 * u) ** 3 * math.cos(2))
        return special.ndtr((1 - least) / 0.1) * stats.norm.pdf(u)

    return integrate.quad(given, -9, 9, epsabs=0)[0]


REFERENCE = hard_equations.REFERENCE | physics_problems.REFERENCE | {"elastic_plate": _plate_pf()}


def equations(name: str) -> Any:
    if name in hard_equations.EQUATIONS:
        return hard_equations.EQUATIONS[name]()
    if name == "elastic_plate":
        return rt.catalog.elastic_plate().physics
    return physics_problems.equations_and_solver(name)[0]


def measure(name: str, problem: Any, seed: int) -> dict[str, Any]:
    started, processor = time.perf_counter(), time.process_time()
    result = rt.estimate(problem, cov=0.05 if name == "white_noise" else 0.01, progress=False, rng=seed)
    return {
        "name": name,
        "seed": seed,
        "seconds": time.perf_counter() - started,
        "processor": time.process_time() - processor,
        "gib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        **{key: getattr(result, key) for key in ("method", "pf", "interval", "calls", "converged", "message")},
    }


def in_fresh_process(name: str, seeds: list[int]) -> list[dict[str, Any]]:
    done = subprocess.run([sys.executable, __file__, "--one", name, *map(str, seeds)], capture_output=True, text=True)
    if done.returncode:
        print(f"{name} raised:\n{done.stderr[-2000:]}", file=sys.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def holds(run: dict[str, Any]) -> bool:
    return run["interval"][0] <= REFERENCE[run["name"]] <= run["interval"][1]


def row(name: str, runs: list[dict[str, Any]], seeds: int) -> str:
    def typical(values: list[float], style: str) -> str:
        return f"{statistics.median(values):{style}}, {max(values):{style}}"

    cells = [
        name,
        f"{REFERENCE[name]:.4g}",
        " or ".join(sorted({run["method"] for run in runs})),
        f"{statistics.median(run['calls'] for run in runs):,.0f}",
        typical([abs(run["pf"] / REFERENCE[name] - 1) for run in runs], ".1%"),
        *(f"{count} of {seeds}" for count in (sum(run["converged"] for run in runs), sum(map(holds, runs)))),
        next((f"{run['seconds']:.0f}" for run in runs if run["seed"] == 0), "raised"),
        typical([run["processor"] for run in runs], ".0f"),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", choices=list(REFERENCE), default=list(REFERENCE))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--one", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        warnings.simplefilter("ignore", rt.ReliabilityWarning)
        problem = equations(options.one[0])
        for seed in options.one[1:]:
            print(json.dumps(measure(options.one[0], problem, int(seed))), flush=True)
        return

    lines = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    kept = {(run["name"], run["seed"]): run for run in map(json.loads, lines)}
    print("Where a cell has two figures, they are the median and the worst. A run that raises counts as a miss.\n")
    print("| Problem | Pf | Method | Solves | Error | Converged | Interval holds | Seconds, seed 0 | Processor, s |")
    print("|---" * 9 + "|")
    everything = []
    for name in options.problems:
        runs = [kept[name, seed] for seed in range(options.seeds) if (name, seed) in kept]
        for group in (range(1), range(1, options.seeds)):
            missing = [seed for seed in group if (name, seed) not in kept]
            runs += (new := in_fresh_process(name, missing) if missing else [])
            if options.keep:
                with options.keep.open("a") as file:
                    file.writelines(json.dumps(run) + "\n" for run in new)
        print(row(name, runs, options.seeds) if runs else f"| {name} | every run raised |", flush=True)
        everything += runs
    total, memory = len(options.problems) * options.seeds, max((run["gib"] for run in everything), default=0)
    print(f"\n{sum(map(holds, everything))} of {total} intervals hold. The most memory was {memory:.2f} GiB.")


if __name__ == "__main__":
    main()
