"""The claims of Tables 1, 4 and 8."""

import math
from collections.abc import Mapping

import numpy as np

from ..harness.claims import Claim, FigureClaim, joint_budget, ordering_claim, pf_claim
from ..harness.intervals import mean_of, median_of, single
from .estimates import Estimate
from .headlines import ACCURATE, AS_CLASSICAL
from .published import METHOD_ROWS
from .tolerances import method_tolerance, sampling_error

_RIVALS = ("FORM", "SORM", "IS", "DS", "SS")


def method_claims(example: str, found: Mapping[str, Estimate], reference: float) -> list[Claim]:
    claims = [_pf(example, method, estimate, reference) for method, estimate in found.items()]
    claims += [_matches_monte_carlo(example, found, reference), _as_accurate(example, found, reference)]
    return claims if example == "ode" else [*claims, _most_accurate(found, reference)]


def _pf(example: str, method: str, estimate: Estimate, reference: float) -> Claim:
    is_network = method == "PI-DNN"
    if is_network or not estimate.records:
        ours = median_of(estimate.claimable)
    else:
        ours = single(estimate.claimable[0], *(estimate.records[0].values.get(end) for end in ("low", "high")))
    return pf_claim(
        f"Pf by {method}",
        published=METHOD_ROWS[example][method].pf,
        reference=reference,
        tolerance=method_tolerance(example, method),
        ours=ours,
        budget=estimate.budget,
        kind="method" if is_network else "baseline",
        headlines=[ACCURATE[example]] * is_network,
    )


def _matches_monte_carlo(example: str, found: Mapping[str, Estimate], reference: float) -> Claim:
    network, monte_carlo, published = found["PI-DNN"], found["MCS"], METHOD_ROWS[example]
    same = [math.nan if each.outcome == "diverged" else each.number("pf_same_samples") for each in network.records]
    return FigureClaim(
        text="PI-DNN matches MCS: the gap in Pf on the same samples",
        published=abs(published["PI-DNN"].pf - published["MCS"].pf),
        reference=0.0,
        tolerance=sampling_error(example, published["MCS"].pf),
        nulls=[reference],  # the gap of Pf = 0, and of twice the reference
        ours=mean_of(abs(pf - monte_carlo.pf) for pf in same),
        budget=joint_budget([network.budget, monte_carlo.budget]),
        headlines=[ACCURATE[example]],
    )


def _as_accurate(example: str, found: Mapping[str, Estimate], reference: float) -> Claim:
    """To within what the paper's own Monte Carlo can tell apart."""
    typical = float(np.median([abs(found[rival].pf / reference - 1) for rival in _RIVALS]))
    return FigureClaim(
        text="How far PI-DNN's relative error exceeds the median of FORM, SORM, IS, DS and SS",
        published=0.0,
        tolerance=sampling_error(example, reference) / reference,
        nulls=[abs(1 - np.nan_to_num(typical))],
        ours=mean_of(np.maximum(np.abs(np.array(found["PI-DNN"].claimable) / reference - 1) - typical, 0)),
        budget=joint_budget([found[method].budget for method in ("PI-DNN", *_RIVALS)]),
        headlines=[AS_CLASSICAL],
    )


def _most_accurate(found: Mapping[str, Estimate], reference: float) -> Claim:
    best_rival = float(np.min([abs(found[rival].pf - reference) for rival in _RIVALS]))
    return ordering_claim(
        "PI-DNN is more accurate than FORM, SORM, IS, DS and SS: their least error in Pf, less its own",
        [best_rival - abs(pf - reference) for pf in found["PI-DNN"].claimable],
        joint_budget([found[method].budget for method in ("PI-DNN", *_RIVALS)]),
    )
