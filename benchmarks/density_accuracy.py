"""`rt.deep_pdem` with its defaults: its distance from the true distribution, the error that it claims, and its time.

    python benchmarks/density_accuracy.py [--seeds 3] [--problems crack duffing]

Distances are the worst at seven times through the window. The truth is a closed form, or else the response at 2²⁰
Sobol points (2¹⁸ with an ODE solver), whose own noise is counted against the network. Times are CPU seconds, and
include tracing. "Direct" integrates the same velocity by Gauss's rule at Sobol points, to the end of the window only,
with as few of both as come within 0.002.
"""

import argparse
import runpy
import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from density_problems import SET_ASIDE, TUNED
from scipy import special, stats

import reliability_tf as rt

CATALOG = ("uncertain_oscillator", "free_cantilever", "forced_cantilever")
CASES = TUNED | SET_ASIDE
EXAMPLES = {"duffing": ("x", (1, 8)), "gust_load": ("sway", (0, 6))}
SHARES = np.array([0.09, 0.23, 0.37, 0.5, 0.68, 0.85, 1])  # of the window
LEVELS = (np.arange(8192) + 0.5) / 8192


class Subject(NamedTuple):
    """`quantiles` has a row of `LEVELS` for each of `times`."""

    problem: Callable[[int], rt.DensityProblem]
    times: np.ndarray
    quantiles: np.ndarray
    pdf: Callable[[np.ndarray, float], np.ndarray] | None = None


def sobol(inputs: Any, count: int) -> dict[str, np.ndarray]:
    return inputs.from_standard(special.ndtri(stats.qmc.Sobol(inputs.dimension, rng=7).random(count) + 2.0**-31))


def subject(name: str) -> Subject:
    if name in EXAMPLES:
        example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "densities" / f"{name}.py"))
        (field, window), equations = EXAMPLES[name], example["equations"]

        def solved(seed: int) -> rt.DensityProblem:
            solution = rt.pinn(equations, tolerance=0.05, progress=False, rng=seed)
            return rt.DensityProblem.from_solution(solution, field, time=window, progress=False)

        times = window[0] + SHARES * np.ptp(window)
        simulated = example["simulated"](times, **sobol(equations.inputs, 2**18))
        return Subject(solved, times, np.quantile(simulated, LEVELS, axis=1).T)

    case: Any = CASES.get(name) or getattr(rt.catalog, name)()
    problem = case.problem if name in CATALOG else case.problem()
    times = problem.time[0] + SHARES * np.ptp(problem.time)
    if name in CATALOG:
        inputs = np.pi / 4 + np.pi / 2 * (np.arange(2**20) + 0.5) / 2**20
        return Subject(lambda _: problem, times, quantiles(case.response(inputs, t) for t in times), case.pdf)
    if exact := case.exact:
        rows = np.array([exact(t).ppf(LEVELS) for t in times])
        return Subject(lambda _: problem, times, rows, lambda x, t: exact(t).pdf(x))
    samples = sobol(problem.inputs, 2**20)
    return Subject(lambda _: problem, times, quantiles(case.at(samples, t) for t in times))


def quantiles(samples: Any) -> np.ndarray:
    return np.array([np.sort(sample)[(LEVELS * len(sample)).astype(int)] for sample in samples])


def measure(truth: Subject, seed: int) -> dict[str, float]:
    started = time.process_time()
    density = rt.deep_pdem(truth.problem(seed), progress=False, rng=seed)
    run = {"seconds": time.process_time() - started, "converged": density.converged, "claimed": density.error}
    times = truth.times[:, None]
    run["distance"] = np.abs(density.cdf(truth.quantiles, times) - LEVELS).max()
    if truth.pdf:
        # The L1 distance is twice the mass that the true density has and the network's lacks.
        ratios = density.pdf(truth.quantiles, times) / list(map(truth.pdf, truth.quantiles, truth.times))
        run["l1"] = 2 * (1 - ratios).clip(0).mean(axis=1).max()
    return run


def direct_seconds(truth: Subject) -> float:
    problem, end = truth.problem(0), truth.times[-1]

    def integrated(count: int, nodes: int) -> np.ndarray:
        variables = problem.inputs.joint.stack(sobol(problem.inputs, count)).T
        places, weights = special.roots_legendre(nodes)
        velocities = problem.dynamics.velocity(variables.repeat(nodes, axis=1), np.tile((places + 1) * end / 2, count))
        return np.sort(problem.dynamics.initial(variables) + velocities.reshape(count, -1) @ weights * end / 2)

    def distance(sample: np.ndarray) -> float:
        return np.abs(np.searchsorted(sample, truth.quantiles[-1]) / len(sample) - LEVELS).max()

    finest = integrated(2048, 1024)
    for nodes in (2**power for power in range(1, 10)):
        if stats.ks_2samp(integrated(2048, nodes), finest, method="asymp").statistic <= 0.001:
            for count in (2**power for power in range(9, 19)):
                started, sample = time.process_time(), integrated(count, nodes)
                seconds = time.process_time() - started
                if distance(sample) <= 0.002:
                    return seconds
            break
    return np.nan


def main() -> None:
    names = [*CATALOG, *CASES, *EXAMPLES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=100, help="the defaults were tuned with lower seeds")
    parser.add_argument("--problems", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    warnings.simplefilter("ignore", rt.ReliabilityWarning)
    print("| Problem | Converged | Within `error` | Distance | `error` | L1 | Seconds: median, worst | Direct |")
    print("|---" * 8 + "|")
    for name in options.problems:
        truth = subject(name)
        runs = [measure(truth, options.first_seed + index) for index in range(options.seeds)]
        column = {key: [run[key] for run in runs] for key in runs[0]}
        cells = [
            f"{sum(column['converged'])} of {len(runs)}",
            str(sum(run["distance"] <= run["claimed"] for run in runs)),
            f"{max(column['distance']):.5f}",
            f"{max(column['claimed']):.5f}",
            f"{max(column['l1']):.4f}" if "l1" in column else "",
            f"{statistics.median(column['seconds']):.1f}, {max(column['seconds']):.1f}",
            "" if name in EXAMPLES else f"{direct_seconds(truth):.3f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
