"""One problem written in many ways. Each method agrees with itself or refuses."""

import warnings
from functools import partial

import numpy as np
import pytest
import tensorflow as tf
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import reliability_tf as rt
from reliability_tf.equations.verification.equations import fault_of


def taped(function, by):
    with tf.GradientTape() as tape:
        tape.watch(by)
        value = function()
    return tape.gradient(value, by)


# Each gives (a u)' for the function a of p.
RIGHT = {
    "tf.gradients": lambda p, a: tf.gradients(a(p), p.x)[0] * p.u + a(p) * p.diff("u", "x"),
    "a tape": lambda p, a: taped(lambda: a(p), p.x) * p.u + a(p) * p.diff("u", "x"),
    "a tape on the field": lambda p, a: p.u * (a(p) - 1) / p.x + taped(lambda: a(p) * p.u, p.u) * p.diff("u", "x"),
}
WRONG = {
    "a partial tf.gradients": lambda p, a: tf.gradients(a(p) * p.u, p.x)[0],
    "a partial tape": lambda p, a: taped(lambda: a(p) * p.u, p.x),
    "neighbours": lambda p, a: (tf.roll(a(p) * p.u, 1, 0) - a(p) * p.u) / (tf.roll(p.x, 1, 0) - p.x),
    "a stopped slope": lambda p, a: taped(lambda: a(p), p.x) * p.u + a(p) * tf.stop_gradient(p.diff("u", "x")),
}
UNITS = st.sampled_from([1e11, 1e-9, 1e-3, 1.0, 1e6])
CHANGES = st.fixed_dictionaries(
    {
        "length": UNITS,
        "unit": UNITS,
        "factor": UNITS,
        "order": st.permutations(["idle", "limit", "q"]),
        "idle": st.booleans(),
        "built_in": st.booleans(),
    }
)


def stated(product=None, length=1.0, unit=1.0, factor=1.0, order=("q", "limit"), idle=False, built_in=True, jump=1):
    """k u'' - ((1 + x) u)' + q = 0, where k is 1 unless it is given a `jump`."""

    def a(p):
        return 1 + p.x / length

    def residual(p):
        transport = product(p, a) if product else p.u / length + a(p) * p.diff("u", "x")
        k = 1 + (jump - 1) * tf.cast(p.x > 0.4 * length, p.x.dtype)
        return factor * (k * length**2 * p.diff("u", "x", "x") - length * transport + p.q)

    inputs = {"q": stats.norm(10 * unit, unit), "limit": stats.norm(unit, 0.05 * unit), "idle": stats.expon()}
    return rt.PhysicsProblem(
        inputs={name: inputs[name] for name in order if idle or name != "idle"},
        domain={"x": (0, length)},
        fields={"u": (lambda p, net: unit * (a(p) - 1) * (2 - a(p)) * net) if built_in else None},
        residual=residual,
        conditions=[] if built_in else [rt.Condition({"x": end}, lambda p: p.u) for end in (0, length)],
        limit_state=lambda s: s.limit - s.u(x=0.25 * length),
    )


def exact_pf():
    """u is proportional to q, so the limit state is normal."""
    x = np.linspace(0, 1, 50)
    solution = integrate.solve_bvp(
        lambda x, y: [y[1], y[0] + (1 + x) * y[1] - 1], lambda a, b: [a[0], b[0]], x, np.zeros((2, 50)), tol=1e-8
    )
    each = solution.sol(0.25)[0]
    return stats.norm.sf((1 - 10 * each) / np.hypot(each, 0.05))


def few(count):
    """Without shrinking, since an example is costly."""
    return settings(max_examples=count, phases=[Phase.generate])


@few(6)
@given(CHANGES, st.sampled_from([*RIGHT, *WRONG]), st.sampled_from([1, 1.05]))
def test_what_is_refused_does_not_depend_on_units_or_order(changes, spelling, jump):
    fault = fault_of(stated({**RIGHT, **WRONG}[spelling], jump=jump, **changes))
    assert bool(fault) == (spelling in WRONG or jump != 1)


@few(2)
@given(CHANGES, st.sampled_from(list(RIGHT)))
def test_pinn_gives_one_answer(changes, spelling):
    result = rt.pinn(stated(RIGHT[spelling], **changes), tolerance=0.03, progress=False, rng=0)
    assert result.converged
    assert result.pf == pytest.approx(exact_pf(), rel=0.03)  # the tolerance that was asked for


SHORT = {
    "pinn_ra": {"rmsprop_iterations": 100, "lbfgs_iterations": 10},
    "at_pinn_ra": {"batch_size": 64, "epochs": 50, "anchors": 8},
}


@pytest.mark.parametrize("method", SHORT)
def test_the_papers_methods_take_the_same_steps(method, cooling, tmp_path):
    """They map t onto (-1, 1), so in float64 neither its unit nor the spelling may change more than the rounding."""
    unit, small = 1e-9, {"depth": 1, "width": 6, "points": 128, "learning_rate": 0.03, "sampling_tolerance": 0.05}
    restated = {
        "domain": {"t": (0, unit)},
        "fields": {"u": lambda p, net: 1 + p.t / unit * net},
        "residual": lambda p: unit * p.diff("u", "t") + tf.gradients(p.k * p.t, p.t)[0] * p.u,
        "limit_state": lambda s: s.u(t=unit) - 0.3,
    }
    train = partial(getattr(rt, method), **small, **SHORT[method], precision="float64", progress=False, rng=0)
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        plain, other = (train(rt.PhysicsProblem(**each)) for each in (cooling, {**cooling, **restated}))
    assert 0 < plain.pf < 1
    assert other.pf == pytest.approx(plain.pf, rel=1e-4)
    assert other.misfit == pytest.approx(plain.misfit, rel=1e-4)
    other.save(tmp_path / "model.npz")  # its fingerprint evaluates tf.gradients outside of training
    assert "no evidence of accuracy" in str(other).splitlines()[1]
