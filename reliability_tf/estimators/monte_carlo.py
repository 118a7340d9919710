"""Plain Monte Carlo."""

import numpy as np

from ..core.checks import Seed
from ..core.problem import Problem
from .calls import CountedLimitState
from .tally import SamplingResult, Tally, binomial_interval


def monte_carlo(
    problem: Problem, *, cov: float | None = 0.05, max_calls: int = 10_000_000, rng: Seed = None
) -> SamplingResult:
    """Count the failures among random samples. Right on any problem, for about 1 / (Pf cov²) calls.

    Args:
        problem: The problem.
        cov: Stop at this coefficient of variation. `None` spends all of `max_calls`.
        max_calls: The most calls to the limit state.
        rng: A seed or a NumPy generator.

    >>> import reliability_tf as rt
    >>> problem = rt.Problem({"X": rt.uniform(0, 1)}, lambda X: X - 0.2)
    >>> round(rt.monte_carlo(problem, cov=0.01, rng=0).pf, 1)
    0.2
    """
    g, tally = CountedLimitState(problem, max_calls), Tally(cov)
    interval = count_failures(g, tally, np.random.default_rng(rng))
    return tally.result("Monte Carlo", g.calls, interval)


def count_failures(g: CountedLimitState, tally: Tally, rng: np.random.Generator) -> tuple[float, float]:
    """Sample into an empty tally until it is on target, and return the exact interval."""
    while g.remaining and not tally.on_target:
        size = min(tally.next_batch(first=100), g.largest_batch, g.remaining)
        tally.add((g(rng.standard_normal((size, g.dimension))) <= 0).astype(float))
    return binomial_interval(round(tally.pf * tally.count), tally.count)
