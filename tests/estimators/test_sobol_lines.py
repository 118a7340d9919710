import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt
from reliability_tf.estimators.sobol_lines import SobolLines

normal = stats.norm
# The size, the limit state, Pf, and how fast Pf grows as the limit state moves into the safe side.
CASES = {
    "one variable": (1, lambda u: 5.2 - u[:, 0], normal.sf(5.2), normal.pdf(5.2)),
    "plane": (20, lambda u: 4 - u.sum(axis=1) / 20**0.5, normal.sf(4), normal.pdf(4)),
    "both sides": (3, lambda u: 3 - np.abs(u[:, 1]), 2 * normal.sf(3), 2 * normal.pdf(3)),
    "likely": (2, lambda u: u[:, 0] - 1, normal.cdf(1), normal.pdf(1)),
    "circle": (2, lambda u: 3 - np.hypot(*u.T), np.exp(-4.5), 3 * np.exp(-4.5)),
    "narrow band": (2, lambda u: np.abs(u[:, 0] - 2.4) - 0.15, normal.sf(2.25) - normal.sf(2.55), 0.04719),
    "thin band beside a plane": (
        2,
        lambda u: np.minimum(3 - u[:, 0], np.where(np.abs(u[:, 0] - 1.31) < 0.02, -1, 9)),
        normal.sf(3) + normal.sf(1.29) - normal.sf(1.33),
        normal.pdf([3, 1.29, 1.33]).sum(),
    ),
    "nearly certain": (2, lambda u: u[:, 0] - 3.5, normal.cdf(3.5), normal.pdf(3.5)),
    "one variable, against the slope": (
        1,
        lambda u: np.minimum(np.exp(u[:, 0]), 1e6 * (3.8 - u[:, 0])),
        normal.sf(3.8),
        normal.pdf(3.8),
    ),
    "hidden region in other units": (
        2,
        lambda u: np.minimum(4 - u[:, 0], 1e6 * (4 + u[:, 1])),
        2 * normal.sf(4),
        2 * normal.pdf(4),
    ),
}


def sampled(size, limit_state):
    problem = rt.Problem({"u": rt.iid(normal(), size)}, limit_state)
    return SobolLines(problem, np.empty((0, size)), True, np.random.default_rng(0))


@pytest.mark.parametrize("case", CASES)
def test_pf_and_the_boundary_match_the_closed_form(case):
    size, limit_state, pf, density = CASES[case]
    lines = sampled(size, limit_state)
    lines.refine(0.0025)
    assert lines.pf == pytest.approx(pf, rel=0.005)  # twice the 95% half-width
    assert lines.boundary.pf_per_shift == pytest.approx(density, rel=0.1)  # it only scales a small correction
    points, steps = lines.boundary.points, 1e-3 * lines.boundary.normals
    assert np.all((limit_state(points + steps) < 0) & (limit_state(points - steps) > 0))


@pytest.mark.parametrize(("sign", "pf"), [(1, 0), (-1, 1)])
def test_a_limit_state_of_one_sign_has_no_boundary(sign, pf):
    lines = sampled(2, lambda u: sign * np.exp(u[:, 0]))
    assert (lines.boundary, lines.pf) == (None, pf)
