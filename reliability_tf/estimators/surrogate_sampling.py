"""Pf of a limit state that is cheap to evaluate, so precisely that sampling error hardly matters."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.cluster.vq import kmeans2
from scipy.stats import qmc

from ..core.marginal import Array
from ..core.problem import Problem
from .calls import CountedLimitState
from .mixture import Mixture
from .subset_simulation import descend

_REPLICATES = 16
_PILOT_SIZE = 2000
_ROUGH_SIZE = 2**14
_MAX_CENTRES = 4
_MAX_SAMPLES = 2**24


@dataclass(frozen=True)
class SurrogateEstimate:
    pf: float
    interval: tuple[float, float]
    precise: bool


def sample_surrogate(surrogate: Problem, tolerance: float, rng: np.random.Generator) -> SurrogateEstimate:
    """Double the samples until the 95% half-width is within `tolerance` of Pf.

    A subset simulation locates the failures. Independently scrambled Sobol sequences, shifted onto them, then
    give replicates of an importance sampling estimate, and the scatter of the replicates gives the interval.
    """
    g = CountedLimitState(surrogate, 4 * _MAX_SAMPLES)
    pilot = descend(g, _PILOT_SIZE, rng)
    failures = pilot.u[pilot.values <= 0]
    if not len(failures):
        return SurrogateEstimate(0.0, (0.0, pilot.upper_bound()), precise=False)
    density = _density(failures, rare=pilot.contributions().mean() < 0.02, rng=rng)

    sequences = [qmc.Sobol(g.dimension, rng=rng) for _ in range(_REPLICATES)]
    sums, drawn, heaviest = np.zeros(_REPLICATES), 0, 0.0
    while True:
        more = max(drawn, 512)
        for replicate, sequence in enumerate(sequences):
            for size in _pieces(more, g.largest_batch):
                normal = _standard_normal(sequence, size)
                for centre, share in zip(density.centres, density.shares, strict=True):
                    u = centre + normal
                    weights = share * density.weights(u)[g(u) <= 0]
                    sums[replicate] += weights.sum()
                    heaviest = max(heaviest, float(np.median(weights)) if len(weights) else 0.0)
        drawn += more
        pf = min(float(sums.mean() / drawn), 1.0)
        # In one dimension all replicates can count the same failures, yet each may be off by one.
        scatter = max(float(sums.std(ddof=1)), heaviest / 2) / drawn
        half_width = float(stats.t.ppf(0.975, _REPLICATES - 1) * scatter / np.sqrt(_REPLICATES))
        precise = 0 < half_width <= tolerance * pf
        if precise or g.calls >= _MAX_SAMPLES:
            return SurrogateEstimate(pf, (max(pf - half_width, 0.0), min(pf + half_width, 1.0)), precise)


def rough_estimator(surrogate: Problem, rng: np.random.Generator) -> Callable[[], float]:
    """Pf on one fixed set of points, for watching a surrogate as it trains. NaN while it is undefined."""
    normal = _standard_normal(qmc.Sobol(surrogate.inputs.dimension, rng=rng), _ROUGH_SIZE)
    samples = surrogate.inputs.from_standard(normal)

    def estimate() -> float:
        values = surrogate._evaluate(samples, allow_nan=True)
        return np.nan if np.isnan(values).any() else float(np.mean(values <= 0))

    return estimate


def _standard_normal(sequence: qmc.Sobol, size: int) -> Array:
    return special.ndtri(sequence.random(size) + 2.0**-31)  # the middle of a 30-bit cell, so never 0


def _pieces(total: int, largest: int) -> list[int]:
    """Powers of two, which keep a Sobol sequence balanced."""
    size = min(total, 2 ** int(np.log2(largest)))
    return [size] * (total // size)


def _density(failures: Array, *, rare: bool, rng: np.random.Generator) -> Mixture:
    """The inputs' own density stays in the mixture, so that no weight is large."""
    centres = np.zeros((1, failures.shape[1]))
    if rare:
        distinct = np.unique(failures, axis=0)
        count = int(np.clip(len(distinct) // 10, 1, _MAX_CENTRES))
        with warnings.catch_warnings(action="ignore"):  # an empty cluster keeps its starting point, which is fine
            centres = np.concatenate([centres, kmeans2(distinct, count, minit="++", rng=rng)[0]])
    return Mixture(centres, np.full(len(centres), 1 / len(centres)))
