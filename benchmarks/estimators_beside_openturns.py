"""Agreement, calls and speed beside OpenTURNS, on the same NumPy limit states. Run it on an idle machine.

python benchmarks/estimators_beside_openturns.py
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot
from scipy import stats

import reliability_tf as rt

ROUNDS = 3


@dataclass
class Case:
    """Inputs are (family, mean, std). The limit state takes one array for each."""

    inputs: list[tuple[str, float, float]]
    limit_state: Callable[..., np.ndarray]
    calls: int = 0

    def ours(self) -> rt.Problem:
        inputs = {f"x{i}": getattr(rt, family)(mean=mean, std=std) for i, (family, mean, std) in enumerate(self.inputs)}
        return rt.Problem(inputs, lambda **named: self.limit_state(*named.values()))

    def theirs(self) -> Any:
        families = {
            "normal": ot.Normal,
            "lognormal": lambda mean, std: ot.LogNormalMuSigma(mean, std).getDistribution(),
            "gumbel": lambda mean, std: ot.GumbelMuSigma(mean, std).getDistribution(),
            "weibull": lambda mean, std: ot.WeibullMinMuSigma(mean, std).getDistribution(),
        }
        joint = ot.JointDistribution([families[family](mean, std) for family, mean, std in self.inputs])

        def batch(sample: Any) -> np.ndarray:
            self.calls += len(sample)
            return self.limit_state(*np.asarray(sample).T)[:, None]

        function = ot.PythonFunction(len(self.inputs), 1, func_sample=batch)
        # One-sided differences scaled to each input, as ours are. Its default, centred ones, costs twice the calls.
        stds = np.array([std for *_, std in self.inputs])
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6 * stds, function.getEvaluation()))
        function.setHessian(ot.CenteredFiniteDifferenceHessian(1e-3 * stds, function.getEvaluation()))
        return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0)


def _oscillator(m: Any, c1: Any, c2: Any, r: Any, force: Any, duration: Any) -> np.ndarray:
    return 3 * r - 2 * force / (c1 + c2) * np.sin(np.sqrt((c1 + c2) / m) * duration / 2)


STANDARD = ("normal", 0, 1)
SMOOTH = {
    "bar": Case([("lognormal", 355, 25), ("gumbel", 63.5e3, 7.7e3)], lambda strength, load: strength - load / 314),
    "Weibull strength, Gumbel load": Case([("weibull", 10, 0.8), ("gumbel", 4, 0.6)], lambda R, S: R - S),
    "paraboloid, 10 variables": Case(
        [STANDARD] * 10, lambda first, *rest: 5.8 - first + 0.02 * sum(u**2 for u in rest)
    ),
    "cantilever": Case(
        [("lognormal", 2.1e11, 1e10), ("gumbel", 5e3, 1e3), ("normal", 2, 0.05), ("lognormal", 8e-6, 6e-7)],
        lambda E, P, L, second_moment: 0.02 - P * L**3 / (3 * E * second_moment),
    ),
    "oscillator": Case(
        [("normal", mean, std) for mean, std in ((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (1, 0.2), (1, 0.2))],
        _oscillator,
    ),
}


def abdo_rackwitz(event: Any) -> Any:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getMean())
    return solver


def approximations() -> None:
    print("| Problem | beta | FORM gap | Breitung gap | Hohenbichler gap | Tvedt gap | Calls | OpenTURNS calls |")
    print("|---" * 8 + "|")
    for name, case in SMOOTH.items():
        event, ours = case.theirs(), rt.form(case.ours())
        first, case.calls = ot.FORM(abdo_rackwitz(event), event), 0
        first.run()
        calls, second = case.calls, ot.SORM(abdo_rackwitz(event), event)
        second.run()
        gaps = [ours.beta - first.getResult().getHasoferReliabilityIndex()]
        for formula in ("breitung", "hohenbichler", "tvedt"):
            theirs = getattr(second.getResult(), f"getGeneralisedReliabilityIndex{formula.title()}")()
            gaps.append(rt.sorm(case.ours(), formula=formula).beta - theirs)
        print(
            f"| {name} | {ours.beta:.4f} | {' | '.join(f'{abs(gap):.0e}' for gap in gaps)} | {ours.calls} | {calls} |"
        )


def seconds(*works: Callable[[], object]) -> list[float]:
    """The median time of each, taking turns."""
    times = np.empty((ROUNDS, len(works)))
    for index in np.ndindex(times.shape):
        started = time.perf_counter()
        works[index[1]]()
        times[index] = time.perf_counter() - started
    return np.median(times, axis=0).tolist()


def monte_carlo(name: str, case: Case, bare_draw: Callable[[np.random.Generator, int], list[np.ndarray]]) -> None:
    samples, block = 10_000_000, 100_000

    def openturns() -> None:
        algorithm = ot.ProbabilitySimulationAlgorithm(case.theirs(), ot.MonteCarloExperiment())
        algorithm.setBlockSize(block)
        algorithm.setMaximumOuterSampling(samples // block)
        algorithm.setMaximumCoefficientOfVariation(0)
        algorithm.run()

    def bare() -> int:
        rng = np.random.default_rng(0)
        return sum(
            int(np.count_nonzero(case.limit_state(*bare_draw(rng, block)) <= 0)) for _ in range(samples // block)
        )

    ours, theirs, loop = seconds(
        lambda: rt.monte_carlo(case.ours(), cov=None, max_calls=samples, rng=0), openturns, bare
    )
    print(
        f"Monte Carlo, {name}: {ours:.2f} s; {theirs / ours:.1f} times as fast as OpenTURNS; "
        f"{ours / loop:.2f} times a bare loop"
    )


def subset_simulation(size: int) -> None:
    """Time multiplied by squared error is what a given scatter costs."""
    case, exact, runs = Case([STANDARD] * size, lambda *u: 4.5 - sum(u) / np.sqrt(size)), stats.norm.sf(4.5), 60
    problem, event = case.ours(), case.theirs()

    def openturns(seed: int) -> float:
        ot.RandomGenerator.SetSeed(seed)
        algorithm = ot.SubsetSampling(event)
        algorithm.setBlockSize(1000)
        algorithm.setMaximumOuterSampling(10)
        algorithm.run()
        return algorithm.getResult().getProbabilityEstimate()

    costs = []
    for method in (lambda seed: rt.subset_simulation(problem, cov=0.1, rng=seed).pf, openturns):
        started = time.perf_counter()
        errors = np.array([method(seed) for seed in range(runs)]) / exact - 1
        costs.append((time.perf_counter() - started) * np.mean(errors**2))
    print(f"Subset simulation, {size} variables: {costs[1] / costs[0]:.1f} times as fast for the same scatter")


if __name__ == "__main__":
    approximations()
    bar = SMOOTH["bar"]
    monte_carlo(
        "two normals",
        Case([("normal", 10, 1), ("normal", 6, 1)], lambda R, S: R - S),
        lambda rng, n: [rng.normal(10, 1, n), rng.normal(6, 1, n)],
    )
    monte_carlo("lognormal and Gumbel", bar, lambda rng, n: [rng.lognormal(5.87, 0.0703, n), rng.gumbel(60e3, 6e3, n)])
    subset_simulation(2)
    subset_simulation(20)
