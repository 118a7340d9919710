import numpy as np
import pytest
import tensorflow as tf
from scipy import optimize, stats

import reliability_tf as rt

UNIT = {"domain": (0, 1), "mean": 0, "std": 1, "correlation_length": 0.5}


def test_eigenvalues_of_the_exponential_kernel_match_their_closed_form():
    def characteristic(w):
        return (w**2 - 4) * np.sin(w) - 4 * w * np.cos(w)

    frequencies = np.array([optimize.brentq(characteristic, k * np.pi + 1e-6, (k + 1) * np.pi) for k in range(8)])
    assert rt.gaussian_field(**UNIT).eigenvalues[:8] == pytest.approx(4 / (frequencies**2 + 4), rel=1e-3)


def test_it_keeps_the_fewest_terms_for_the_variance_asked():
    field = rt.gaussian_field(**UNIT, variance=0.95)
    assert field.variance_captured >= 0.95 > rt.gaussian_field(**UNIT, terms=field.terms - 1).variance_captured


def test_the_covariance_in_two_dimensions():
    options = {"correlation_length": (1, 0.5), "kernel": "squared_exponential", "variance": 1 - 1e-7}
    field = rt.gaussian_field(domain=[(0, 2), (0, 1)], mean=0, std=3, **options)
    modes = field.modes([[0.3, 0.2], [1.3, 0.7]])
    assert modes @ modes.T == pytest.approx(9 * np.array([[1, np.exp(-1)], [np.exp(-1), 1]]), rel=1e-4)


def test_a_lognormal_field_has_the_moments_of_the_field_itself():
    field = rt.lognormal_field(
        domain=(0, 4), mean=10, cov=0.5, correlation_length=2, kernel="matern52", variance=0.9999
    )
    values = field(np.random.default_rng(0).standard_normal((400_000, field.terms)), [1, 3])
    assert values.mean(axis=0) == pytest.approx([10, 10], abs=0.032)  # four standard errors
    assert values.std(axis=0) == pytest.approx([5, 5], rel=0.01)
    assert np.corrcoef(values.T)[0, 1] == pytest.approx((1 + 5**0.5 + 5 / 3) * np.exp(-(5**0.5)), abs=0.008)


def test_a_field_as_an_input():
    field, x = rt.gaussian_field(**UNIT), (np.arange(200) + 0.5) / 200
    std_of_mean = np.sqrt(2 * 0.5 * (1 - 0.5 * (1 - np.exp(-2))))
    result = rt.form(rt.Problem({"q": field}, lambda q: 2 - field(q, x).mean(axis=1)))
    assert result.pf == pytest.approx(stats.norm.sf(2 / std_of_mean), rel=1e-3)


@pytest.mark.parametrize("make", [rt.gaussian_field, rt.lognormal_field])
@pytest.mark.parametrize(
    ("axes", "kernel", "tolerance"),
    [(1, "matern52", 1e-9), (1, "exponential", 1e-3), (2, "matern32", 1e-4), (3, "squared_exponential", 1e-4)],
)
def test_tensors_get_the_same_expansion(make, axes, kernel, tolerance):
    field = make(domain=[(1, 3), (0, 1), (-1, 0)][:axes], mean=4, std=1, correlation_length=1, kernel=kernel, terms=8)
    rng = np.random.default_rng(0)
    coefficients, points = rng.standard_normal((50, 8)), rng.uniform(*field.box.T, (50, axes))
    points[:2] = field.box.T
    expected = np.diag(field(coefficients, points[:, 0] if axes == 1 else points))
    assert field.at(coefficients, *points.T) == pytest.approx(expected, rel=1e-12)
    for dtype, rounding in ((tf.float64, 0), (tf.float32, 1e-5)):
        found = field.at(tf.constant(coefficients, dtype), *tf.unstack(tf.constant(points.T, dtype)))
        assert found.numpy() == pytest.approx(expected, rel=tolerance + rounding)


def test_a_tape_differentiates_a_field_under_xla():
    field, step = rt.gaussian_field(**UNIT, kernel="squared_exponential", terms=4), 1e-4
    coefficients, x = np.ones((3, 4)), np.array([0.2, 0.77, 1.01])

    @tf.function(jit_compile=True, autograph=False)
    def value_and_slope(x):
        with tf.GradientTape() as tape:
            tape.watch(x)
            value = field.at(tf.constant(coefficients), x)
        return value, tape.gradient(value, x)

    value, slope = value_and_slope(tf.constant(x))
    ahead, behind = (field(coefficients[0], x[:2] + shift) for shift in (step, -step))
    assert slope.numpy()[:2] == pytest.approx((ahead - behind) / (2 * step), rel=1e-6)
    assert np.isnan(value[2])
    with pytest.raises(TypeError, match=r"field\.at"):
        field(tf.constant(coefficients), tf.constant(x))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rt.gaussian_field(**{**UNIT, "domain": (1, 1)}), "empty interval"),
        (lambda: rt.gaussian_field(**UNIT, kernel="matern"), "Did you mean"),
        (lambda: rt.gaussian_field(**UNIT, kernel=lambda r: 1.0 * (r < 1)), "not positive definite"),
        (lambda: rt.gaussian_field(**UNIT, variance=4), "The scale is std="),
        (lambda: rt.gaussian_field(**{**UNIT, "correlation_length": 1e-5}), "limit"),
        (lambda: rt.gaussian_field(**UNIT, terms=3)(np.zeros((1, 3)), [2]), "outside"),
        (lambda: rt.gaussian_field(**UNIT, terms=3)([0.5], np.zeros((1, 3))), "its own input first"),
        (lambda: rt.gaussian_field(**UNIT, terms=3).at(np.zeros((1, 3)), 0.5, 0.5), "1 coordinate"),
    ],
)
def test_bad_fields_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
