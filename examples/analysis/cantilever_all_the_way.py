"""A tapered timber cantilever, from test data to its design, and to what a load test on the finished beam shows."""

from typing import Any

from matplotlib import pyplot
from scipy import stats

import reliability_tf as rt

LENGTH, WIDTH, LIMIT = 3.0, 0.14, 0.03  # m; the limit is on the deflection of the tip
TAPER = 0.5  # the share of its depth that the beam loses toward the tip
MODULI = [11.9, 13.1, 12.4, 10.8, 12.9, 11.5, 14.0, 12.2, 11.1, 12.7, 13.4, 11.8, 12.0, 10.4, 12.6, 13.0]  # GPa
TEST_LOAD, MEASURED, GAUGE_ERROR = 4.0, 0.0112, 0.0003  # kN/m, m and m

fit = rt.fit(MODULI, families=["lognormal"])


def cantilever(depth: float) -> rt.PhysicsProblem:
    """EI w'' = M, where the depth at the support is in metres."""

    def bending(p: Any) -> Any:
        rigidity = 1e6 * p.E * WIDTH * (p.depth * (1 - TAPER * p.x / LENGTH)) ** 3 / 12  # kN m²
        return p.diff("w", "x", "x") - p.q * (LENGTH - p.x) ** 2 / 2 / rigidity

    return rt.PhysicsProblem(
        inputs={"E": fit.predictive, "q": rt.gumbel(mean=5, cov=0.2), "depth": depth},  # q in kN/m
        domain={"x": (0, LENGTH)},
        fields=["w"],
        residual=bending,
        conditions=[rt.Condition(at={"x": 0}, residual=lambda p: [p.w, p.diff("w", "x")])],
        limit_state=lambda s: LIMIT - s.w(x=LENGTH),
    )


def load_test(s: Any) -> Any:
    """The equation is linear in the load, so the solution under q also gives that under the test load."""
    return stats.norm.logpdf(MEASURED, s.w(x=LENGTH) * TEST_LOAD / s.q, GAUGE_ERROR)


def main() -> tuple:
    first_try = rt.sensitivities(cantilever(0.3))
    design = rt.design(cantilever, variables={"depth": (0.25, 0.45)}, cost=lambda depth: depth, beta=3.0, rng=0)
    tested = rt.update(cantilever(**design.values), log_likelihood=load_test, rng=0)
    print(fit, first_try.result, first_try, design, tested, sep="\n")
    return first_try, design, tested


if __name__ == "__main__":
    rt.plot_sensitivities(main()[0])
    pyplot.show()
