"""Telling a PDE that vibrates from one that does not, in whatever form it is written."""

import pytest

import reliability_tf as rt
from reliability_tf.pinns.gauss_newton.pointwise import Pointwise

EQUATIONS = {
    "a string": (True, "u", lambda p: p.diff("u", "t", "t") - p.k * p.diff("u", "x", "x")),
    "a string with its velocity": (
        True,
        "uv",
        lambda p: [p.diff("u", "t") - p.v, p.diff("v", "t") - p.k * p.diff("u", "x", "x")],
    ),
    "water hammer": (
        True,
        "uv",
        lambda p: [p.diff("u", "t") + 1e9 * p.k * p.diff("v", "x"), 1e3 * p.diff("v", "t") + p.diff("u", "x")],
    ),
    "shallow water": (
        True,
        "uv",
        lambda p: [p.diff("u", "t") + p.u * p.diff("v", "x"), p.diff("v", "t") + p.k * p.diff("u", "x")],
    ),
    "heat": (False, "u", lambda p: p.diff("u", "t") - p.k * p.diff("u", "x", "x")),
    "heat with its flux": (False, "uv", lambda p: [p.diff("u", "t") + p.diff("v", "x"), p.v + p.k * p.diff("u", "x")]),
    "transport with sorption": (
        False,
        "uv",
        lambda p: [p.diff("u", "t") + p.k * p.diff("u", "x") + p.u - p.v, p.diff("v", "t") + p.v - p.u],
    ),
    "two species that diffuse": (
        False,
        "uv",
        lambda p: [p.diff(a, "t") - p.k * p.diff(a, "x", "x") + p.u * p.v for a in "uv"],
    ),
}


@pytest.mark.parametrize("name", EQUATIONS)
def test_only_waves_vibrate(name):
    expected, fields, residual = EQUATIONS[name]
    problem = rt.PhysicsProblem(
        inputs={"k": rt.lognormal(mean=2, cov=0.1)},
        domain={"x": (0, 10), "t": (0, 3)},
        fields=list(fields),
        residual=residual,
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: p.u)],
        limit_state=lambda s: 1 - s.u(x=5, t=3),
    )
    assert Pointwise(problem).vibrates == expected
