"""`p.diff` of an expression, `breaks` and `periodic`, before any training."""

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.equations.flux_form import in_flux_form
from reliability_tf.equations.problem import lacks_conditions
from reliability_tf.equations.verification.equations import check_equations
from reliability_tf.equations.verification.found_breaks import for_networks

X = np.array([0.1, 0.4, 0.9])
CONDUCTIVITY = rt.tabulated([0, 400, 800], [54, 41, 27])


def stated(residual, fields=("u",), **options):
    inputs = {"a": rt.normal(mean=1, std=0.1), "noise": rt.iid(rt.normal(mean=0, std=1), 3)}
    return rt.PhysicsProblem(inputs, {"x": (0, 1)}, fields, residual, lambda s: 1 - s.u(x=0.5), **options)


def on_exponential(term):
    """For u = exp(2x), with a = 3."""
    values = {"x": tf.constant(X), "a": tf.constant(3 + 0 * X)}
    return term.residuals(values, ["x"], ["u"], lambda name, by: tf.constant(2 ** len(by) * np.exp(2 * X)))[0].numpy()


def computed_outside(p):
    k, slope = 1 + p.x, p.diff("u", "x")
    return p.diff(lambda _: k * slope, "x")


@pytest.mark.parametrize(
    ("residual", "expected"),
    [
        (lambda p: p.diff(lambda p: p.a * p.x * p.u**2, "x"), 3 * (1 + 4 * X) * np.exp(4 * X)),
        (lambda p: p.diff(lambda p: p.x * p.diff("u", "x"), "x", "x"), 8 * (1 + X) * np.exp(2 * X)),
        (lambda p: p.diff(lambda p: p.u * p.diff(lambda p: p.x * p.u, "x"), "x"), (6 + 8 * X) * np.exp(4 * X)),
        (computed_outside, (6 + 4 * X) * np.exp(2 * X)),
    ],
)
def test_the_chain_rule_gives_the_total_derivative(residual, expected):
    problem = stated(residual)
    assert on_exponential(problem.terms[0]) == pytest.approx(expected, rel=1e-12)
    assert in_flux_form(problem) is problem


def test_an_expression_may_be_differentiated_along_the_normal():
    start = rt.Condition({"x": 0}, lambda p: p.diff(lambda p: p.u**2, "normal"))
    problem = stated(lambda p: p.diff("u", "x"), conditions=[start])
    assert on_exponential(problem.terms[1]) == pytest.approx(-4 * np.exp(4 * X), rel=1e-12)


@pytest.mark.parametrize(
    "k",
    [
        lambda p: tf.where(tf.abs(p.x - 0.3) < 1e-7, p.a, 2.0),
        lambda p: 2 + tf.sign(p.x - 0.3),
        lambda p: 2 + tf.tanh(1e6 * (p.x - 0.3)),
        lambda p: rt.tabulated([0, 0.3, 0.3, 1], [1, 1, 5, 5])(p.x),
        lambda p: tf.where(p.u < 273, p.a, 2.0),
        lambda p: CONDUCTIVITY(p.u),
    ],
)
def test_an_expression_that_may_jump_becomes_a_field_and_passes_the_checks(k):
    problem = stated(lambda p: p.diff(lambda p: k(p) * p.diff("u", "x"), "x") + 1, breaks={"x": 0.3}, periodic=["x"])
    restated = in_flux_form(problem)
    assert restated.terms[0].uses - {("u", ())} == {("u", ("x",)), ("flux_1", ()), ("flux_1", ("x",))}
    assert (restated.breaks, restated.periodic) == ({"x": (0.3,)}, ("x",))
    assert "noise" not in restated.names_in_use
    check_equations(problem)


def test_jumps_at_fixed_places_become_breaks():
    def k(p):
        return 1e-9 * (1 + tf.cast(p.x > 0.2, p.x.dtype) + tf.cast(p.x > 0.7, p.x.dtype) + tf.sign(p.x - p.a / 2) / 2)

    problem = stated(lambda p: p.diff(lambda p: k(p) * p.diff("u", "x"), "x"), breaks={"x": [0.7, 0.9]})
    assert for_networks(problem).breaks == {"x": (0.2, 0.7, 0.9)}


def test_smooth_expressions_and_tables_pass_the_checks():
    def residual(p):
        load = rt.tabulated([0, 0.5, 1], p.noise)(p.x) + CONDUCTIVITY(p.u)
        return p.diff(lambda p: (1 + p.x + p.u**2) * p.diff("u", "x"), "x") + load

    check_equations(stated(residual))


def test_a_users_own_gradient_is_still_refused_beside_an_expression():
    def residual(p):
        return p.diff(lambda p: p.u**2, "x") + tf.gradients(p.x * p.u, p.x)[0]

    with pytest.raises(ValueError, match="Give the expression to"):
        check_equations(stated(residual))


def test_a_period_counts_as_conditions_and_a_transform_must_keep_it():
    def residual(p):
        return p.u - p.diff("u", "x", "x")

    assert lacks_conditions(stated(residual))
    assert not lacks_conditions(stated(residual, periodic=["x"]))
    check_equations(stated(residual, {"u": lambda p, net: tf.sin(2 * np.pi * p.x) * net}, periodic=["x"]))
    with pytest.raises(ValueError, match="another derivative of order 1"):
        check_equations(stated(residual, {"u": lambda p, net: p.x * (1 - p.x) * net}, periodic=["x"]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"breaks": [0.2]}, "must map coordinates"),
        ({"breaks": {"y": [0.2]}}, "'y'"),
        ({"breaks": {"x": [2]}}, "outside the domain"),
        ({"breaks": {"x": [np.nan]}}, "breaks"),
        ({"periodic": "x"}, "list of coordinates"),
        ({"periodic": ["y"]}, "'y'"),
        ({"conditions": [rt.Condition({"x": 0}, lambda p: p.diff(p.u**2, "x"))]}, "give a function"),
        ({"conditions": [rt.Condition({"x": 0}, lambda p: p.diff(lambda p: [p.u], "x"))]}, "one real tensor"),
        (
            {"conditions": [rt.Condition({"x": 0}, lambda p: p.u + p.diff(lambda p: tf.stop_gradient(p.x), "x"))]},
            "lost",
        ),
    ],
)
def test_bad_statements_are_refused(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        stated(lambda p: p.diff("u", "x"), **options)
