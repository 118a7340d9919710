import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt

U = stats.norm()
INPUTS = {"a": U, "b": U, "c": U}
# In wildly different units, which must not matter.
MODES = {"stress": lambda a: 1e8 * (2.5 - a), "sag": lambda b: 1e-4 * (2.8 - b)}
SERIES_PF = 1 - U.cdf(2.5) * U.cdf(2.8)


@pytest.mark.parametrize(
    "method", [rt.estimate, rt.monte_carlo, rt.importance_sampling, rt.subset_simulation, rt.cross_entropy]
)
def test_a_series_system_and_the_share_of_each_mode(method):
    result = method(rt.Problem(INPUTS, rt.series(**MODES)), cov=0.02, rng=0)
    assert result.pf == pytest.approx(SERIES_PF, rel=4 * 0.02)
    shares = {"stress": U.sf(2.5) / SERIES_PF, "sag": U.sf(2.8) / SERIES_PF}
    assert result.mode_shares == pytest.approx(shares, abs=0.04)  # four standard errors of 2,500 failures
    assert "stress" in str(result)


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_approximations_are_exact_on_systems_of_planes(method):
    series = method(rt.Problem(INPUTS, rt.series(MODES)))
    assert series.pf == pytest.approx(SERIES_PF, rel=1e-3)
    assert [point.mode for point in series.design_points] == ["stress", "sag"]
    three = rt.parallel(**MODES, third=lambda c: 3 - c)
    assert method(rt.Problem(INPUTS, three)).pf == pytest.approx(U.sf(2.5) * U.sf(2.8) * U.sf(3), rel=1e-3)


def test_form_counts_the_overlap_of_modes_once():
    twice = rt.series(first=lambda a: 3 - a, second=lambda a: 3.2 - a)
    assert rt.form(rt.Problem(INPUTS, twice)).pf == pytest.approx(U.sf(3), rel=1e-3)


def test_a_system_within_a_system():
    problem = rt.Problem(INPUTS, rt.series(pair=rt.parallel(MODES), single=lambda c: 4 - c))
    both = U.sf(2.5) * U.sf(2.8)
    result = rt.estimate(problem, rng=0)
    assert result.pf == pytest.approx(both + U.sf(4), rel=4 * 0.05)
    assert result.mode_shares["single"] == pytest.approx(U.sf(4) / (both + U.sf(4)), abs=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (rt.series, "needs named"),
        (lambda: rt.series(lambda a: a), "Give each mode a name"),
        (lambda: rt.series(x=lambda a: a, inner=rt.parallel(x=lambda b: b)), "both called 'x'"),
        (lambda: rt.Problem(INPUTS, rt.series(sag=lambda d: d)), "mode 'sag' asks for 'd'"),
    ],
)
def test_bad_systems_are_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_a_nan_names_its_mode():
    with pytest.raises(rt.EvaluationError, match="mode 'root' is NaN"):
        rt.monte_carlo(rt.Problem(INPUTS, rt.series(fine=lambda a: 1 - a, root=lambda b: np.sqrt(b))), rng=0)
