"""The share of the inputs' joint density that comes from their dependence."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.checks import listing
from ..execution.samples import Samples, sample_count
from .dependence import Dependence
from .discrete import DiscreteMarginal
from .marginal import OwnMarginal
from .tails import DEEPEST

_NODES, _WEIGHTS = special.roots_legendre(96)  # chosen: good to 1e-6 up to a correlation of 0.95
_OPEN_STEP = 12.0  # standard deviations, at which a step that has no end is cut


def log_copula_density(
    dependence: Dependence, marginals: Mapping[str, OwnMarginal], columns: Mapping[str, int | slice], samples: Samples
) -> Array:
    """A discrete value stands for a whole step of normal scores, so the copula's density is averaged over that step."""
    scores = np.zeros((sample_count(samples), 1 + np.max([columns[name] for name in dependence.names])))
    for name in dependence.names:
        scores[:, columns[name]] = marginals[name].to_standard(samples[name]).clip(-DEEPEST, DEEPEST)
    discrete = [each for name in dependence.names if isinstance(each := marginals[name], DiscreteMarginal)]
    if not discrete:
        return dependence.log_density(scores)
    if len(discrete) > 1:
        raise ValueError(
            f"The joint density is known where one discrete input is correlated with others, but here "
            f"{listing(each.name for each in discrete)} are. Make all but one of them conditional with rt.conditional."
        )
    name = discrete[0].name
    low, high = discrete[0].step(samples[name])
    low, high = np.maximum(low, np.minimum(high, 0) - _OPEN_STEP), np.minimum(high, np.maximum(low, 0) + _OPEN_STEP)
    weighted = total = np.full(len(scores), -np.inf)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        scores[:, columns[name]] = score = low + (high - low) * (node + 1) / 2
        log_weight = np.log(weight) - score**2 / 2
        weighted = np.logaddexp(weighted, log_weight + dependence.log_density(scores))
        total = np.logaddexp(total, log_weight)
    return weighted - total
