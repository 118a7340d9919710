"""Pf of a limit state that is cheap to evaluate, so precisely that sampling error hardly matters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.stats import qmc

from ..problem.problem import Problem
from .calls import CountedLimitState
from .fitting import Clusters
from .mixture import Component, Mixture
from .monte_carlo import sobol_normal
from .subset_simulation import Level, descend, first_level

_REPLICATES = 16  # Student's factor is then 2.13, near enough to 1.96, and each sequence stays long
_PILOT_SIZE = 2000  # 200 seeds for each level
_ROUGH_SIZE = 2**14  # chosen: it shows a Pf of 1e-3 to 25%, at a cost that training does not notice
_RARE = 0.02  # chosen: above it, the inputs' own density costs about as little as a shifted one
_MAX_SAMPLES = 2**24  # chosen: it bounds the time; `precise` says whether it was enough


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
    pilot = descend(g, first_level(g, _PILOT_SIZE, rng), rng)
    if (pilot.values > 0).all():
        return SurrogateEstimate(0.0, (0.0, pilot.upper_bound()), precise=False)
    density = _density(pilot, rng)

    sequences = [qmc.Sobol(g.dimension, rng=rng) for _ in range(_REPLICATES)]
    sums, drawn, heaviest = np.zeros(_REPLICATES), 0, 0.0
    while True:
        more = max(drawn, 512)
        for replicate, sequence in enumerate(sequences):
            for size in _pieces(more, g.largest_batch):
                normal = sobol_normal(sequence, size)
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
    normal = sobol_normal(qmc.Sobol(surrogate.inputs.dimension, rng=rng), _ROUGH_SIZE)
    samples = surrogate.inputs.from_standard(normal)

    def estimate() -> float:
        values = surrogate.evaluation.margins(samples, allow_nan=True)
        return np.nan if np.isnan(values).any() else float(np.mean(values <= 0))

    return estimate


def _pieces(total: int, largest: int) -> list[int]:
    """Powers of two, which keep a Sobol sequence balanced."""
    size = min(total, 2 ** int(np.log2(largest)))
    return [size] * (total // size)


def _density(pilot: Level, rng: np.random.Generator) -> Mixture:
    """The inputs' own density stays in the mixture, so that no weight is large."""
    centres = np.zeros((1, pilot.u.shape[1]))
    if pilot.contributions().mean() < _RARE:
        failures = pilot.u[pilot.values <= 0]
        centres = np.concatenate(
            [centres, Clusters(failures, np.ones(len(failures)), rng, len(failures) / 8).unit().centres]
        )
    return Mixture(list(map(Component, centres)), np.full(len(centres), 1 / len(centres)), wide=0)
