"""How often the 95% intervals of rt.sensitivities and rt.update hold the truth.

python benchmarks/analysis_coverage.py [sensitivities] [update] [--methods estimate ...] [--seeds 200] [--jobs 2]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from analysis_problems import SENSITIVITIES, UPDATES

import reliability_tf as rt


@cache
def _truth(name: str) -> dict:
    return SENSITIVITIES[name].derivatives()


def sensitivities_run(method: str, name: str, seed: int) -> tuple[list[bool], int, int]:
    """Whether each interval held, the method's own calls, and the further ones."""
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        found = rt.sensitivities(SENSITIVITIES[name].problem, method=getattr(rt, method), progress=False, rng=seed)
    held = [
        intervals[key][kind][0] <= truth <= intervals[key][kind][1]
        for (key, kind), truths in _truth(name).items()
        for intervals, truth in zip((found.beta_interval or {}, found.pf_interval or {}), truths, strict=True)
    ]
    return held, found.result.calls, found.calls - found.result.calls


def update_run(name: str, seed: int) -> tuple[bool, bool, float, int]:
    """Whether it held the truth, whether it converged, its estimate over the truth, and its calls."""
    problem, evidence, pf = UPDATES[name]
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        result = rt.update(problem, **evidence, progress=False, rng=seed)
    low, high = result.interval or (0, 0)
    return low <= pf <= high, result.converged, result.pf / pf, result.calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("questions", nargs="*", default=["sensitivities", "update"])
    parser.add_argument("--methods", nargs="+", default=["estimate"])
    parser.add_argument("--problems", nargs="+", choices=[*SENSITIVITIES, *UPDATES], default=[*SENSITIVITIES, *UPDATES])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor(options.jobs) as pool:
        if "sensitivities" in options.questions:
            print("| Method | Problem | Intervals | Held | The worst one | Method's calls | Further calls |")
            print("|---" * 7 + "|")
            for method in options.methods:
                for name in (each for each in options.problems if each in SENSITIVITIES):
                    runs = pool.map(partial(sensitivities_run, method, name), seeds)
                    held, own, further = map(np.array, zip(*runs, strict=True))
                    print(
                        f"| {method} | {name} | {held.shape[1]} | {held.mean():.1%} | {held.mean(axis=0).min():.1%} "
                        f"| {np.median(own):,.0f} | {np.median(further):,.0f} |",
                        flush=True,
                    )
        if "update" in options.questions:
            print("\n| Problem | Pf | Held | Warned | Mean error | Median calls | Most calls |")
            print("|---" * 7 + "|")
            for name in (each for each in options.problems if each in UPDATES):
                held, converged, ratio, calls = map(
                    np.array, zip(*pool.map(partial(update_run, name), seeds), strict=True)
                )
                print(
                    f"| {name} | {UPDATES[name].pf:.2g} | {held.mean():.1%} | {1 - converged.mean():.1%} "
                    f"| {ratio.mean() - 1:+.1%} | {np.median(calls):,.0f} | {calls.max():,} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
