"""Correcting a surrogate with true calls, where it is nearest to failure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import Seed, check_count, check_number, unknown_name
from ..base.errors import Interrupted
from ..base.progress import Progress, Report, reporter
from ..estimators.entry import hybrid_calls, takes_equations
from ..estimators.study import Estimate, SamplingResult
from ..estimators.tally import DEFAULT_COV, binomial_interval
from ..problem.problem import Problem, check_problem
from ..problem.result import announced
from .categories import categories
from .failed_samples import FailedSamples
from .population import MOST_SAMPLES, Population, count_caveats, count_cov, without_claim_of_accuracy
from .recorded_calls import RecordedLimitState

_WINDOW_VALUES = 2**23  # 64 MiB of samples, fetched in one pass over the population


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HybridResult(SamplingResult):
    """Pf by a corrected surrogate. Its interval counts sampling only, not the errors left in unchecked samples.

    Attributes:
        surrogate_pf: The population's Pf by the surrogate alone. `convergence` starts from it, and has a step for
            each batch that changed Pf and for the last.
        correcting_calls: The calls spent on the population, which is `calls` less any for training.
    """

    surrogate_pf: float
    correcting_calls: int

    def _rows(self) -> list[tuple[str, str]]:
        rows = super()._rows()
        return rows if "surrogate" in str(self.interval_covers) else without_claim_of_accuracy(rows, "correction")


@dataclass(frozen=True)
class Correction:
    """The settings of Algorithm 1, and of the audit after it."""

    population: int
    batch_size: int
    patience: int | None
    change: float
    audit_calls: int

    @classmethod
    def checked(
        cls, population: int, batch_size: int, patience: int | None, change: float, audit_calls: int
    ) -> "Correction":
        if check_number(change, "change") < 0:
            raise ValueError(f"change must be 0 or more, not {change!r}.")
        return cls(
            check_count(population, "population", most=MOST_SAMPLES),
            check_count(batch_size, "batch_size"),
            None if patience is None else check_count(patience, "patience"),
            change,
            check_count(audit_calls, "audit_calls", least=0),
        )


@takes_equations(hybrid_calls)
def hybrid(
    problem: Problem,
    surrogate: Problem,
    *,
    population: int = 1_000_000,
    batch_size: int = 25,
    patience: int | None = 5,
    change: float = 0.0,
    audit_calls: int = 25,
    max_calls: int | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> HybridResult:
    """Count failures with a surrogate, then replace its verdicts by true ones, from the least certain on.

    This is the iterative hybrid method, as in Li, Feng and Wang (2023), Algorithm 1. Run to its end it equals
    `rt.monte_carlo(problem, cov=None, max_calls=population)` with the same seed, whatever the surrogate. Stopped
    sooner, it cannot see a failure region that the surrogate puts far on the safe side. With a discrete input it then
    goes on among the samples of each value, for one step or, if that changes Pf, until the same rule is met.

    Args:
        problem: The problem, with the true limit state.
        surrogate: A cheap `rt.Problem` on the same inputs, such as any result's `.surrogate`. Only its limit state is
            used. Samples at which that is NaN are all given to the true one.
        population: Monte Carlo samples.
        batch_size: True calls in each step.
        patience: Stop after this many steps in a row that leave Pf as it was. `None` never stops early.
        change: The largest change in Pf that counts as none.
        audit_calls: After it stops, this many of the unchecked samples that it counts as failed are called too. If one
            is safe, the result is not `converged`. The paper has no such step: give 0 for its method.
        max_calls: The most true calls; by default, as many as the population.
        progress: Whether a long run shows progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.

    Raises:
        Interrupted: On Ctrl-C, with the estimate so far. This and any other exception have the calls made so far as
            their attribute `known`.

    >>> import reliability_tf as rt
    >>> true = rt.Problem({"X": rt.uniform(0, 1)}, lambda X: X - 0.2)
    >>> rough = rt.Problem(true.inputs, lambda X: X - 0.21)
    >>> result = rt.hybrid(true, rough, population=10_000, rng=0)
    >>> result.pf == rt.monte_carlo(true, cov=None, max_calls=10_000, rng=0).pf, result.calls < 500
    (True, True)
    """
    settings = Correction.checked(population, batch_size, patience, change, audit_calls)
    g = RecordedLimitState(problem, settings.population if max_calls is None else max_calls)
    _check_surrogate(problem, surrogate)
    with g.kept_on_error(), reporter(progress) as report:
        return announced(correct("Hybrid", g, surrogate, settings, problem.evaluation.generator(rng), report))


def correct(
    method: str,
    g: RecordedLimitState,
    surrogate: Problem,
    settings: Correction,
    rng: np.random.Generator,
    report: Report,
) -> HybridResult:
    population, size, spent_before = Population(g, settings.population, rng), settings.population, g.calls
    margins = _margins(surrogate, population, report)
    failures = int(np.count_nonzero(margins <= 0))
    undefined = int(np.count_nonzero(np.isnan(margins)))
    trace = [_estimate(g.calls, failures, size)]
    checked = true_failures = 0
    failed_calls = FailedSamples(int(np.isnan(g.values).sum()), g.calls)

    def result(caveats: list[str], message: str) -> HybridResult:
        last = _estimate(spent_before + checked, failures, size)
        # With no true failure in sight, the count's own interval would claim far more than is known.
        trusted = true_failures or checked == size
        low, high, if_safe = failed_calls.span(failures, failures - true_failures, size - checked, size)
        text = g.describe_failed(if_safe)
        if text and (if_safe < (1 - DEFAULT_COV) * last.pf or high > (1 + DEFAULT_COV) * last.high):
            caveats, text = [*caveats, text], ""
        last = last._replace(low=low, high=high)
        return HybridResult(
            method=method,
            pf=last.pf,
            interval=(last.low, last.high) if trusted else (0.0, 1.0),
            interval_covers="sampling and surrogate" if checked == size else "sampling",
            calls=g.calls,
            converged=not caveats,
            message=" ".join([message, *caveats, text]).strip(),
            surrogate=surrogate,
            cov=count_cov(failures, size),
            convergence=(*(step for step in trace if step.calls < last.calls), last),
            mode_shares=None,
            surrogate_pf=trace[0].pf,
            correcting_calls=g.calls - spent_before,
        )

    def settles(queue: NDArray[np.intp], quiet: int) -> bool:
        """Algorithm 1 on these samples, as if `quiet` steps had already left Pf as it was."""
        nonlocal failures, true_failures, checked
        for rows, points in _batches(population, queue[: g.remaining], settings.batch_size):
            values = g.at_points(points)
            failed, unknown = int(np.count_nonzero(~(values > 0))), failed_calls.add(values, margins[rows])
            step = failed - int(np.count_nonzero(margins[rows] <= 0))
            failures, true_failures, checked = failures + step, true_failures + failed, checked + len(rows)
            unchecked[rows] = False
            if step:
                trace.append(_estimate(g.calls, failures, size))
            if abs(step - unknown) > settings.change * size or checked - len(rows) < undefined:
                quiet = 0
            elif not np.isnan(values).all():  # a failed call says nothing of the surrogate, for or against
                quiet += 1
            report(Progress(stage=method, done=g.calls, total=g.max_calls, pf=failures / size))
            if settings.patience is not None and quiet >= settings.patience:
                return True
        return not unchecked[queue].any()

    order = np.argsort(np.nan_to_num(np.abs(margins), nan=-1), kind="stable")
    unchecked, refuted = np.ones(size, bool), 0
    try:
        settled = settles(order, 0)
        # A surrogate can be far out for one value of a discrete input, whose samples then never come up.
        for members in (each for name in g.discrete for each in categories(population, name)) if settled else ():
            settled &= settles(order[(members & unchecked)[order]], (settings.patience or 1) - 1)
        unconfirmed = order[(unchecked & (margins <= 0))[order]]
        if audited := min(settings.audit_calls, len(unconfirmed), g.remaining):
            rows = unconfirmed[(2 * np.arange(audited) + 1) * len(unconfirmed) // (2 * audited)]
            values = g.at_points(population.rows(rows))
            refuted = int(np.count_nonzero(values > 0))
            failed_calls.add(values, margins[rows])
            failures, true_failures, checked = failures - refuted, true_failures + audited - refuted, checked + audited
    except KeyboardInterrupt:
        raise Interrupted(result([f"Interrupted after {g.calls:,} calls."], "")) from None

    caveats = count_caveats(failures, size)
    if checked == size:
        return result(caveats, "Every sample was checked, so this is plain Monte Carlo.")
    if true_failures in (0, checked):
        caveats = [
            f"None of the {checked:,} samples checked truly {'was safe' if true_failures else 'failed'}, so nothing "
            "confirms Pf. Improve the surrogate, which may be far off, or raise population."
        ]
    if refuted:
        caveats.append(
            f"{refuted} of {audited} samples that the surrogate puts well into failure were safe, so Pf is too high. "
            "Improve the surrogate, or raise patience."
        )
    if not settled:
        caveats.append("max_calls ran out before the stopping rule was met. Raise it, or improve the surrogate.")
    moved = f"Checking {checked:,} samples took Pf from the surrogate's {trace[0].pf:.4g} to {failures / size:.4g}."
    return result(caveats, moved)


def _estimate(calls: int, failures: int, size: int) -> Estimate:
    return Estimate(calls, failures / size, *binomial_interval(failures, size))


def _margins(surrogate: Problem, population: Population, report: Report) -> Array:
    margins, start = np.empty(population.size), 0
    random = surrogate.inputs.joint.marginals
    for block in population.blocks():
        samples = population.inputs.joint.unstack(block)
        own = surrogate.inputs.joint.complete({name: samples[name] for name in random})
        margins[start : start + len(block)] = surrogate.evaluation.margins(own, allow_nan=True)
        start += len(block)
        report(Progress(stage="Sampling the surrogate", done=start, total=population.size, pf=math.nan))
    return margins


def _batches(
    population: Population, order: NDArray[np.intp], batch_size: int
) -> Iterator[tuple[NDArray[np.intp], Array]]:
    """Batches of row numbers, and their samples."""
    window = max(_WINDOW_VALUES // population.inputs.dimension // batch_size, 1) * batch_size
    for start in range(0, len(order), window):
        rows = order[start : start + window]
        points = population.rows(rows)
        for first in range(0, len(rows), batch_size):
            yield rows[first : first + batch_size], points[first : first + batch_size]


def _check_surrogate(problem: Problem, surrogate: Problem) -> None:
    if isinstance(getattr(surrogate, "surrogate", None), Problem):
        raise TypeError("surrogate must be an rt.Problem, not a result. Pass result.surrogate.")
    if callable(surrogate):
        raise TypeError("surrogate must be an rt.Problem, not a function. Pass rt.Problem(problem.inputs, function).")
    check_problem(surrogate)
    for name in surrogate.inputs.joint.marginals:
        if name not in problem.inputs:
            raise ValueError(unknown_name("surrogate", name, "problem's inputs", problem.inputs))
        if getattr(surrogate.inputs[name], "size", None) != getattr(problem.inputs[name], "size", None):
            raise ValueError(f"{name!r} has another size in surrogate than in problem. Build both on the same inputs.")
