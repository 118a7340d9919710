import numpy as np
import pytest
from matplotlib.figure import Figure

import reliability_tf as rt


@pytest.fixture(scope="module")
def result(cooling):
    return rt.pinn(rt.PhysicsProblem(**cooling), progress=False, rng=0)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_solution_plot_shows_the_median_and_solutions_that_just_fail(result, ax):
    median, failing, *_ = rt.plot_solution(result, ax=ax).lines
    assert median.get_ydata() == pytest.approx(np.exp(-median.get_xdata()), abs=0.04)  # of 400 samples
    assert failing.get_ydata()[-1] == pytest.approx(0.3, abs=1e-4)
    with pytest.raises(ValueError, match="Did you mean 'u'"):
        rt.plot_solution(result, "U")


def test_two_coordinates_give_a_map_and_one_can_be_fixed(train, ax):
    burgers = train(rt.catalog.burgers(threshold=0.03).physics, rmsprop_iterations=0, lbfgs_iterations=0)
    assert (rt.plot_solution(burgers, ax=ax).get_xlabel(), ax.get_ylabel()) == ("x", "t")
    initial = rt.plot_solution(burgers, at={"t": 0}, ax=Figure().subplots()).lines[0]
    assert initial.get_ydata()[[0, -1]] == pytest.approx([1.05, -1], abs=0.01)


def test_a_curve_shows_a_bound_where_nothing_fails(result, ax):
    with pytest.warns(rt.ReliabilityWarning, match="1 of 2 points"):
        curve = result.sweep(lambda s, limit: s.u(t=1) - limit, [0.4, 0.1])
    line, bound = rt.plot_curve(curve, xlabel="$ limit $", ax=ax).lines
    assert line.get_ydata()[1] == pytest.approx(1.5 + np.log(0.4), rel=0.01)
    assert (bound.get_xdata()[0], bound.get_label()) == (0.1, "Upper bound")
    assert ax.get_xlabel() == r"\$ limit \$"


def test_training_and_importance(result, ax):
    assert rt.plot_training(result, ax=ax).lines[0].get_ydata() == pytest.approx(result.history.loss)
    assert [bar.get_width() for bar in rt.plot_importance(result, ax=Figure().subplots()).patches] == [1]
