"""B-splines against SciPy's, on meshes that are graded and have multiple knots."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from reliability_tf.networks.bsplines import Axis, SplineSpace
from reliability_tf.pinns.separable.spaces import bisected

SEEDED = settings(max_examples=30, deadline=None, derandomize=True, database=None)
SEEDS = st.integers(0, 2**32)


def random_axis(rng):
    widths, degree = 10 ** rng.uniform(-2, 0, rng.integers(1, 7)), int(rng.choice([3, 5, 7]))
    edges = np.r_[0, np.cumsum(widths)] / widths.sum() * 2 - 1
    return Axis(edges, degree, edges[1:-1][rng.random(len(widths) - 1) < 0.3], int(rng.integers(1, degree + 1)))


@SEEDED
@given(SEEDS, st.integers(0, 3))
def test_values_and_derivatives_are_those_of_scipy(seed, order):
    rng = np.random.default_rng(seed)
    axis, x = random_axis(rng), rng.uniform(-1, 1, 20)
    expected = BSpline(axis.knots, np.eye(axis.size), axis.degree)(x, order)
    assert axis.matrix(x, order).toarray() == pytest.approx(expected, abs=1e-10 * np.abs(expected).max())


@SEEDED
@given(SEEDS)
def test_a_finer_mesh_holds_the_same_function(seed):
    rng = np.random.default_rng(seed)
    coarse = SplineSpace((random_axis(rng), random_axis(rng)))
    fine = SplineSpace(tuple(bisected(axis, rng.random(axis.cells) < 0.5) for axis in coarse.axes))
    coefficients, points = rng.standard_normal(coarse.size), rng.uniform(-1, 1, (2, 20))

    def values(space, own):
        cells, shares = zip(*map(Axis.locate, space.axes, points), strict=True)
        return np.sum(space.values(cells, shares, ()) * own[space.columns(cells)], axis=1)

    assert values(fine, coarse.transferred(coefficients, fine)) == pytest.approx(values(coarse, coefficients), abs=1e-8)
