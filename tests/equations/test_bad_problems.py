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
        (
            {"conditions": [rt.Condition({"t": 0}, lambda p: p.u(t=1))]},
            r"conditions\[0\] .*p.u is .*value.*at= chooses",
        ),
        ({"residual": lambda p: p.u + p.diff("u", "t")(t=0)}, "at= chooses the place"),
        ({"residual": lambda p: p.u.diff("t")}, r'Write p.diff\("u", "t"\)'),
        ({"residual": lambda p: p.u - p.u.max()}, r"\.max, but it must be written with TensorFlow"),
        ({"residual": lambda p: p.u.numpy()}, "TensorFlow operations"),
        ({"residual": lambda p: p["u"]}, "by attribute"),
        ({"residual": lambda p: max(p.u, 0)}, "tf.maximum"),
        ({"residual": lambda p: p.u * float(p.k)}, "TensorFlow operations"),
        ({"residual": lambda p: p.u * np.interp(p.t, [0, 1], [1, 2])}, "TensorFlow operations"),
        ({"residual": lambda p: p.u * np.where(p.t < 0.5, 1, 2)}, "tf.where"),
        ({"residual": lambda p: p.u * tf.where(p.t < 0.5, 1.0, 2.0)}, "dtype from the first value"),
        ({"residual": lambda p: p.u * tf.where(p.t < 0.5, 1.0, p.k)}, "dtype from the first value"),
        ({"residual": lambda p: p.u * tf.maximum(0, p.t)}, "mixes integers .* first value"),
        ({"residual": lambda p: tf.gradients(p.u, p.t)[0] + p.u}, r'None.*write p.diff\("u", "t"\)'),
        ({"residual": lambda p: 2 * tf.gradients(p.u, p.t)[0]}, "None.*write p.diff"),
        ({"residual": lambda p: tf.gradients(p.u, p.t)}, "None.*write p.diff"),
        ({"residual": lambda p: tf.gradients(tf.gradients(p.u, p.t)[0], p.t)[0]}, "None.*write p.diff"),
        ({"fields": {"u": lambda p, net: 1 + p.t * net(p.t)}}, "transform of 'u' calls a value"),
        ({"limit_state": lambda s: s.u > 1}, "whole field"),
        ({"limit_state": lambda s: s.u[-1]}, "whole field"),
        ({"limit_state": lambda s: max(s.u)}, "whole field"),
        ({"limit_state": lambda s: np.exp(s.u)}, "whole field"),
        ({"limit_state": lambda s: s.u}, "whole field"),
        ({"limit_state": lambda s: np.max(s.u)}, r's.u.max\("t"\)'),
        ({"limit_state": lambda s: s.u(t=1).max()}, r'one number.*s.u.max\("t"\)'),
        ({"limit_state": lambda s: s.u(1)}, r"by name, as in s.u\(t="),
        ({"limit_state": lambda s: s.k(t=1)}, "already a value"),
        ({"limit_state": lambda s: s.diff("u", "t")}, r's.u.diff\("t"\)'),
        ({"limit_state": lambda s: s.u(t=s.t)}, "only p has"),
        ({"limit_state": lambda s: math.exp(s.u(t=1))}, "np.exp for math.exp"),
        ({"limit_state": lambda s: s.k if s.u(t=1) > 0 else -s.k}, "np.where for an if"),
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
    with pytest.raises((ValueError, TypeError, AttributeError), match=message):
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


def test_a_network_names_its_kind_of_problem():
    with pytest.raises(TypeError, match=r"\.physics"):
        rt.pinn_ra(rt.catalog.decay())


def test_a_residual_that_is_nan_from_the_start_is_named(cooling, train):
    with pytest.raises(rt.ConvergenceError, match="residual is NaN or infinite before any training, at t="):
        train(rt.PhysicsProblem(**{**cooling, "residual": lambda p: tf.sqrt(p.u - 5)}))


def test_evaluate_names_the_way_to_the_limit_state():
    problem = rt.catalog.decay().physics
    with pytest.raises(AttributeError, match=r"rt\.black_box\(problem\)\.evaluate"):
        problem.evaluate(Z=[0.0])
    with pytest.raises(AttributeError, match="has no attribute 'input'"):
        _ = problem.input
