"""The candidate pool: weighted samples that cover wherever failure is plausible, however rare it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..base.arrays import Array
from ..estimators.calls import CountedLimitState
from ..estimators.fitting import Clusters
from ..estimators.mixture import Component, Mixture, blend
from ..estimators.subset_simulation import descend, first_level
from ..estimators.tally import Tally
from ..inputs.distributions import iid, normal
from ..problem.problem import Problem
from .designs import Tail, within_reach
from .posterior import Posterior, has_value

_BAND = 1.96  # the two-sided 95% quantile
_PLAUSIBLE = 2.5  # standard deviations. Chosen: beyond `_BAND`, so that the pool covers all that the bounds count
_LEVEL_SIZE, _LEVELS = 600, 14  # each level gains a factor of 10, so they reach a Pf of 1e-14
_SPREADS = np.array([0.0, 0.6, 1.5, 2.5])  # of the densities that search all round the origin
_ALL_ROUND_SHARE = 0.3  # chosen: less misses hidden regions, and more starves the known ones
_SHORTLIST = 400  # chosen: the choice of a call costs its square
_BATCH_VALUES = 2**19
_MOST_SAMPLES, _MOST_VALUES = 2**21, 2**27


@dataclass(frozen=True)
class Pool:
    """Samples of `density`, whose `weights` sum to the probability of any event."""

    u: Array
    weights: Array
    density: Mixture


class PoolEstimate:
    """A posterior's Pf on a pool, and the bounds that the posterior's own uncertainty puts on it.

    The bounds move the whole limit state by 1.96 standard deviations at once, which is cautious where errors would
    cancel. They also count what is expected to be misclassified beyond that band, as a wide region of slight
    uncertainty can outweigh a rare failure.
    """

    def __init__(self, posterior: Posterior, pool: Pool) -> None:
        self.posterior, self.pool = posterior, pool
        self._by_mode = posterior.scores(pool.u)
        self.scores = scores = posterior.combine(self._by_mode)
        wrong_sign = special.ndtr(-np.abs(scores))
        self.pf = float(pool.weights @ (scores <= 0))
        self.below = float(pool.weights @ ((scores <= 0) * np.where(scores > -_BAND, 1, wrong_sign)))
        self.above = float(pool.weights @ ((scores > 0) * np.where(scores < _BAND, 1, wrong_sign)))

    @property
    def error(self) -> float:
        """Half the distance between the bounds, as a fraction of Pf."""
        return (self.below + self.above) / 2 / self.pf if self.pf else np.inf

    @property
    def effective_failures(self) -> float:
        weights = self.pool.weights[self.scores <= 0]
        return float(weights.sum() ** 2 / (weights @ weights)) if self.pf > 1e-150 else 0.0

    def mode_shares(self) -> dict[str, float] | None:
        if not (self.posterior.system and self.pf):
            return None
        failures = self.pool.weights * (self.scores <= 0) / self.pf
        failed = {name: scores <= 0 for name, scores in self._by_mode.items()}
        return {
            name: float(failures @ (failed[name] | failed.get(has_value(name), False))) for name in self.posterior.modes
        }

    def with_failed_calls_safe(self) -> tuple[float, float]:
        """Pf, and the least that it can be, if the limit state is safe wherever its calls fail."""
        scores, weights = self.posterior.combine(self._by_mode, failed_calls_safe=True), self.pool.weights
        sure = weights[scores < -_BAND]
        return float(weights @ (scores <= 0)), max(float(sure.sum() - 3 * np.linalg.norm(sure)), 0.0)

    def short_of_failure(self, count: int, rng: np.random.Generator) -> Array:
        """Likely failures, each drawn up to halfway in toward the origin."""
        weights = self.pool.weights * (self.scores <= 0)
        return rng.choice(self.pool.u, count, p=weights / weights.sum()) * rng.uniform(0.5, 1, (count, 1))

    def most_informative(self, count: int, taken: Array, rng: np.random.Generator) -> Array:
        """The points whose values would most reduce the uncertainty of Pf, each allowing for those before it.

        A shortlist is drawn in proportion to the probability that is misclassified. That falls in step with the
        standard deviation, so a call's gain is the fall that it causes in the deviations of the whole shortlist.
        """
        with np.errstate(divide="ignore"):
            log_misclassified = np.log(self.pool.weights) + special.log_ndtr(-np.abs(self.scores))
        log_misclassified = log_misclassified.clip(-1e12)
        log_misclassified[~within_reach(self.pool.u) | _among(self.pool.u[:, 0], taken[:, 0])] = -np.inf
        size = max(_SHORTLIST, 3 * count)
        keys = log_misclassified + rng.gumbel(size=len(log_misclassified))  # a draw without replacement
        rows = np.argsort(-keys)[:size]
        weights = np.maximum(special.softmax(log_misclassified)[rows] * size, 1)
        weights[log_misclassified[rows] < log_misclassified.max() - 20] = 1e-6
        u, covariances, owned = self.pool.u[rows], {}, {}
        for name, process in self.posterior.processes.items():
            covariances[name] = process.covariance(u)
            owned[name] = weights * (self._by_mode[name][rows] == self.scores[rows])

        chosen: list[int] = []
        for _ in range(count):
            gains = np.zeros(len(u))
            kept = {name: _deviation_kept(covariance) for name, covariance in covariances.items()}
            for name in kept:
                gains += (1 - kept[name]) @ owned[name]
            gains[chosen] = -1
            chosen.append(best := int(gains.argmax()))
            for name, covariance in covariances.items():
                owned[name] = owned[name] * kept[name][best]
                if covariance[best, best] > 0:
                    covariance -= np.outer(covariance[best], covariance[best] / covariance[best, best])
        return u[chosen]


def _among(numbers: Array, others: Array) -> NDArray[np.bool_]:
    """Up to the rounding of a trip to physical units and back."""
    others = np.sort(others)
    return np.searchsorted(others, numbers - 1e-7) < np.searchsorted(others, numbers + 1e-7)


def _deviation_kept(covariance: Array) -> Array:
    """Row i: the share of each point's standard deviation that is left after a call at point i."""
    variances = np.diag(covariance).clip(1e-14)
    return np.sqrt(1 - (covariance**2 / np.outer(variances, variances)).clip(max=1))


def draw_pool(posterior: Posterior, dimension: int, size: int, earlier: Pool | None, rng: np.random.Generator) -> Pool:
    """Importance sampling from three sources, as each can miss what another finds.

    Subset simulation follows the slope to failures in any dimension, in the whole space and in each tail where the
    limit state differs. Wide densities about the origin find those that no slope leads to.
    And what the earlier pool found is kept.
    """
    located = []
    for tail in (None, *posterior.tails):
        if len(failures := _plausible_failures(posterior, dimension, tail, rng)):
            located += _fitted(posterior, failures, np.ones(len(failures)), rng, len(failures) / 6)
    if earlier is not None:
        scores = posterior.combine(posterior.scores(earlier.u))
        for inside in (scores <= 0, np.abs(scores) <= _PLAUSIBLE):
            if earlier.weights[inside].sum() > 1e-150:
                located += _fitted(posterior, earlier.u[inside], earlier.weights[inside], rng)[-2:]

    # A wider density loses samples to every variable, so the more there are, the less it is widened.
    all_round = [Component(np.zeros(dimension), 1 + spread / np.sqrt(dimension)) for spread in _SPREADS]
    density = Mixture(all_round, np.full(len(all_round), 1 / len(all_round)), wide=0)
    if located:
        found = blend(located)
        shares = np.concatenate([_ALL_ROUND_SHARE * density.shares, (1 - _ALL_ROUND_SHARE) * found.shares])
        density = Mixture([*all_round, *found.components], shares, wide=0)
    u = density.sample(size, rng)
    return Pool(u, density.weights(u) / size, density)


def _plausible_failures(posterior: Posterior, dimension: int, tail: Tail | None, rng: np.random.Generator) -> Array:
    place = tail.conditioned if tail else np.asarray
    plausible = Problem({"u": iid(normal(mean=0, std=1), dimension)}, lambda u: posterior.margin(place(u), _PLAUSIBLE))
    g = CountedLimitState(plausible, _LEVEL_SIZE * _LEVELS)
    level = descend(g, first_level(g, _LEVEL_SIZE, rng), rng)
    return place(level.u[level.values <= 0])


def _fitted(
    posterior: Posterior, u: Array, weights: Array, rng: np.random.Generator, independent: float | None = None
) -> list[Mixture]:
    """Densities for weighted samples. In many variables a fitted centre is mostly noise, unless they are reduced."""
    fits = Clusters(u, weights, rng, independent).shaped()
    if (directions := posterior.directions) is None:
        return fits
    reduced = Clusters(u @ directions, weights, rng, independent).unit()
    return [fits[0], Mixture([Component(directions @ centre) for centre in reduced.centres], reduced.shares)]


def sample_mean(posterior: Posterior, density: Mixture, cov: float, rng: np.random.Generator) -> Tally:
    """Pf of the posterior's mean, from fresh samples, to a coefficient of variation."""
    tally, dimension = Tally(), density.centres.shape[1]
    while (
        tally.cov > cov and tally.count < min(_MOST_SAMPLES, _MOST_VALUES / dimension) and (tally.pf or not tally.count)
    ):
        u = density.sample(min(_BATCH_VALUES // dimension, 2**15), rng)
        contributions = np.zeros(len(u))
        failed = posterior.margin(u) <= 0
        contributions[failed] = density.weights(u[failed])
        tally.add(contributions)
    return tally
