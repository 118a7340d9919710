import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import reliability_tf as rt

PROBLEM = rt.Problem(
    {"R": stats.norm(10, 0.6), "S": stats.norm(7, 0.8), "z": rt.iid(stats.norm(), 2)}, lambda R, S: R - S
)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_convergence_ends_at_the_result(ax):
    result = rt.monte_carlo(PROBLEM, rng=0)
    rt.plot_convergence(result, reference=stats.norm.sf(3), ax=ax)
    assert ax.lines[0].get_xydata()[-1].tolist() == [result.calls, result.pf]
    assert ax.get_legend_handles_labels()[1] == ["95% interval", "Monte Carlo", "Reference"]


def test_importance_bars(ax):
    rt.plot_importance(rt.form(PROBLEM), ax=ax)
    bars = {label.get_text(): bar.get_width() for label, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)}
    assert bars == pytest.approx({"S": 0.64, "R": 0.36, "z": 0}, abs=1e-6)


def test_the_drawn_limit_state_is_where_g_is_zero(ax):
    rt.plot_limit_state(PROBLEM, rt.form(PROBLEM), variables=("S", "R"), ax=ax)
    curve = np.concatenate(ax.collections[-1].allsegs[0])
    assert curve[:, 0] == pytest.approx(curve[:, 1])
    assert ax.lines[-1].get_xydata()[0] == pytest.approx([8.92, 8.92])


def test_the_wrong_result_or_name_is_refused(ax):
    with pytest.raises(TypeError, match="sampling method"):
        rt.plot_convergence(rt.form(PROBLEM), ax=ax)
    with pytest.raises(ValueError, match=r"'z\[0\]'"):
        rt.plot_limit_state(PROBLEM, variables=("R", "z"), ax=ax)
