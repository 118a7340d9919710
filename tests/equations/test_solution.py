import numpy as np
import pytest

from reliability_tf.equations.solution import Solution

A = np.array([0.5, 2.0, 5.0, 7.0])


@pytest.fixture
def u():
    """cos(a x) + t"""
    domain = {"x": (0, 1), "t": (0, 1)}
    return Solution({"a": A}, domain, ["u"], lambda name, derivative, at: np.cos(at["a"] * at["x"]) + at["t"]).u


def test_root_is_the_first_crossing_or_nan(u):
    assert u.root("x", t=0) == pytest.approx([np.nan, *(np.pi / 2 / A[1:])], abs=1e-10, nan_ok=True)
    assert u.root("x", (0.5, 1), t=0)[2] == pytest.approx(1.5 * np.pi / 5, abs=1e-10)


def test_extremes_inside_and_at_the_ends(u):
    assert u.min("x", t=0) == pytest.approx([np.cos(0.5), np.cos(2), -1, -1], abs=1e-10)
    assert u.max("x", (0.5, 1), t=1) == pytest.approx(1 + np.array([np.cos(0.25), np.cos(1), np.cos(5), 1]), abs=1e-10)


def test_a_coordinate_may_differ_between_samples(u):
    assert u(x=0.5 / A, t=0) == pytest.approx([np.cos(0.5)] * 4)


def test_a_zero_that_a_condition_imposes_is_not_a_crossing():
    height = Solution({"a": A}, {"t": (0, 6)}, ["u"], lambda name, derivative, at: at["t"] * (at["a"] - at["t"])).u
    assert height.root("t") == pytest.approx([0.5, 2, 5, np.nan], nan_ok=True)
