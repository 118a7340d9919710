import numpy as np
import pytest
import tensorflow as tf
from scipy import interpolate

from reliability_tf.networks.spline import CubicSpline


def scipys(values, point, orders):
    for x, order in zip(point, orders, strict=True):
        values = interpolate.CubicSpline(np.linspace(-1, 1, len(values)), values)(x, order)
    return values[()]


@pytest.mark.parametrize("shape", [(4,), (7, 5), (6, 4, 9)])
def test_values_and_slopes_are_those_of_scipys_spline(shape):
    rng, spline = np.random.default_rng(0), CubicSpline(shape)
    values, points = rng.normal(size=shape), rng.uniform(-1, 1, (len(shape), 8))
    points[:, 0], points[:, 1] = -1, 1
    direction = rng.normal(size=points.shape)
    found, slopes = spline.along(spline.coefficients(tf.constant(values)), tf.constant(points), tf.constant(direction))
    gradients = [[scipys(values, point, axis) for point in points.T] for axis in np.eye(len(shape), dtype=int)]
    assert found.numpy() == pytest.approx([scipys(values, point, [0] * len(shape)) for point in points.T], abs=1e-10)
    assert slopes.numpy() == pytest.approx((direction * gradients).sum(axis=0), abs=1e-9)


def test_values_are_of_fourth_order_and_slopes_of_third():
    x = np.linspace(-1, 1, 2001)

    def errors(cells):
        spline = CubicSpline([cells + 1])
        coefficients = spline.coefficients(tf.exp(np.linspace(-1, 1, cells + 1)))
        found = spline.along(coefficients, tf.constant(x[None]), tf.ones((1, len(x)), tf.float64))
        return np.abs(np.array(found) - np.exp(x)).max(axis=1)

    assert np.log2(errors(32) / errors(64)) == pytest.approx([4, 3], abs=0.1)  # the next term is smaller by a cell


def test_gradients_pass_to_the_mesh():
    spline, values, point = CubicSpline([6]), tf.zeros(6, tf.float64), tf.constant([[0.3]], tf.float64)
    with tf.GradientTape() as tape:
        tape.watch(values)
        _, slope = spline.along(spline.coefficients(values), point, tf.ones_like(point))
    assert tape.gradient(slope, values).numpy() == pytest.approx(scipys(np.eye(6), [0.3], [1]), abs=1e-10)
