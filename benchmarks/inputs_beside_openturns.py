"""Dependent and fitted inputs, beside OpenTURNS. It needs `pip install openturns`, and takes two minutes.

python benchmarks/inputs_beside_openturns.py [tails] [form] [fit] [coverage]
"""

import sys
import warnings
from typing import Any

import numpy as np
import openturns as ot
from scipy import special, stats

import reliability_tf as rt

COPULAS = {"clayton": (ot.ClaytonCopula, 2.0), "gumbel": (ot.GumbelCopula, 2.0), "frank": (ot.FrankCopula, 10.0)}
FAMILIES = {
    "normal": ot.Normal(10, 2),
    "lognormal": ot.LogNormal(2, 0.2, 0),
    "gumbel": ot.Gumbel(2, 10),
    "weibull": ot.WeibullMin(10, 5, 0),
    "gamma": ot.Gamma(10, 1, 0),
}


def tails() -> None:
    """The worst error of a trip from standard normal space and back, on a circle of each radius."""
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    for family, (make, theta) in COPULAS.items():
        theirs, pair = (
            ot.JointDistribution([ot.Normal()] * 2, make(theta)),
            {("a", "b"): rt.copula(family, theta=theta)},
        )
        ours = rt.Problem(dict.fromkeys("ab", stats.norm()), lambda a: a, correlation=pair).inputs
        forward, back = theirs.getInverseIsoProbabilisticTransformation(), theirs.getIsoProbabilisticTransformation()
        for radius in (3, 6, 8, 12):
            u = radius * np.column_stack([np.cos(angles), np.sin(angles)])
            errors = [np.abs(each - u).max() for each in (ours.to_standard(ours.from_standard(u)), back(forward(u)))]
            print(f"{family:8} at {radius:2}: ours {errors[0]:.0e}, OpenTURNS {errors[1]:.0e}")


def form() -> None:
    """OpenTURNS gets the best of three optimisers. Both libraries take gradients by differences."""
    for family, (make, theta) in COPULAS.items():
        theirs = ot.JointDistribution([ot.Exponential(1), ot.Exponential(3)], make(theta))
        inputs = {"X1": stats.expon(), "X2": stats.expon(scale=1 / 3)}
        pair = {("X1", "X2"): rt.copula(family, theta=theta)}
        for label, function in {"low": lambda X1, X2: 8 * X1 + 2 * X2 - 1, "high": lambda X1, X2: 12 - X1 - X2}.items():
            _compare(f"{family}, {label}", rt.Problem(inputs, function, correlation=pair), theirs)

    def period(Hs: Any) -> Any:
        return stats.lognorm(0.04 + 0.1748 * np.exp(-0.2243 * Hs), scale=np.exp(0.1 + 1.489 * Hs**0.1901))

    link = ot.SymbolicFunction(["h"], ["0.1 + 1.489 * h^0.1901", "0.04 + 0.1748 * exp(-0.2243 * h)", "0"])
    sea = ot.JointByConditioningDistribution(ot.LogNormal(), ot.WeibullMin(2.776, 1.471, 0.8888), link)
    states = {"Hs": stats.weibull_min(1.471, 0.8888, 2.776), "T": rt.conditional(period)}
    _compare("sea, height", rt.Problem(states, lambda Hs, T: 15.23 - Hs), sea)
    _compare("sea, period", rt.Problem(states, lambda Hs, T: 13.96 - T), sea)


def _compare(label: str, problem: rt.Problem, distribution: Any) -> None:
    ours, found = rt.form(problem), []
    for solver in (ot.AbdoRackwitz(), ot.SQP(), ot.Cobyla()):
        calls: set[tuple[float, ...]] = set()

        def margin(x: Any, calls: set[tuple[float, ...]] = calls) -> list[float]:
            calls.add(tuple(x))
            return [problem.limit_state(*x)]

        function = ot.PythonFunction(2, 1, margin)
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6, function.getEvaluation()))
        vector = ot.CompositeRandomVector(function, ot.RandomVector(distribution))
        solver.setStartingPoint(distribution.getInverseIsoProbabilisticTransformation()([0, 0]))
        try:
            (analysis := ot.FORM(solver, ot.ThresholdEvent(vector, ot.LessOrEqual(), 0.0))).run()
        except (RuntimeError, TypeError, ValueError):
            continue
        found.append((len(calls), analysis.getResult().getHasoferReliabilityIndex()))
    theirs = "beta {1:.4f} in {0} calls".format(*min(found)) if found else "no answer"
    print(f"{label:14} ours: beta {ours.beta:.4f} in {ours.calls} calls. OpenTURNS: {theirs}")


def fit() -> None:
    """Log-likelihoods of 30 values. OpenTURNS maximises numerically, with the location held at 0 where it has one."""
    for family, true in FAMILIES.items():
        values = getattr(rt, family)(mean=true.getMean()[0], cov=0.2).rvs(30, random_state=0)
        factory = ot.MaximumLikelihoodFactory(true)
        if true.getParameterDimension() == 3:
            factory.setKnownParameter([2], [0.0])
        theirs = np.sum(factory.build(values[:, None]).computeLogPDF(values[:, None]))
        print(
            f"{family:10} ours {rt.fit(values, [family]).distribution.logpdf(values).sum():.5f}, OpenTURNS {theirs:.5f}"
        )


def coverage(repeats: int = 150) -> None:
    """How often one more value lies beyond the 5% quantiles from 8 measurements, with the standard error."""
    rng = np.random.default_rng(0)
    for family in FAMILIES:
        true = getattr(rt, family)(mean=10, cov=0.3)
        with warnings.catch_warnings(action="ignore"):
            fits = [rt.fit(true.rvs(8, random_state=rng), [family]) for _ in range(repeats)]
        for kind in ("distribution", "predictive"):
            ends = np.array([getattr(each, kind).ppf(special.ndtr([-1.6449, 1.6449])) for each in fits])
            beyond = np.array([true.cdf(ends[:, 0]), true.sf(ends[:, 1])])
            (below, above), error = beyond.mean(axis=1), stats.sem(beyond, axis=1).max()
            print(f"{family:10} {kind:13} below {below:.1%}, above {above:.1%}, each ± {error:.1%}", flush=True)


if __name__ == "__main__":
    ot.Log.Show(ot.Log.NONE)
    for part in (tails, form, fit, coverage):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
