import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import reliability_tf as rt


@pytest.fixture(scope="module")
def density():
    """Normal, with a mean of 1 + 2 t and a standard deviation of t."""
    problem = rt.DensityProblem({"speed": stats.norm(2, 1)}, lambda p: p.speed, 1, (0, 2))
    return rt.deep_pdem(problem, progress=False, rng=0)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_window_has_the_median_and_the_central_range(density, ax):
    median, low, _ = rt.plot_density(density, response="Travel, m", ax=ax).lines
    assert median.get_ydata() == pytest.approx(1 + 2 * median.get_xdata(), abs=1e-3)
    assert low.get_ydata() == pytest.approx(1 + 0.04 * low.get_xdata(), abs=2e-3)
    assert ax.get_ylabel() == "Travel, m"


def test_chosen_times_with_a_deterministic_one(density, ax):
    deterministic, curve = rt.plot_density(density, t=[0, 2], ax=ax).lines
    assert deterministic.get_xdata()[0] == 1
    assert curve.get_ydata() == pytest.approx(stats.norm.pdf(curve.get_xdata(), 5, 2), abs=2e-3)


def test_exceedance_against_time(density, ax):
    t, probability = rt.plot_density(density, threshold=4, ax=ax).lines[0].get_xydata()[1:].T
    assert probability == pytest.approx(stats.norm.sf(4, 1 + 2 * t, t), abs=density.error)


def test_bad_plots_are_refused(density):
    with pytest.raises(ValueError, match="not both"):
        rt.plot_density(density, t=1, threshold=4)
    with pytest.raises(ValueError, match="up to 12"):
        rt.plot_density(density, t=np.linspace(0, 2, 50))
    with pytest.raises(TypeError, match="deep_pdem"):
        rt.plot_density(density.problem)
