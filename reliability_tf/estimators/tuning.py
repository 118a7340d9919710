"""Improving a sampling density by short trials. They only inform the choice, so they cannot bias the estimate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .fitting import Clusters
from .importance_sampling import weighted_failures
from .mixture import Mixture, blend
from .study import Study
from .tally import Tally

_GOOD_COST = 16  # below it, another trial would cost more calls than it could save
_FEWEST_FAILURES = 5  # chosen: a variance from fewer would let a lucky density win


class Trials(NamedTuple):
    """The best density, the relative variance of one of its samples, and the trials' own estimate of Pf."""

    density: Mixture
    cost: float
    tally: Tally


class SubsetFailures(NamedTuple):
    """Failures from subset simulation, and its rough Pf.

    Importance sampling cannot see a region that it does not visit, but these would carry enormous weights there.
    """

    u: Array
    pf: float


def tune(study: Study, starts: Sequence[Mixture], subset: SubsetFailures, size: int, trials: int) -> Trials:
    candidates = [blend(starts), *starts]
    tried: list[Mixture] = []
    failures = np.empty((0, study.g.dimension))
    density = first = candidates[0]
    for _ in range(trials):
        tried.append(density)
        u = density.sample(size, study.rng)
        failures = np.concatenate([failures, u[weighted_failures(study, u, density)[0] > 0]])
        # Weighted as if drawn from all the trials' densities together, which keeps every region that any has seen.
        weights, tally = blend(tried).weights(failures), Tally()
        tally.add(np.pad(weights, (0, size * len(tried) - len(weights))))
        if not tally.pf:
            return Trials(density, math.inf, tally)

        # A density is judged only once samples that it was not fitted to are in.
        costs = [_cost(candidate, failures, weights, tally, subset) for candidate in candidates]
        best = int(np.argmin(costs))
        if costs[best] < _GOOD_COST or len(tried) == trials:
            break
        # A few heavy weights must not decide a fit alone.
        clusters = Clusters(failures, weights.clip(max=np.sort(weights)[-min(len(weights), 8)]), study.rng)
        new = [clusters.unit(), *clusters.shaped()]
        new += [blend([fitted, other]) for fitted in new[1:] for other in (candidates[best], starts[-1])]
        density = min(new, key=lambda candidate: _cost(candidate, failures, weights, tally, subset))
        candidates = [first, candidates[best], density]
    return Trials(candidates[best], costs[best], tally)


def _cost(density: Mixture, failures: Array, weights: Array, tally: Tally, subset: SubsetFailures) -> float:
    """The worse of two independent estimates."""
    own = weights @ density.weights(failures) / tally.count
    from_subset = subset.pf * density.weights(subset.u).mean() if len(subset.u) else 0.0
    unproven = 1e6 if tally.effective_failures < _FEWEST_FAILURES else 1
    return unproven * float(max(own, from_subset)) / tally.pf**2
