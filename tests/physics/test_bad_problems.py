import math

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"residual": lambda p: p.diff("u", "t") + p.K * p.u}, "asks for 'K'.*Did you mean 'k'"),
        ({"residual": lambda p: p.diff("u", "x")}, "asks for 'x', but the coordinates are 't'"),
        ({"residual": lambda p: p.diff("U", "t")}, "Did you mean 'u'"),
        ({"residual": lambda p: p.diff(p.u, "t")}, "takes names"),
        ({"residual": lambda p: tf.reduce_mean(p.u)}, r"shape \(\)"),
        ({"residual": lambda p: p.u[:, None] - p.k}, r"shape \(7, 7\)"),
        ({"residual": lambda p: p.u == p.k}, "a - b"),
        ({"residual": lambda p: p.k}, "none of the fields"),
        ({"residual": lambda p: np.sin(p.u)}, "TensorFlow operations"),
        ({"residual": lambda p: math.sin(p.u)}, "TensorFlow operations"),
        ({"residual": lambda p: p.u if p.t > 0 else -p.u}, "tf.where"),
        ({"residual": lambda p: p.u * tf.constant(2.0)}, "plain Python numbers"),
        ({"domain": {"t": (1, 1)}}, "empty interval"),
        ({"domain": {"t": (0, np.inf)}}, "finite"),
        ({"domain": {"k": (0, 1)}}, "names two things"),
        ({"domain": {"diff": (0, 1)}}, "reserved"),
        ({"fields": "u"}, "list of names"),
        ({"fields": ["u", "v"], "residual": lambda p: p.u + p.v}, "for 2 fields"),
        ({"fields": ["u", "v"]}, "does not use 'v'"),
        ({"fields": {"u": lambda p, net: p.x * net}}, "transform of 'u' asks for 'x'"),
        ({"limit_state": lambda s: s.u(t=2)}, r"t=2, outside the domain \(0, 1\)"),
        ({"limit_state": lambda s: s.u()}, "needs a value for 't'"),
        ({"limit_state": lambda s: s.u - 1}, r"as in s.u\(t=1\)"),
        ({"limit_state": lambda s: s.v(t=1)}, "asks for 'v'"),
        ({"limit_state": lambda s: s.u(t=1) < 1}, "booleans"),
        ({"conditions": [rt.Condition(at={"t": -1}, residual=lambda p: p.u)]}, "outside the domain"),
        ({"conditions": [rt.Condition(at={"x": 0}, residual=lambda p: p.u)]}, "asks for 'x'"),
    ],
)
def test_a_bad_problem_is_refused_when_it_is_made(cooling, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rt.PhysicsProblem(**{**cooling, **change})


@pytest.mark.parametrize(
    "options",
    [
        {"points": 0},
        {"points": 10**9},
        {"depth": 1.5},
        {"precision": "half"},
        {"scaling": {"x": (0, 1)}},
        {"learning_rate": -1},
    ],
)
def test_bad_options_are_refused(cooling, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        rt.pinn_ra(rt.PhysicsProblem(**cooling), **options)


def test_each_kind_of_method_names_its_kind_of_problem(cooling):
    with pytest.raises(TypeError, match=r"result\.surrogate"):
        rt.form(rt.PhysicsProblem(**cooling))
    with pytest.raises(TypeError, match=r"\.physics"):
        rt.pinn_ra(rt.catalog.decay())


def test_a_residual_that_is_nan_from_the_start_is_named(cooling, train):
    with pytest.raises(rt.ConvergenceError, match="residual is NaN or infinite before any training, at t="):
        train(rt.PhysicsProblem(**{**cooling, "residual": lambda p: tf.sqrt(p.u - 5)}))
