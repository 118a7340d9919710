"""Extremes, roots and integrals along a line, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reliability_tf as rt
from reliability_tf.equations.solution import ROW, Solution
from reliability_tf.geometry.domain import Domain

# Whole numbers of cycles in each cell of an even grid are the ones that a scan cannot see.
FREQUENCIES = np.r_[2 * np.pi * 16 * np.arange(1, 17), np.random.default_rng(0).uniform(20, 2000, 200)]
PLACES = np.random.default_rng(1).uniform(0.2, 0.8, len(FREQUENCIES))
MESHES = {"scanned": None, "on a mesh": {"t": np.linspace(0, 1, 4001)}}


def field(function, mesh=None, knots=None, **samples):
    def evaluate(name, derivative, at):
        return function(at["t"], *(at[name] for name in samples))

    return Solution(samples, {"t": (0, 1)}, ["u"], evaluate, mesh=mesh, knots=knots).u


@pytest.mark.parametrize("mesh", MESHES)
def test_the_highest_of_hundreds_of_nearly_equal_peaks_is_found(mesh):
    u = field(lambda t, w, a: np.cos(w * (t - a)) * ((t - a) ** 2 - 1), MESHES[mesh], w=FREQUENCIES, a=PLACES)
    # The next peak of the absolute value is lower by (π/w)², which is over 2e-6.
    assert abs(u).max("t") == pytest.approx(1, abs=1e-7)
    assert u.min("t") == pytest.approx(-1, abs=1e-7)
    assert not np.abs(u).min("t").any()


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("level", [0, 0.95])
def test_the_first_of_hundreds_of_crossings_is_found(mesh, level):
    u = field(lambda t, w, a: np.cos(w * t + a) + level, MESHES[mesh], w=FREQUENCIES, a=PLACES)
    assert u.root("t") == pytest.approx((np.arccos(-level) - PLACES) / FREQUENCIES, abs=1e-9)


@pytest.mark.parametrize("mesh", MESHES)
def test_integrals_of_many_cycles(mesh):
    w = FREQUENCIES[:40]
    u = field(lambda t, w: np.sin(w * t), MESHES[mesh], w=w)
    halves, rest = np.divmod(w, np.pi)
    # A hundredth of the tolerance of a cell's last coefficients, which is what its polynomial attains.
    assert u.integral("t", (0.25, 1)) == pytest.approx((np.cos(w / 4) - np.cos(w)) / w, abs=1e-8)
    assert abs(u).integral("t") == pytest.approx((2 * halves + 1 - np.cos(rest)) / w, abs=1e-8)
    assert not u.integral("t", (0.5, 0.5)).any()


def test_two_crossings_within_a_cell_are_found_and_a_field_that_dies_away_has_none():
    assert field(lambda t, a: (t - a) ** 2 - 1e-8, a=PLACES).root("t") == pytest.approx(PLACES - 1e-4, abs=1e-9)
    assert np.isnan(field(lambda t, a: np.exp(-100 * a * t), a=PLACES).root("t")).all()


def test_a_jump_is_closed_in_on():
    u = field(lambda t, a: np.where(t < a, t, 0.0), a=PLACES)
    assert u.max("t") == pytest.approx(PLACES, abs=1e-8)  # the narrowest cell is 1e-9 long
    assert u.integral("t") == pytest.approx(PLACES**2 / 2, abs=1e-8)


def test_knots_reveal_a_spike_that_no_scan_would_touch():
    x = np.array([0, 0.41, 0.41001, 0.41002, 1])
    u = field(lambda t, a: a * np.interp(t, x, [1, 1, -1, 1, 1]), knots={"t": x[1:-1]}, a=PLACES)
    assert u.min("t") == pytest.approx(-PLACES, rel=1e-6)
    assert u.root("t") == pytest.approx(0.410005, abs=1e-9)


def test_a_smooth_field_costs_one_scan():
    counts = []
    u = field(lambda t, a: counts.append(len(t)) or np.sin(5 * a * t + 1), a=np.resize(PLACES, 5000))
    u.max("t")
    assert sum(counts) <= 140 * 5000  # 128 values, and a few at the peak
    counts.clear()
    u.root("t")
    assert sum(counts) <= 45 * 5000  # at most 33 values, four probes and the root's own search


def test_noise_is_refused_and_nan_is_passed_on():
    with pytest.raises(ValueError, match="not resolved"):
        field(lambda t, a: np.sin(1e12 * t), a=PLACES[:2]).integral("t")
    u = field(lambda t, a: np.where((t > 0.9) & (a > 0.5), np.nan, t), a=np.array([0.3, 0.7]))
    assert [*u.max("t"), *u.integral("t")] == pytest.approx([1, np.nan, 0.5, np.nan], nan_ok=True)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(-9, 9), min_size=2, max_size=7), st.sampled_from([None, {"t": np.array([0, 0.3, 1])}]))
def test_polynomials_agree_with_their_algebra(coefficients, mesh):
    polynomial = np.polynomial.Polynomial(coefficients)(np.polynomial.Polynomial([-1, 2]))
    candidates = polynomial(np.r_[0, 1, polynomial.deriv().roots().real.clip(0, 1)])
    u = field(lambda t, a: polynomial(t), mesh, a=np.zeros(1))
    found = [*u.min("t"), *u.max("t"), *u.integral("t")]
    assert found == pytest.approx([candidates.min(), candidates.max(), polynomial.integ()(1)], abs=1e-7)


def test_an_integral_across_a_shape_leaves_out_its_hole():
    ring = Domain({("x", "y"): rt.disk((0, 0), 2, holes=[rt.disk((0, 0), 1)])})
    y = np.array([0, 0.6, 1.5])
    u = Solution({"a": y}, ring, ["u"], lambda name, derivative, at: at["x"]).u
    assert abs(u).integral("x", y=y) == pytest.approx([3, 3, 4 - 1.5**2])
    assert u.integral("x", (0, 2), y=0) == pytest.approx([1.5] * 3)


def test_an_evaluator_gets_rows_and_an_input_that_it_ignores_is_not_gathered():
    class Untouchable(np.ndarray):
        def __getitem__(self, index):
            raise AssertionError

    samples = {"noise": np.zeros((3, 1000)).view(Untouchable)}
    u = Solution(samples, {"t": (0, 1)}, ["u"], lambda name, derivative, at: at[ROW] * at["t"]).u
    assert [*u(t=1), *u.max("t")] == pytest.approx([0, 1, 2] * 2)


@pytest.mark.parametrize("use", [lambda u: abs(u).diff("t"), lambda u: abs(u).root("t"), np.exp, lambda u: abs(u) + 1])
def test_what_has_no_meaning_for_a_whole_field_is_refused(use):
    with pytest.raises(TypeError, match=r"s\.u"):
        use(field(lambda t, a: t, a=PLACES))
