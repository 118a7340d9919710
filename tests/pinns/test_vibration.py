"""Modes of vibration, which least squares would damp unnoticed: finding them, and counting them in the interval."""

import numpy as np
import pytest
from scipy import stats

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


def rippled(radians):
    """A mass on a spring follows a ramp, and rings about it. At the end that adds 0.2% to its displacement."""
    return rt.PhysicsProblem(
        inputs={"a": stats.lognorm(0.3)},
        domain={"t": (0, 1)},
        fields=["x"],
        residual=lambda p: p.diff("x", "t", "t") / radians**2 + p.x - p.a * p.t,
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.x, p.diff("x", "t")])],
        limit_state=lambda s: np.exp(0.9) * (1 - np.sin(radians) / radians) - s.x(t=1),
    )


def test_a_small_fast_mode_of_an_ode_is_counted():
    """Without it, Pf would be 2% too low."""
    result = rt.pinn(rippled(2 * np.pi * 79.75), tolerance=0.02, progress=False, rng=0)
    assert result.converged
    assert result.interval[0] <= stats.norm.sf(3) <= result.interval[1]


@pytest.mark.parametrize(("cycles", "points"), [(2000.75, None), (79.75, 300)])
def test_a_mode_that_is_too_fast_to_follow_gives_no_interval(cycles, points):
    with pytest.warns(rt.ReliabilityWarning, match=r"too fast to follow.*rt\.estimate"):
        assert rt.pinn(rippled(2 * np.pi * cycles), points=points, progress=False, rng=0).interval == (0, 1)
