"""What a run of active learning reports: Pf, its interval, and why it stopped."""

import math
from dataclasses import dataclass

import numpy as np

from ..estimators.study import Estimate, SamplingResult
from ..problem.problem import Problem
from .designs import first_design_size
from .learner import STANDARD_ERRORS, Learner
from .posterior import MeanLimitState
from .recorded_calls import Known

METHOD = "Active learning"
_HUGE = 100  # times the typical value. Chosen: a polynomial of low degree stays well under it


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LearningResult(SamplingResult):
    """Pf by a surrogate that chose its own calls. `cov` is that of sampling the surrogate.

    Attributes:
        known: `(samples, values)` of every call that gave a value, to pass as `known=` to a later run.
    """

    known: Known


def final_result(learner: Learner) -> LearningResult:
    tally = learner.sample()
    on_pool, pf, low, high = learner.on_pool, tally.pf, 0.0, 1.0
    if pf and on_pool.pf and learner.seen_both():
        bounds = [bound * pf / on_pool.pf for bound in (on_pool.below, on_pool.above)]
        if (correction := learner.correction) and (learner.settled() or 2 * correction.half_width < sum(bounds)):
            pf, bounds = float(np.clip(pf + correction.mean, 0, 1)), [correction.half_width] * 2
        below, above = (math.hypot(bound, STANDARD_ERRORS * tally.cov * tally.pf) for bound in bounds)
        low, high = max(pf - below, 0.0), min(pf + above, 1.0)
    converged, message = _verdict(learner, (high - low) / 2 / pf if pf else math.inf)
    return _result(learner, Estimate(learner.g.calls, pf, low, high), tally.cov, converged, message)


def interrupted_result(learner: Learner) -> LearningResult:
    """The last estimate, with the error of the pool that it came from."""
    calls, (_, pf, low, high) = learner.g.calls, learner.trace[-1]
    spread = STANDARD_ERRORS * pf / math.sqrt(max(learner.on_pool.effective_failures, 1))
    last = Estimate(
        calls, pf, max(pf - math.hypot(pf - low, spread), 0.0), min(pf + math.hypot(high - pf, spread), 1.0)
    )
    return _result(learner, last, math.nan, False, f"Interrupted after {calls:,} calls.")


def _verdict(learner: Learner, reach: float) -> tuple[bool, str]:
    g, tolerance = learner.g, learner.tolerance
    if not learner.seen_both():
        never = "failed" if np.nanmin(g.values) > 0 else "was safe"
        return False, (
            f"None of the {len(learner.u):,} points {never}, so Pf rests on extrapolation and is unknown. Check the "
            f"sign of the limit state{'' if g.remaining else ', or raise max_calls'}."
        )
    if not learner.probes_followed:
        return False, (
            "A remote probe failed where the surrogate is safe, and no calls were left to follow it, so a failure "
            "mode may be missing from Pf and its interval. Raise max_calls."
        )
    if not learner.settled():
        state = "not yet confirmed" if reach <= tolerance else f"wider than the ±{tolerance:.1%} asked for"
        return False, (
            f"The calls ran out with the interval {state}, so it may itself be too narrow. {_on_huge_values(learner)}"
            "To go on, call again with known=result.known. If the limit state is the least or greatest of several "
            "modes, declaring them with rt.series or rt.parallel saves many calls."
        )
    if learner.tails_due:
        return False, (
            "The calls ran out before the tails of each input were checked, so a failure that hangs on one may be "
            "missing from Pf and its interval. Raise max_calls, or call again with known=result.known."
        )
    if reach > tolerance:
        return False, f"Sampling the surrogate left the interval at ±{reach:.1%}. Try rt.estimate on result.surrogate."
    message = f"The interval narrowed to ±{reach:.1%} of Pf."
    if learner.correction:
        message += f" The surrogate's error was measured at {learner.correction.count} random points, and Pf corrected."
    if not learner.checks_tails:
        message += " With probes=0, a failure that hangs on one input's tail was not looked for."
    return True, message + " No call was left to probe for a hidden failure mode." * bool(learner.probes_due)


def _on_huge_values(learner: Learner) -> str:
    """The later calls crowd about zero, so it is the first that show the typical size."""
    values = learner.g.values[~np.isnan(learner.g.values)]
    typical = np.median(np.abs(values[: first_design_size(learner.g.dimension)]))
    if not 0 < _HUGE * typical < np.abs(values).max():
        return ""
    return (
        f"The limit state ranged from {values.min():.2g} to {values.max():.2g}, though its typical size is "
        f"{typical:.2g}, and such a range is slow to learn. If it grows without bound, as near a buckling load, return "
        "strength / stress - 1 in place of strength - stress, and see that it stays negative beyond that load. "
    )


def _with_failed_calls(learner: Learner, estimate: Estimate) -> tuple[Estimate, bool, str]:
    """The estimate with calls that gave no value counted both ways, whether they matter, and what to say of them."""
    g, (calls, pf, low, high) = learner.g, estimate
    if not (count := int(np.isnan(g.values).sum())):
        return estimate, False, ""
    if not g.bounding:
        text = f"The limit state was NaN at {count} remote points, which are left out."
        if matters := learner.undefined > learner.tolerance * pf:
            text += (
                f" A tail in which it is NaN has a probability of up to {learner.undefined:.2g}, which the interval "
                "includes and Pf does not. Return a value there, or give the inputs distributions that avoid it."
            )
        return Estimate(calls, pf, low, min(high + learner.undefined, 1.0)), matters, text
    share, most = learner.failed_calls.scattered_share()
    if_safe, regions = pf, len(learner.posterior.processes) > len(learner.posterior.modes)
    if not (share or regions):
        return estimate, False, g.describe_failed(None)
    if regions and learner.on_pool.pf:
        rough, least = learner.on_pool.with_failed_calls_safe()
        if_safe = pf * rough / learner.on_pool.pf
        low = max(low - (pf - if_safe), least) if if_safe > pf / 2 else min(least, low)
    estimate = Estimate(calls, pf + share * (1 - pf), low * (1 - most), high + most * (1 - high))
    text = g.describe_failed(if_safe * (1 - share))
    if share:
        text += " Some failed next to calls that did not, so retries= may mend them."
    return estimate, if_safe * (1 - share) < (1 - learner.tolerance) * estimate.pf, text


def _result(learner: Learner, estimate: Estimate, cov: float, converged: bool, message: str) -> LearningResult:
    inputs = learner.g.problem.inputs
    last, matters, text = _with_failed_calls(learner, estimate)
    return LearningResult(
        method=METHOD,
        pf=last.pf,
        interval=(last.low, last.high),
        interval_covers="sampling and surrogate",
        calls=learner.g.calls,
        converged=converged and not matters,
        message=text if converged and matters else f"{message} {text}".strip(),
        surrogate=Problem(inputs, MeanLimitState(inputs, learner.posterior)),
        cov=cov,
        convergence=(*learner.trace[:-1], last),
        mode_shares=learner.on_pool.mode_shares(),
        known=learner.g.known,
    )
