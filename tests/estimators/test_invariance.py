"""A problem stated another way has the same answer: each estimator agrees with itself, or refuses."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import reliability_tf as rt

from .solvers import jittered, printed, single_precision

SAMPLERS = [
    rt.estimate,
    rt.monte_carlo,
    rt.importance_sampling,
    rt.line_sampling,
    rt.directional_simulation,
    rt.subset_simulation,
    rt.cross_entropy,
]


class Exponential(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _ppf(self, p):
        return -np.log(1 - p)

    def _cdf(self, x):
        return 1 - np.exp(-x)


# Each row states one distribution, in several ways.
LOADS = [
    (stats.lognorm(0.25), stats.exp(0.25 * stats.Normal())),
    (stats.expon(1, 0.15), stats.gamma(1, 1, 0.15), stats.weibull_min(1, 1, 0.15), Exponential(a=0)(1, 0.15)),
    (stats.halfnorm(1, 0.3), stats.truncnorm(0, np.inf, 1, 0.3), stats.truncate(stats.Normal(mu=1, sigma=0.3), lb=1)),
    (stats.truncnorm(8, 12, -15, 2), stats.truncate(stats.Normal(mu=-15, sigma=2), lb=1, ub=9)),
]


@dataclass(frozen=True)
class Bar:
    """A random strength, against a stress that a solver computes from a load and an area."""

    load: int
    strength: float
    rho: float
    wording: int = 0
    unit: float = 1.0
    offset: float = 0.0
    order: tuple = ("R", "F", "A")
    solver: object = np.asarray
    monotone: object = np.asarray

    def problem(self):
        declared = {
            "R": rt.normal(mean=self.strength * self.unit + self.offset, std=0.08 * self.strength * self.unit),
            "F": LOADS[self.load][self.wording % len(LOADS[self.load])],
            "A": rt.lognormal(mean=1 / self.unit, cov=0.05),
            "idle": rt.gumbel(mean=1, std=1),
        }
        return rt.Problem(
            {name: declared[name] for name in self.order},
            lambda R, F, A, **_: self.monotone((R - self.offset - self.solver(F / A)) / self.unit),
            correlation={("R", "A"): self.rho},
        )


BARS = st.builds(Bar, st.integers(0, len(LOADS) - 1), st.floats(2.0, 2.4), st.floats(-0.5, 0.5))
EXACT_CHANGES = st.fixed_dictionaries(
    {
        "wording": st.integers(0, 11),
        "unit": st.sampled_from([1.0, 1e-7, 3e5]),
        "offset": st.sampled_from([0.0, 1.0]),
        "order": st.permutations(["R", "F", "A"]) | st.permutations(["R", "F", "A", "idle"]),
        "monotone": st.sampled_from([np.asarray, np.expm1, np.arctan, lambda g: 1e9 * (g + g**3)]),
    }
)
SOLVERS = st.sampled_from([*map(printed, range(3, 9)), single_precision, jittered(1e-6), jittered(1e-3)])


def answer(method, bar, **options):
    """`None` for a refusal."""
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        try:
            result = method(bar.problem(), **options)
        except rt.ConvergenceError:
            return None
    return result if result.converged else None


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
@settings(max_examples=20)
@given(BARS, EXACT_CHANGES)
def test_an_approximation_does_not_depend_on_the_wording(method, bar, changes):
    # The search's tolerance of 1e-3 in alignment moves SORM's curvatures, and so beta, by less than this.
    assert answer(method, replace(bar, **changes)).beta == pytest.approx(answer(method, bar).beta, abs=1e-3)


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
@settings(max_examples=20)
@given(BARS, EXACT_CHANGES, SOLVERS)
def test_an_approximation_survives_a_solver_or_refuses(method, bar, changes, solver):
    changed = answer(method, replace(bar, **changes, solver=solver))
    assume(changed)  # hypothesis fails the test if most are refused
    assert changed.pf == pytest.approx(answer(method, bar).pf, rel=0.05)  # what `converged` promises


@pytest.mark.parametrize("method", SAMPLERS)
@settings(max_examples=5)
@given(BARS, EXACT_CHANGES, st.sampled_from([np.asarray, single_precision, jittered(1e-4)]))
def test_a_sampler_does_not_depend_on_the_wording(method, bar, changes, solver):
    plain = answer(method, bar, cov=0.15, rng=0)
    changed = answer(method, replace(bar, **changes, solver=solver), cov=0.15, rng=1)
    assume(plain and changed)
    assert abs(np.log(changed.pf / plain.pf)) < 4 * np.hypot(plain.cov, changed.cov)  # four standard errors
