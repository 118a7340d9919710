import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt

EXAMPLES = Path(__file__).parents[2] / "examples" / "analysis"


def test_the_mooring_line():
    example = runpy.run_path(str(EXAMPLES / "dependence.py"))
    found = example["main"]()
    assert found["independent"] < found["Gaussian copula"] < found["Gumbel copula"]
    # Samples of high waves, weighted, with the line's strength and its broken strands integrated out.
    u = np.random.default_rng(1).standard_normal((50_000, 5)) + np.array([3.5, 0, 0, 0, 0])
    x = example["mooring"](rt.copula("gumbel", tau=0.5)).inputs.from_standard(u)
    tension = -example["margin"](**x | {"strength": 0})
    strands, strength = example["inputs"]["broken"], example["inputs"]["strength"]
    chances = sum(strands.pmf(broken) * strength.cdf(tension / (1 - broken / 6)) for broken in range(5))
    chances *= np.exp(3.5**2 / 2 - 3.5 * u[:, 0])
    error = np.hypot(0.05 * chances.mean(), stats.sem(chances))
    assert found["Gumbel copula"] == pytest.approx(chances.mean(), abs=4 * error)


def test_the_column():
    example = runpy.run_path(str(EXAMPLES / "fitting.py"))
    found, cores = example["main"](), np.array(example["CORES"])
    assert all(best < predictive for best, predictive in found.values())
    nodes, weights = special.roots_hermitenorm(40)
    needed = rt.gumbel(mean=1.7, cov=0.08).isf(special.ndtr(nodes)) / 0.85 / example["AREA"]
    chances = stats.t(11, cores.mean(), cores.std(ddof=1) * np.sqrt(13 / 12)).cdf(needed)
    assert found["normal"][1] == pytest.approx(np.average(np.nan_to_num(chances), weights=weights), rel=4 * 0.05)
