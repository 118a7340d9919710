"""A network with a bottleneck, trained on a design that it enriches itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import Seed, check_count
from ..base.errors import Interrupted
from ..base.progress import Progress, Report, reporter
from ..estimators.entry import few_calls, takes_equations
from ..estimators.study import Estimate, SamplingResult
from ..estimators.tally import DEFAULT_COV
from ..execution.samples import Samples
from ..networks.latent import LatentNetwork
from ..networks.regressor import Standardisation
from ..problem.problem import Problem
from ..problem.result import announced
from ..training.history import History
from .designs import farthest_apart
from .extrapolation import share_among_safe_calls
from .failed_samples import by_nearest_calls
from .networks import surrogate_of, training_data
from .population import Population, count_caveats, count_cov, without_claim_of_accuracy
from .recorded_calls import Known, RecordedLimitState
from .refitting import refitter

_METHOD = "Latent DNN"
_MOST_VALUES = 2**27  # 1 GiB of population
_MOST_POOL = 20_000
_SETTLING_ROUNDS, _LARGEST_DRIFT = 3, 0.1  # chosen: a tighter rule would flag the scatter of refitting alone
_MOST_AMONG_SAFE = 0.5  # of the predicted failures. Chosen: if those are false, Pf is twice too high


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LatentResult(SamplingResult):
    """Pf by a network with a bottleneck. Its interval counts sampling only, not the network's own error.

    Attributes:
        model: The trained `tf.keras.Model`. It takes `(n, variables)` values, and has `encode` and `decode`.
        loss: Its mean squared error on the design, in the limit state's own units.
        history: The training of the best start, and of each update.
        population: The Monte Carlo samples, by input name.
        known: `(samples, values)` of the design, in the order of the calls.
        initial_calls: How many of those were the first design.
    """

    model: Any
    loss: float
    history: History
    population: Samples
    known: Known
    initial_calls: int

    def encode(self, /, **samples: ArrayLike) -> Array:
        """The latent coordinates, `(n, latent)`, of samples given by name."""
        assert self.surrogate is not None
        inputs = self.surrogate.inputs
        return self.model.encode(inputs.joint.stack(inputs.joint.complete(samples))).numpy()

    def _rows(self) -> list[tuple[str, str]]:
        return without_claim_of_accuracy(super()._rows(), "training")


@takes_equations(few_calls)
def latent_dnn(
    problem: Problem,
    *,
    latent: int = 2,
    max_calls: int = 200,
    initial_calls: int = 50,
    batch_size: int = 10,
    population: int = 300_000,
    pool: int = 1000,
    width: int = 16,
    restarts: int = 5,
    lbfgs_iterations: int = 2000,
    update_iterations: int = 1000,
    progress: bool | Report = True,
    rng: Seed = None,
) -> LatentResult:
    """Count a population's failures with a network that passes the inputs through a few latent units (Gomes 2024).

    The defaults are the paper's. It always spends `max_calls`, and cannot estimate the network's error: use it to see a
    problem in few dimensions, with `rt.plot_latent_space`, and `rt.active_learning` for Pf alone.

    Args:
        problem: The problem.
        latent: The number of latent units.
        max_calls: The final size of the design, which is the set of points at which the limit state is called.
        initial_calls: The size of the first design.
        batch_size: Points added in each round: those of the pool that the network puts nearest to zero.
        population: Monte Carlo samples. They are those of `rt.monte_carlo` with the same seed and `max_calls`.
        pool: How many of them, chosen to lie far apart, may be called.
        width: Units in each of the two ReLU layers.
        restarts: Random starts on the first design, of which the best is kept.
        lbfgs_iterations: The most L-BFGS iterations for each start.
        update_iterations: The most after each round.
        progress: Whether a long run shows progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.

    Raises:
        ConvergenceError: If the limit state is constant.
        Interrupted: On Ctrl-C, with the last round's result. This and any other exception have the calls made so far as
            their attribute `known`.
    """
    g = RecordedLimitState(problem, max_calls)
    latent, width = check_count(latent, "latent", most=100), check_count(width, "width", most=1024)
    initial_calls, batch_size = check_count(initial_calls, "initial_calls", 2), check_count(batch_size, "batch_size")
    restarts, pool = check_count(restarts, "restarts"), check_count(pool, "pool", most=_MOST_POOL)
    iterations = check_count(lbfgs_iterations, "lbfgs_iterations"), check_count(update_iterations, "update_iterations")
    population = check_count(population, "population", most=_MOST_VALUES // g.dimension)
    _check_order(initial_calls=initial_calls, max_calls=g.max_calls, pool=pool, population=population)
    rng = problem.evaluation.generator(rng)

    points = np.concatenate(list(Population(g, population, rng).blocks()))
    low, high = points.min(axis=0), points.max(axis=0)
    to_box = Standardisation((high + low) / 2, (high - low) / 2)
    candidates = points[_pool_rows(to_box(points), pool)]

    def result(caveats: list[str]) -> LatentResult:
        last, text = trace[-1]._replace(calls=g.calls), g.describe_failed(if_safe)
        if text and if_safe < (1 - DEFAULT_COV) * last.pf:
            caveats, text = [*caveats, text], ""
        ended = f"The design reached {g.calls:,} points, with a loss of {trainer.loss:.3g}."
        model.design_values = g.values[g.defined]
        return LatentResult(
            method=_METHOD,
            pf=last.pf,
            interval=(last.low, last.high),
            interval_covers="sampling",
            calls=g.calls,
            converged=not caveats,
            message=f"{' '.join(caveats) or ended} {text}".strip(),
            surrogate=surrogate_of(model, problem.inputs),
            cov=count_cov(round(last.pf * population), population),
            convergence=tuple(trace),
            mode_shares=None,
            model=model,
            loss=trainer.loss,
            history=trainer.history,
            population=problem.inputs.joint.unstack(points),
            known=g.known,
            initial_calls=int(g.defined[:initial_calls].sum()),
        )

    with g.kept_on_error(), reporter(progress) as report:
        g.at_points(candidates[:initial_calls])
        candidates = candidates[initial_calls:]
        model = LatentNetwork(latent, width, to_box, Standardisation.of(training_data(g)[1]), rng)
        starts = [model.fresh_weights(rng) for _ in range(restarts)]
        trace: list[Estimate] = []
        try:
            with refitter(model, g.max_calls, max(iterations)) as trainer:
                while True:
                    trainer.fit(*training_data(g), starts, iterations[bool(trace)])
                    failed = model.values(points) <= 0
                    estimate, if_safe = by_nearest_calls(g, points, failed)
                    trace.append(estimate)
                    report(Progress(stage=_METHOD, done=g.calls, total=g.max_calls, pf=estimate.pf, loss=trainer.loss))
                    if not g.remaining:
                        break
                    nearest = np.argsort(np.abs(model.values(candidates)))[: min(batch_size, g.remaining)]
                    g.at_points(candidates[nearest])
                    candidates, starts = np.delete(candidates, nearest, axis=0), [model.flat_weights()]
        except KeyboardInterrupt:
            if not trace:
                raise
            raise Interrupted(result([f"Interrupted after {g.calls:,} calls."])) from None

    caveats = count_caveats(round(trace[-1].pf * population), population)
    design, values = to_box(g.points[g.defined]), g.values[g.defined]
    caveats += _caveats(to_box(points[failed]), design, values, [estimate.pf for estimate in trace])
    return announced(result(caveats))


def _check_order(**sizes: int) -> None:
    for smaller, larger in pairwise(sizes):
        if sizes[larger] < sizes[smaller]:
            raise ValueError(
                f"{larger}={sizes[larger]:,} is less than {smaller}={sizes[smaller]:,}. Raise the one or lower the "
                "other: the first design is part of the calls, which come from the pool, and that from the population."
            )


def _pool_rows(scaled: Array, size: int) -> list[int]:
    central = int(np.linalg.norm(scaled - scaled.mean(axis=0), axis=1).argmin())
    return [central, *farthest_apart(scaled, size - 1, scaled[[central]])]


def _caveats(failures: Array, design: Array, values: Array, estimates: Sequence[float]) -> list[str]:
    if (values > 0).all() or (values <= 0).all():
        never = "failed" if values[0] > 0 else "was safe"
        return [f"No point of the design {never}, so Pf rests on extrapolation. Raise population, pool or max_calls."]
    if (among_safe := share_among_safe_calls(failures, design, values)) > _MOST_AMONG_SAFE:
        return [
            f"{among_safe:.0%} of the network's failures lie where all the nearest calls were safe, so Pf may be many "
            "times too high. Raise latent, or use rt.active_learning."
        ]
    latest = estimates[-_SETTLING_ROUNDS:]
    if max(latest) - min(latest) > _LARGEST_DRIFT * latest[-1]:
        return [f"Pf still moved between {min(latest):.3g} and {max(latest):.3g} in the last rounds. Raise max_calls."]
    return []
