"""Calls, error, coverage and time of rt.active_learning at its defaults, over seeds.

python benchmarks/active_learning_calls.py papers --seeds 10
python benchmarks/active_learning_calls.py others --seeds 2
python benchmarks/active_learning_calls.py held-out --seeds 2
python benchmarks/active_learning_calls.py switches --seeds 1
python benchmarks/active_learning_calls.py rough --seeds 1
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
from known_problems import PROBLEMS, Known
from rough_problems import kinks_and_plateaus, switches
from scipy import integrate, optimize, stats

import reliability_tf as rt

U = stats.norm()


def _mean_over_normal(function: Callable[[float], float], low: float = -9, high: float = 9) -> float:
    return integrate.quad(lambda v: U.pdf(v) * function(v), low, high, epsabs=0, epsrel=1e-9, limit=400)[0]


def papers() -> dict[str, Known]:
    helmholtz = rt.catalog.helmholtz().black_box
    brackets = [(55.5, 56.19), (56.19, 57), (64, 64.84), (64.84, 65.5)]  # each side of its two crests
    roots = [optimize.brentq(lambda kappa: helmholtz.evaluate(kappa=kappa)[0], *ends, xtol=1e-6) for ends in brackets]
    return {
        "decay ODE": Known(rt.catalog.decay().black_box, U.sf(2 + np.log(2))),
        "oscillator": Known(rt.catalog.oscillator().black_box, 2.8596e-2),
        "four branches": Known(rt.catalog.four_branches().black_box, PROBLEMS["four branches"].pf),
        "50 variables": Known(rt.catalog.linear_sum().black_box, U.sf(3.5)),
        "50 variables, alternating": Known(rt.catalog.linear_sum(alternating=True).black_box, U.sf(3.5)),
        "Helmholtz": Known(helmholtz, np.diff(U.cdf(np.subtract(roots, 60)))[::2].sum()),
    }


def others() -> dict[str, Known]:
    plane, turned = {"a": U, "b": U}, np.linalg.qr(np.random.default_rng(1).standard_normal((40, 2)))[0].T
    log_variance = 30 * np.log(1.04)
    return {
        "parabola, Pf 1e-7": Known(
            rt.Problem(plane, lambda a, b: 5.1 - a + 0.1 * b**2), _mean_over_normal(lambda v: U.sf(5.1 + 0.1 * v**2))
        ),
        "four regions, Pf 2e-7": Known(
            rt.Problem(plane, lambda a, b: 14 - np.abs(a * b)), _mean_over_normal(lambda v: 4 * U.sf(14 / v), 0.1, 15)
        ),
        "wavy": Known(
            rt.Problem(plane, lambda a, b: 3.5 + np.sin(2.5 * a) - b),
            _mean_over_normal(lambda v: U.sf(3.5 + np.sin(2.5 * v))),
        ),
        "two sides, 20 variables": Known(
            rt.Problem({"u": rt.iid(U, 20)}, lambda u: 3.5 - np.abs(u.sum(axis=1)) / np.sqrt(20)), 2 * U.sf(3.5)
        ),
        "product of 30 lognormals": Known(
            rt.Problem({"x": rt.iid(rt.lognormal(mean=1, cov=0.2), 30)}, lambda x: 20 - x.prod(axis=1)),
            U.sf((np.log(20) + log_variance / 2) / np.sqrt(log_variance)),
        ),
        "turned parabola, 40 variables": Known(
            rt.Problem({"u": rt.iid(U, 40)}, lambda u: 3.5 - u @ turned[0] - 0.1 * (u @ turned[1]) ** 2),
            _mean_over_normal(lambda v: U.sf(3.5 - 0.1 * v**2)),
        ),
        **{name: known for name, known in PROBLEMS.items() if name != "four branches"},
    }


def held_out() -> dict[str, Known]:
    """No choice in the method was made with these in view."""
    plane, cells = {"a": U, "b": U}, U.ppf((np.arange(4000) + 0.5) / 4000)
    gammas = {"x": rt.iid(stats.gamma(4), 5), "y": rt.iid(stats.gamma(6), 5)}

    def rastrigin(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return 10 - a**2 - b**2 + 5 * (np.cos(2 * np.pi * a) + np.cos(2 * np.pi * b))

    return {
        "Burgers": Known(rt.catalog.burgers().black_box, 0.10772),
        "cascade": Known(rt.catalog.cascade().black_box, 4.557e-2),
        "ratio of sums of 10 gammas": Known(
            rt.Problem(gammas, lambda x, y: 2 - x.sum(axis=1) / y.sum(axis=1)), stats.betaprime.sf(2, 20, 30)
        ),
        "plane with solver noise": Known(
            rt.Problem(plane, lambda a, b: 3 - (a + b) / np.sqrt(2) + 0.003 * np.sin(1e5 * (a - b))), U.sf(3)
        ),
        "Rastrigin, many islands": Known(
            rt.Problem(plane, rastrigin), float(np.mean(rastrigin(cells, cells[:, None]) <= 0))
        ),
    }


def _row(name: str, known: Known, seeds: range) -> str:
    results, seconds = [], []
    for seed in seeds:
        started = time.process_time()
        with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
            results.append(rt.active_learning(known.problem, progress=False, rng=seed))
        seconds.append(time.process_time() - started)
    calls, pf = np.array([(result.calls, result.pf) for result in results]).T
    low, high = np.array([result.interval for result in results]).T
    errors = np.abs(pf / known.pf - 1)
    cells = [
        name,
        f"{known.pf:.3g}",
        f"{np.median(calls):.0f} ({calls.max():.0f})",
        sum(result.converged for result in results),
        np.sum(errors <= 0.02),
        f"{errors.max():.1%}",
        np.sum((low <= known.pf) & (known.pf <= high)),
        f"{np.max((high - low) / 2 / pf.clip(1e-300)):.1%}",
        f"{max(seconds):.0f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    groups = {
        "papers": papers,
        "others": others,
        "held-out": held_out,
        "switches": switches,
        "rough": kinks_and_plateaus,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", choices=groups)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="problems whose names hold this")
    options = parser.parse_args()
    print("| Problem | Pf | Calls (most) | Converged | Within 2% | Worst error | Covered | Widest ± | Most CPU s |")
    print("|---" * 9 + "|")
    for name, known in groups[options.problems]().items():
        if any(text in name for text in options.only):
            print(_row(name, known, range(options.seeds)), flush=True)


if __name__ == "__main__":
    main()
