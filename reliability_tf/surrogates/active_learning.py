"""Adaptive Gaussian-process learning, for a limit state that is expensive to call."""

from typing import Any

from ..base.checks import Seed, check_count, check_positive
from ..base.errors import Interrupted
from ..base.progress import Progress, Report, reporter
from ..estimators.entry import few_calls, takes_equations
from ..problem.problem import Problem
from ..problem.result import announced
from .first_calls import design_points_needed
from .learner import Learner
from .learning_result import METHOD, LearningResult, final_result, interrupted_result
from .recorded_calls import RecordedLimitState

_MOST_POINTS, _MOST_KNOWN, _MOST_VARIABLES, _MOST_BATCH = 3000, 2500, 500, 500
_CALLS_PER_EXTRA_POINT = 60  # chosen: a refit costs the cube of the points, and a larger batch wastes calls


@takes_equations(few_calls)
def active_learning(
    problem: Problem,
    *,
    tolerance: float = 0.03,
    max_calls: int = 500,
    batch_size: int | None = None,
    known: tuple[Any, Any] | None = None,
    probes: int = 10,
    progress: bool | Report = True,
    rng: Seed = None,
) -> LearningResult:
    """Find Pf in few calls, by calling the limit state only where a Gaussian process is most unsure of failure.

    It belongs to the AK-MCS family (Echard, Gayton and Lemaire 2011). Its candidates are importance samples, so rare
    failures cost little more than common ones. Beyond 12 variables it learns the few directions that matter. The
    interval counts the surrogate's error, as far as the calls can show it. Before it stops, it tries a very high and a
    very low value of each input, but a failure region of which no call gives any sign stays unseen. The limit state may
    have kinks, plateaus, or jumps at one input's threshold. Declare the modes that you know with `rt.series` or
    `rt.parallel`.

    Args:
        problem: The problem, with at most 500 random variables.
        tolerance: Stop when half the width of the 95% interval is this fraction of Pf.
        max_calls: The most new calls, checks included. The first batch takes one for each variable and up to 14 more,
            and the check of high and low values up to two for each. Whatever this is, it stops at 3,000 points in all.
        batch_size: Points that are asked for together, for a solver that runs in parallel. By default one, and one more
            for every 60 calls made.
        known: Calls already paid for, as `(samples, values)`: arrays by input name, and the limit state there, for a
            system either combined or by mode name. They are learnt from, and are not counted in `calls`.
        probes: Before it stops, it spends up to this many calls with every input at an extreme, to look for a failure
            mode that it has not seen. NaN is accepted there. Give 0 if the solver cannot bear such inputs: the check of
            high and low values is then left out too.
        progress: Whether a long run shows progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.

    Raises:
        ConvergenceError: If the limit state is the same at every point of the first batch.
        Interrupted: On Ctrl-C, with the estimate so far. This and any other exception have the calls made so far as
            their attribute `known`.

    >>> import reliability_tf as rt
    >>> result = rt.active_learning(rt.catalog.decay().black_box, rng=0)
    >>> round(result.beta, 1), result.calls < 20
    (2.7, True)
    """
    g = RecordedLimitState(problem, max_calls)
    if check_positive(tolerance, "tolerance") >= 1:
        raise ValueError(f"tolerance is a fraction of Pf, so {tolerance!r} is too large. For 5% give 0.05.")
    batch_size = None if batch_size is None else check_count(batch_size, "batch_size", most=_MOST_BATCH)
    if known is not None:
        g.add_known(known)
    _check_sizes(g)
    g.max_calls = min(g.max_calls, _MOST_POINTS - len(g.points))
    learner = Learner(g, tolerance, check_count(probes, "probes", 0, _MOST_BATCH), problem.evaluation.generator(rng))

    with g.kept_on_error(), reporter(progress) as report:
        try:
            learner.start(batch_size or 1)
            while not learner.finished():
                report(Progress(stage=METHOD, done=g.calls, total=g.max_calls, pf=learner.on_pool.pf))
                learner.advance(min(batch_size or 1 + len(learner.u) // _CALLS_PER_EXTRA_POINT, g.remaining))
            result = final_result(learner)
        except KeyboardInterrupt:
            if not learner.trace:
                raise
            raise Interrupted(interrupted_result(learner)) from None
    return announced(result)


def _check_sizes(g: RecordedLimitState) -> None:
    if g.dimension > _MOST_VARIABLES:
        raise ValueError(
            f"Active learning takes at most {_MOST_VARIABLES} random variables, not {g.dimension:,}. Use rt.estimate."
        )
    if len(g.points) > _MOST_KNOWN:
        raise ValueError(
            f"known holds {len(g.points):,} points, but the limit is {_MOST_KNOWN:,}. Keep those whose values are "
            "nearest to zero, and a few others."
        )
    for name, marginal in g.problem.inputs.joint.marginals.items():
        (low, high), values = marginal.support(), g.known.samples[name]
        if ((values < low) | (values > high)).any():
            raise ValueError(f"known has values of {name!r} outside its range, {low:g} to {high:g}. Leave those out.")
    if (needed := design_points_needed(g)) > g.max_calls:
        raise ValueError(
            f"max_calls={g.max_calls} is less than the first design, which takes {needed} calls for "
            f"{g.dimension} random variables. Raise max_calls to {needed + 20} or more, or try rt.form."
        )
