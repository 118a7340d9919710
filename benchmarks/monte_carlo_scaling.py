"""Monte Carlo's time and memory as samples and variables grow:  python benchmarks/monte_carlo_scaling.py"""

import resource
import sys
import time

from scipy import stats

import reliability_tf as rt


def measure(samples: int, variables: int) -> None:
    problem = rt.Problem({"u": rt.iid(stats.norm(), variables)}, lambda u: 2 - u[:, 0])
    started = time.perf_counter()
    rt.monte_carlo(problem, cov=None, max_calls=samples, progress=False, rng=0)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{samples:.0e} samples of {variables}: {seconds:.2f} s, "
        f"{1e9 * seconds / samples / variables:.1f} ns a value, {peak:.0f} MiB"
    )


if __name__ == "__main__":
    for size in ((10**7, 2), (10**8, 2), (10**9, 2), (10**6, 20), (10**6, 200), (10**5, 2000)):
        measure(*size)
