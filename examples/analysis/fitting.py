"""A concrete column whose strength is known from twelve cores. The figures are illustrative.

The best fit alone takes its parameters as known, and so understates Pf. The family matters as much.
"""

from typing import Any

from matplotlib import pyplot

import reliability_tf as rt

CORES = [38.2, 41.5, 35.9, 44.1, 39.7, 36.8, 42.6, 40.3, 33.9, 46.8, 38.9, 37.4]  # MPa
AREA = 0.09  # m²


def column(strength: Any) -> rt.Problem:
    inputs = {"strength": strength, "load": rt.gumbel(mean=1.7, cov=0.08)}  # MPa and MN
    return rt.Problem(inputs, lambda strength, load: 0.85 * AREA * strength - load)


def main() -> dict[str, tuple[float, float]]:
    print(ranked := rt.fit(CORES))
    found = {}
    for line in ranked.ranking:
        fit = rt.fit(CORES, families=[line.family])
        best, predictive = (rt.estimate(column(each), rng=0).pf for each in (fit.distribution, fit.predictive))
        found[line.family] = best, predictive
        print(f"{line.family:10} Pf = {best:.1e} by the best fit, and {predictive:.1e} by the predictive distribution")
    return found


if __name__ == "__main__":
    main()
    rt.plot_fit(rt.fit(CORES)).set(xlabel="Strength of a core, MPa")
    pyplot.show()
