"""What a `Density` answers, for marginals that are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.density.collocated.marginal import SplineDistribution
from reliability_tf.density.collocated.result import warn_of_lost_mass
from reliability_tf.density.density import Density
from reliability_tf.density.marginals import Marginals
from reliability_tf.training.history import History

TIMES = np.array([0.9, 1.0, 1.1])


class Drifting(Density):
    def _description(self):
        return "A normal density."


def drifting(mass):
    """A normal density whose mean is the time."""
    x = np.linspace(-15, 17, 2049)
    return Drifting(
        method="Drift",
        problem=rt.catalog.uncertain_oscillator().problem,
        model=None,
        history=History(),
        settings={},
        error=0.04,
        converged=True,
        message="",
        _marginals=Marginals(lambda times: [SplineDistribution(x, mass * stats.norm.pdf(x, t, 2), t) for t in times]),
    )


def test_quantiles_and_moments_are_those_of_the_density_over_its_mass():
    density = drifting(0.96)
    warn_of_lost_mass(density, TIMES)  # a warning would fail the test
    assert density.quantile([0.025, 0.5], 1) == pytest.approx(stats.norm.ppf([0.025, 0.5], 1, 2), abs=1e-4)
    assert density.mean([0.9, 1.1]) == pytest.approx([0.9, 1.1])
    assert density.moment(4, 1, central=True) == pytest.approx(48, rel=1e-4)
    assert density.exceedance(1, 1) == pytest.approx(0.48)
    assert density.pdf(np.zeros(5), [[0.9], [1.0]]).shape == (2, 5)
    assert "0.96 at t = 0.9" in repr(density)
    assert "<th>mass</th>" in density._repr_html_()


@pytest.mark.parametrize("mass", [0.94, 1.06, np.nan])
def test_a_mass_that_is_off_by_more_than_five_percent_comes_with_a_warning(mass):
    density = SimpleNamespace(method="Drift", mass=lambda times: np.array([1, mass, 1]))
    with pytest.warns(rt.ReliabilityWarning, match="has a mass of .* at t=1,"):
        warn_of_lost_mass(density, TIMES)


def test_each_time_is_integrated_once_and_more_times_than_are_kept_still_pair_up():
    asked = []
    marginals = Marginals(lambda times: asked.extend(times) or [-time for time in times])
    assert list(marginals.at([1, 2])) + list(marginals.at([2, 3])) == [-1, -2, -2, -3]
    assert asked == [1, 2, 3]
    assert list(marginals.at(list(range(1000)))) == [-time for time in range(1000)]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda density: density.pdf(0, 0.5), r"t=0\.5 is outside the window \(0\.9, 1\.1\)"),
        (lambda density: density.mean([1, np.inf]), "outside the window"),
        (lambda density: density.cdf(np.nan, 1), "x holds NaN"),
        (lambda density: density.quantile(95, 1), "between 0 and 1"),
        (lambda density: density.pdf([0, 1, 2], [0.9, 1]), r"t\[:, None\]"),
        (lambda density: density.moment(0.5, 1), "whole number"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(drifting(1))
