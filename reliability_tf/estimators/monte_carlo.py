"""Plain Monte Carlo."""

from typing import Literal

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..base.arrays import Array
from ..base.checks import Seed, check_choice
from ..base.progress import Report
from ..execution.samples import Samples, take
from ..inputs.tails import DEEPEST
from ..problem.problem import Problem
from .calls import UNKNOWN
from .entry import sampling_calls, takes_equations
from .study import SamplingResult, Study
from .tally import FailureCount, ReplicatedCount

_JOINED_CALLS = 1000
_REPLICATES = 32  # chosen: fewer make the interval's width noisy, and more make each sequence too short to gain


@takes_equations(sampling_calls)
def monte_carlo(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 10_000_000,
    sampling: Literal["random", "sobol"] = "random",
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Count the failures among random samples. It suits any problem, and takes about 1 / (Pf cov²) calls.

    Args:
        problem: The problem.
        cov: Stop at this coefficient of variation, which is the standard error of Pf as a fraction of Pf. `None` spends
            all of `max_calls`.
        max_calls: The most calls to the limit state.
        sampling: Random points have an exact binomial interval. Sobol points need fewer calls in a few variables; their
            interval comes from the scatter of 32 scrambled sequences.
        progress: Whether a long run shows progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.

    Raises:
        Interrupted: On Ctrl-C, with the estimate so far.

    >>> import reliability_tf as rt
    >>> problem = rt.Problem({"X": rt.uniform(0, 1)}, lambda X: X - 0.2)
    >>> round(rt.monte_carlo(problem, cov=0.01, rng=0).pf, 1)
    0.2
    """
    sobol = check_choice(sampling, "sampling", ("random", "sobol")) == "sobol"
    return Study("Monte Carlo", problem, cov, max_calls, rng).run(
        _count_in_sequences if sobol else count_failures, progress
    )


def count_failures(study: Study) -> None:
    """Goes on from the study's tally if that is already a count."""
    g = study.g
    tally = study.tally = study.tally if isinstance(study.tally, FailureCount) else FailureCount()
    while study.wants_more:
        values = _next_values(study)
        size, failed = len(values), values <= 0
        tally.count_in(int(np.count_nonzero(failed)), size, int(np.sum(values == UNKNOWN)) if g.bounding else 0)
        study.record(g.failed_modes[failed].sum(axis=0) if g.modes else None)


def _next_values(study: Study) -> Array:
    g, inputs = study.g, study.g.problem.inputs
    if study.failures and inputs.joint.discrete:  # a discrete value does not tell where in its cell u was
        u = study.rng.standard_normal((min(study.next_batch(first=100), g.largest_batch, g.remaining), g.dimension))
        values = g(u)
        study.failures.add_points(u[values <= 0], 1.0, len(u))
        return values
    values = g.at(samples := _next_samples(study))
    if study.failures:
        failed = inputs.joint.to_standard(take(samples, np.flatnonzero(values <= 0)))
        study.failures.add_points(failed.clip(-DEEPEST, DEEPEST), 1.0, len(values))
    return values


def _next_samples(study: Study) -> Samples:
    """Workers idle at the end of each batch. With no target to stop at, they get several batches as one."""
    g, batches, drawn = study.g, [], 0
    joined = _JOINED_CALLS if study.target is None and g.problem.evaluation.calling.in_parallel else 1
    while drawn < min(joined, g.remaining):
        size = min(study.next_batch(first=100, pending=drawn), g.largest_batch, g.remaining - drawn)
        batches.append(g.problem.inputs.sample(size, rng=study.rng))
        drawn += size
    if len(batches) == 1:
        return batches[0]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def sobol_normal(sequence: qmc.Sobol, size: int) -> Array:
    return special.ndtri(sequence.random(size) + 2.0**-31)  # the middle of a 30-bit cell, so never 0


def _count_in_sequences(study: Study) -> None:
    g, tally = study.g, ReplicatedCount(_REPLICATES)
    study.tally = tally
    sequences = [qmc.Sobol(g.dimension, rng=study.rng) for _ in range(_REPLICATES)]
    largest = 2 ** int(np.log2(g.largest_batch))
    while g.remaining >= _REPLICATES and not study.on_target:
        # Powers of two keep each sequence balanced.
        size = min(max(tally.count // _REPLICATES, 16), largest, 2 ** int(np.log2(g.remaining // _REPLICATES)))
        failures, unknown, by_mode = np.zeros(_REPLICATES), np.zeros(_REPLICATES), np.zeros(len(g.modes))
        for index, sequence in enumerate(sequences):
            values = g(u := sobol_normal(sequence, size))
            failed = values <= 0
            if study.failures:
                study.failures.add_points(u[failed], 1.0, size)
            failures[index], unknown[index] = failed.sum(), np.sum(values == UNKNOWN)
            by_mode += g.failed_modes[failed].sum(axis=0)
        tally.count_each(failures, size, unknown)
        study.record(by_mode)
