"""The mooring line of a barge in the worst storm of a year, with waves and wind that come together.

The period of the waves depends on their height, high waves and strong winds share their extremes, and the line may
have lost a strand or two. The figures are illustrative.
"""

from typing import Any

import numpy as np
from matplotlib import pyplot
from scipy import stats

import reliability_tf as rt

inputs = {
    "height": rt.gumbel(mean=7.5, cov=0.15),  # significant wave height, m
    "period": rt.conditional(lambda height: rt.lognormal(mean=4.2 * np.sqrt(height), cov=0.08)),  # s
    "wind": rt.gumbel(mean=26, cov=0.15),  # m/s
    "strength": rt.lognormal(mean=6500, cov=0.08),  # of the intact line, kN
    "broken": stats.binom(6, 0.002),  # strands, of six
}


def margin(height: Any, period: Any, wind: Any, strength: Any, broken: Any) -> Any:
    """In kN. The tension is a pretension, the waves' drift force, and the wind's drag."""
    tension = 600 + 150 * height**2 / period + 0.9 * wind**2
    return strength * (1 - broken / 6) - tension


def mooring(dependence: Any) -> rt.Problem:
    return rt.Problem(inputs, margin, correlation={("height", "wind"): dependence})


def main() -> dict[str, float]:
    """All three have the same marginals, and the last two the same rank correlation."""
    found = {}
    for label, dependence in {
        "independent": 0.0,
        "Gaussian copula": rt.copula("gaussian", tau=0.5),
        "Gumbel copula": rt.copula("gumbel", tau=0.5),
    }.items():
        result = rt.estimate(mooring(dependence), rng=0)
        found[label] = result.pf
        print(f"{label:16} Pf = {result.pf:.2g} a year, beta = {result.beta:.2f}")
    return found


if __name__ == "__main__":
    main()
    _, axes = pyplot.subplots(1, 2, sharex=True, sharey=True, layout="constrained")
    for ax, family in zip(axes, ("gaussian", "gumbel"), strict=True):
        storms = mooring(rt.copula(family, tau=0.5)).inputs.sample(5000, rng=0)
        ax.plot(storms["height"], storms["wind"], ".", markersize=3, alpha=0.5)
        ax.set(xlabel="Wave height, m", title=f"5,000 storms, {family.title()} copula")
    axes[0].set(ylabel="Wind speed, m/s")
    pyplot.show()
