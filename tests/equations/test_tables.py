import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given, settings
from hypothesis import strategies as st

import reliability_tf as rt

GRIDS = {"even": np.linspace(-1, 2, 31), "uneven": np.cumsum(np.random.default_rng(0).uniform(0.01, 0.2, 31)) - 1}
Y = np.random.default_rng(1).standard_normal(31)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("dtype", "rounding"), [(tf.float32, 1e-4), (tf.float64, 1e-12)])
def test_values_and_derivatives_under_xla(grid, dtype, rounding):
    x, at = GRIDS[grid], np.r_[np.random.default_rng(2).uniform(-2, 3, 200), np.nan]

    @tf.function(jit_compile=True, autograph=False)
    def derivatives(t):
        value = rt.tabulated(x, Y)(t)
        [slope] = tf.gradients(value, t)
        return value, slope, tf.gradients(value * slope, t)[0]

    value, slope, second = (each.numpy() for each in derivatives(tf.constant(at, dtype)))
    exact = np.r_[0, np.diff(Y) / np.diff(x), 0][np.searchsorted(x, at[:-1])]
    assert value == pytest.approx(np.interp(at, x, Y), abs=rounding, nan_ok=True)
    assert np.r_[slope[:-1], second[:-1]] == pytest.approx(np.r_[exact, exact**2], rel=rounding)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(-50, 50), min_size=2, max_size=20, unique=True))
def test_any_table_agrees_with_numpy(points):
    x, at = np.sort(points), np.arange(-60, 60, 0.25)
    table, expected = rt.tabulated(x, Y[: len(x)]), np.interp(at, x, Y[: len(x)])
    assert np.r_[table(at), table(tf.constant(at))] == pytest.approx(np.tile(expected, 2), abs=1e-12)


@pytest.mark.parametrize("kind", [np.array, tf.constant])
def test_a_repeated_x_is_a_jump_even_at_an_end(kind):
    table = rt.tabulated([0, 0, 1, 1, 2, 2], [7, 0, 1, 3, 5, 9])
    assert np.array(table(kind([-1, 0, 0.5, 1, 1.5, 2, 3]))) == pytest.approx([7, 0, 0.5, 3, 4, 9, 9])


@pytest.mark.parametrize("kind", [np.array, tf.constant])
def test_each_sample_may_have_its_own_y(kind):
    x, rows, at = GRIDS["even"], np.outer([1, 2, 3], Y), np.array([-0.33, 0.5, 1.91])
    assert np.array(rt.tabulated(x, kind(rows))(kind(at))) == pytest.approx(np.interp(at, x, Y) * [1, 2, 3])
    assert np.array(rt.tabulated(x, kind(rows))(0.55)) == pytest.approx(np.interp(0.55, x, Y) * np.array([1, 2, 3]))
    assert np.array(rt.tabulated([0, 1], [0, kind(at)])(0.5)) == pytest.approx(at / 2)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([0, 1, 2], [0, np.nan, 1], r"y\[1\] = nan"),
        ([0, 2, 1], [0, 1, 2], "increasing"),
        ([0, 1, 2], [0, 1], "3 values of x"),
        ([0], [1], "two or more"),
        ([0, 1, 1, 1], [0, 1, 2, 3], "more than twice"),
        (["a", "b"], [0, 1], "numbers"),
        (np.array(["2020-01-01", "2020-01-02"], "datetime64"), [0, 1], "dates"),
    ],
)
def test_bad_data_are_refused(x, y, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rt.tabulated(x, y)


def loaded(load, **options):
    return rt.PhysicsProblem(
        {"a": rt.normal(mean=1, std=0.1), "noise": rt.iid(rt.normal(mean=0, std=1), 3)},
        {"t": (0, 2)},
        ["u"],
        lambda p: p.diff("u", "t") - load(p),
        lambda s: rt.tabulated([0, 1, 2], s.noise)(0.5) - s.u(t=1),
        **options,
    )


RECORD = rt.tabulated([-1, 0.5, 1.5, 4], [0, 1, 0, 2])


@pytest.mark.parametrize(
    ("load", "knots"),
    [
        (lambda p: RECORD(p.t), [0.5, 1.5]),
        (lambda p: RECORD(3 - 2 * p.t), [0.75, 1.25]),
        (lambda p: RECORD((p.t + 1) / 4), [1]),
        (lambda p: rt.tabulated([0, 1, 2], p.noise)(p.t), [1]),
        (lambda p: RECORD(p.t - p.a) + RECORD(p.t + p.u) + RECORD(p.t**2), []),
    ],
)
def test_knots_are_the_breaks_and_those_of_tables_read_at_a_coordinate(load, knots):
    assert loaded(load, breaks={"t": [2, 0.1]}).knots["t"] == pytest.approx([0.1, *knots])


def test_a_table_must_cover_its_coordinate_but_for_its_last_step():
    with pytest.raises(ValueError, match="from 0 to 120 as t covers its range, but the table runs from -1 to 4"):
        loaded(lambda p: RECORD(60 * p.t))
    assert len(loaded(lambda p: rt.tabulated(np.arange(0, 2, 0.01), np.ones(200))(p.t)).knots["t"]) == 199
