"""The checks before training: each wrong way to write an equation is refused with its cause, and no right way is."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from scipy import interpolate, special

import reliability_tf as rt
from reliability_tf.equations.verification.batches import check_pointwise
from reliability_tf.equations.verification.differences import check_slopes
from reliability_tf.equations.verification.equations import check_equations
from reliability_tf.equations.verification.trial import Trial

TABLE = np.linspace(1, 2, 1001) ** 2


def held(**at):
    return rt.Condition(at=at, residual=lambda p: p.u)


def bar(residual=lambda p: curvature(p) + p.q, **changes):
    arguments = {
        "inputs": {"q": rt.normal(mean=10, std=1), "a": rt.uniform(0.3, 0.6), "z": rt.iid(rt.uniform(0, 1), 3)},
        "domain": {"x": (0, 1)},
        "fields": ["u"],
        "limit_state": lambda s: 1 - s.u(x=0.25),
    }
    return {**arguments, "residual": residual, **changes}


def slab(residual, second="t", **changes):
    arguments = {"domain": {"x": (0, 1), second: (0, 1)}, "limit_state": lambda s: 1 - s.u(x=0.5, **{second: 0.5})}
    return bar(residual, **{**arguments, **changes})


def in_time(residual, name="t"):
    at_rest = rt.Condition(at={name: 0}, residual=lambda p: [p.u, p.diff("u", name) - 1])
    return bar(residual, domain={name: (0, 1)}, conditions=[at_rest], limit_state=lambda s: 1 - s.u(**{name: 1}))


def shaped(transform, **changes):
    return bar(fields={"u": transform}, **changes)


def curvature(p):
    return p.diff("u", "x", "x")


def bubble(p):
    return p.x * (1 - p.x)


def step(where, ratio=30.0):
    return 1 + (ratio - 1) * tf.cast(where, tf.float64)


def layers(p, where=None, ratio=30.0):
    return tf.cast(step(p.x < 0.4 if where is None else where, ratio), p.x.dtype)


def taped(function, by):
    with tf.GradientTape() as tape:
        tape.watch(by)
        value = function()
    return tape.gradient(value, by)


def forward(function, by):
    with tf.autodiff.ForwardAccumulator(by, tf.ones_like(by)) as accumulator:
        value = function()
    return accumulator.jvp(value)


def read_before_the_tape(p):
    x, u = p.x, p.u
    return curvature(p) - taped(lambda: (1 + x) * u, x) + p.q


def unconnected(p):
    x, slope = p.x, p.diff("u", "x")
    with tf.GradientTape() as tape:
        tape.watch(x)
        flux = p.q * slope
    return tape.gradient(flux, x, unconnected_gradients="zero") + slope


@tf.function
def compiled_divergence(x, u):
    return tf.gradients((1 + x) * u, x)[0]


def in_numpy(function, value):
    return tf.ensure_shape(tf.numpy_function(function, [value], value.dtype), value.shape)


def in_python(function, value):
    return tf.ensure_shape(tf.py_function(function, [value], value.dtype), value.shape)


def looked_up(share, table=TABLE):
    index = tf.cast(tf.clip_by_value(share, 0, 1) * (len(table) - 1), tf.int32)
    return tf.gather(tf.constant(table, share.dtype), index)


def interpolated(share):
    cells = len(TABLE) - 1
    start = tf.floor(tf.clip_by_value(share * cells, 0, cells - 1))
    low, high = (tf.gather(tf.constant(TABLE, share.dtype), tf.cast(start, tf.int32) + end) for end in (0, 1))
    return low + (high - low) * (share * cells - start)


def through_float32(value):
    return tf.cast(tf.exp(tf.cast(value, tf.float32)), value.dtype)


PARTIAL, LOST, MIXED, RANDOM = "holds .* p.diff", "loses .*stop_gradient", "mixes the", "draw random numbers"
FLUX = "no unique solution.*flux form"
WRONG = {
    "tf.gradients": (bar(lambda p: curvature(p) - tf.gradients((1 + p.x) * p.u, p.x)[0] + p.q), PARTIAL),
    "of a sum": (bar(lambda p: curvature(p) - tf.gradients(p.x + p.u, p.x)[0]), PARTIAL),
    "of a derivative": (bar(lambda p: tf.gradients((1 + p.x) * p.diff("u", "x"), p.x)[0] + p.q), PARTIAL),
    "a tape": (bar(lambda p: curvature(p) - taped(lambda: p.x * p.u, p.x)), PARTIAL),
    "a tape on a sum": (bar(lambda p: curvature(p) - taped(lambda: p.x + p.u, p.x)), PARTIAL),
    "read before the tape": (bar(read_before_the_tape), PARTIAL),
    "an unconnected tape": (bar(unconnected), PARTIAL),
    "forward": (bar(lambda p: curvature(p) - forward(lambda: p.x * p.u, p.x)), PARTIAL),
    "a compiled helper": (bar(lambda p: curvature(p) - compiled_divergence(p.x, p.u)), PARTIAL),
    "Euler-Lagrange": (
        bar(lambda p: taped(lambda: taped(lambda: p.x * p.diff("u", "x") ** 2, p.diff("u", "x")), p.x) + p.q),
        PARTIAL,
    ),
    "zero for None": (
        bar(lambda p: curvature(p) + tf.gradients(p.u, p.x, unconnected_gradients="zero")[0]),
        PARTIAL,
    ),
    "a tiny term": (bar(lambda p: 1e11 * curvature(p) - 1e-9 * tf.gradients(p.x * p.u, p.x)[0]), PARTIAL),
    "in a condition": (
        bar(conditions=[held(x=0), rt.Condition({"x": 1}, lambda p: tf.gradients(p.x * p.u, p.x)[0])]),
        r"conditions\[1\] .*" + PARTIAL,
    ),
    "in a transform": (shaped(lambda p, net: bubble(p) * tf.gradients(p.x * net, p.x)[0]), "holds net"),
    "through NumPy": (bar(lambda p: curvature(p) + tf.gradients(p.x + in_numpy(np.sin, p.x), p.x)[0]), LOST),
    "a stopped field": (bar(lambda p: curvature(p) - tf.stop_gradient(p.u) * p.u), LOST),
    "a field in NumPy": (bar(lambda p: curvature(p) - in_numpy(np.tanh, p.u)), LOST),
    "a bounded table": (bar(lambda p: in_numpy(interpolate.interp1d([1e3, 2e3], [1, 2]), p.u) + curvature(p)), LOST),
    "a field in Python": (bar(lambda p: curvature(p) - in_python(lambda u: np.tanh(u.numpy()), p.u)), LOST),
    "a rounded field": (bar(lambda p: curvature(p) - tf.round(p.u * 100) / 100), LOST),
    "a table of a field": (bar(lambda p: curvature(p) - looked_up(p.u)), LOST),
    "a stopped coordinate": (shaped(lambda p, net: tf.stop_gradient(bubble(p)) * net), LOST),
    "a stopped net": (shaped(lambda p, net: bubble(p) * (net + tf.stop_gradient(net))), "by net"),
    "a NumPy lift": (shaped(lambda p, net: 293 + 1e-3 * in_numpy(special.erf, p.x) + bubble(p) * net), LOST),
    "a fine table": (shaped(lambda p, net: looked_up(p.x) + bubble(p) * net), LOST),
    "a coarse table": (shaped(lambda p, net: looked_up(p.x, TABLE[::200]) + bubble(p) * net), "jumps at x="),
    "a small step on an offset": (shaped(lambda p, net: 1e3 + layers(p, ratio=1.5) + bubble(p) * net), "x=0.4"),
    "a kink": (shaped(lambda p, net: tf.minimum(p.x, 1 - p.x) * net), "kink at x=0.5"),
    "a rough initial state": (
        slab(lambda p: p.diff("u", "t") - curvature(p), fields={"u": lambda p, net: tf.abs(p.x - 0.3) + p.t * net}),
        "kink at x=0.3",
    ),
    "lost for the limit state": (
        slab(
            lambda p: p.diff("u", "t") + p.u,
            fields={"u": lambda p, net: in_numpy(np.sin, p.x) + p.t * net},
            limit_state=lambda s: s.u.diff("x")(x=0.5, t=1),
        ),
        LOST,
    ),
    "a mean": (bar(lambda p: curvature(p) + tf.reduce_mean(p.u)), MIXED),
    "a mean of an input": (bar(lambda p: 1e11 * curvature(p) + 1e-9 * tf.reduce_mean(p.q)), MIXED),
    "a maximum": (bar(lambda p: curvature(p) + p.x / tf.reduce_max(p.x)), MIXED),
    "a forgotten axis": (bar(lambda p: curvature(p) + tf.reduce_sum(p.z)), MIXED),
    "cumsum": (bar(lambda p: curvature(p) + 1e-9 * tf.cumsum(p.u)), MIXED),
    "neighbours": (bar(lambda p: curvature(p) + (tf.roll(p.u, 1, 0) - p.u) / (tf.roll(p.x, 1, 0) - p.x)), MIXED),
    "the first point": (bar(lambda p: curvature(p) + p.x[0]), MIXED),
    "a broadcast": (bar(lambda p: curvature(p) + tf.reduce_mean(p.x[:, None] * p.q, axis=1)), MIXED),
    "the batch's size": (bar(lambda p: curvature(p) + p.q / tf.cast(tf.size(p.x), p.x.dtype)), MIXED),
    "a mixing transform": (shaped(lambda p, net: bubble(p) * (net - tf.reduce_mean(net))), MIXED),
    "a mixing condition": (bar(conditions=[held(x=0), rt.Condition({"x": 1}, lambda p: p.u - p.q[0])]), MIXED),
    "noise": (bar(lambda p: curvature(p) + tf.random.normal(tf.shape(p.x), dtype=p.x.dtype)), RANDOM),
    "NumPy's noise": (bar(lambda p: curvature(p) + np.random.default_rng().lognormal(sigma=5)), RANDOM),
    "a peak over samples": (bar(limit_state=lambda s: 1e9 * s.q - np.max(s.u(x=0.5))), "mixes the samples"),
    "a mean input": (bar(limit_state=lambda s: 1e-9 * s.q.mean() - s.u(x=0.5)), "mixes the samples"),
    "a noisy limit state": (bar(limit_state=lambda s: s.u(x=0.5) + np.random.default_rng().random(len(s.q))), RANDOM),
    "two layers": (
        bar(lambda p: layers(p) * curvature(p), conditions=[held(x=0), held(x=1)]),
        "jumps at x=0.4.*" + FLUX,
    ),
    "freezing at 0": (bar(lambda p: layers(p, p.u > 0) * curvature(p)), "jumps at u=0\\."),
    "a source": (bar(lambda p: layers(p, ratio=1.02) * tf.exp(3 * p.x) * curvature(p) + p.q), FLUX),
    "two branches": (bar(lambda p: tf.where(p.x < 0.4, curvature(p), 2 * curvature(p))), FLUX),
    "a random place": (bar(lambda p: layers(p, p.x < p.a) * curvature(p)), FLUX),
    "only in a tail": (bar(lambda p: layers(p, (p.q > 14) & (p.x > 0.5)) * curvature(p)), FLUX),
    "a thin layer": (bar(lambda p: layers(p, tf.abs(p.x - 0.7) < 2e-4) * curvature(p)), FLUX),
    "a coating": (bar(lambda p: layers(p, p.x > 0.9995) * curvature(p)), FLUX),
    "a melting point": (bar(lambda p: layers(p, p.u > 273) * curvature(p)), "jumps at u=273.*" + FLUX),
    "with the slope of k": (
        bar(lambda p: (k := layers(p) * (1 + p.x)) * curvature(p) + tf.gradients(k, p.x)[0] * p.diff("u", "x")),
        FLUX,
    ),
    "both conditions on one face": (in_time(lambda p: layers(p) * curvature(p), "x"), FLUX),
    "a cylinder": (bar(lambda p: layers(p) * (curvature(p) + p.diff("u", "x") / p.x), conditions=[held(x=1)]), FLUX),
    "a time term": (slab(lambda p: p.diff("u", "t") - layers(p) * curvature(p)), FLUX),
    "an inclusion": (
        slab(
            lambda p: layers(p, (p.x - 0.5) ** 2 + (p.y - 0.3) ** 2 < 1e-3) * (curvature(p) + p.diff("u", *"yy")), "y"
        ),
        FLUX,
    ),
    "layers that yield": (bar(lambda p: tf.clip_by_value(layers(p) * curvature(p), -20, 20) + p.q), FLUX),
    "layers under a huge source": (bar(lambda p: layers(p) * curvature(p) + 1e18), FLUX),
    "a stepped beam": (bar(lambda p: layers(p) * p.diff("u", *"xxxx") - p.q), FLUX + ".*moment and shear"),
    "heated by a reaction": (
        bar(lambda p: [layers(p) * curvature(p) + p.c, p.diff("c", "x", "x") - p.c], fields=["u", "c"]),
        FLUX,
    ),
}

CLAMPED = rt.Condition(at={"x": 0}, residual=lambda p: [p.u, p.diff("u", "x")])
L_SHAPE = rt.polygon([(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)])
RIGHT = {
    "tf.gradients of coordinates": bar(lambda p: curvature(p) + tf.gradients(p.q * p.x**2, p.x)[0] * p.u),
    "a tape on coordinates": bar(lambda p: curvature(p) + taped(lambda: tf.sin(p.a * p.x), p.x) * p.u),
    "forward on coordinates": bar(lambda p: curvature(p) + forward(lambda: tf.sin(p.x), p.x) * p.u),
    "a force from a potential": bar(lambda p: curvature(p) - taped(lambda: (1 + p.x) * p.u**4, p.u)),
    "the same by tf.gradients": bar(lambda p: curvature(p) - tf.gradients(tf.exp(p.x) * p.u**4, p.u)[0]),
    "a load from NumPy": bar(lambda p: curvature(p) + in_numpy(special.erf, p.x) + looked_up(p.x)),
    "TensorFlow in Python": bar(lambda p: curvature(p) - in_python(tf.tanh, p.u)),
    "an interpolated table": bar(lambda p: interpolated(p.x) * curvature(p) - interpolated(p.u)),
    "float32": bar(lambda p: through_float32(p.x) * curvature(p) - through_float32(p.u) + 1),
    "a float32 transform": shaped(lambda p, net: through_float32(p.x) - 1 + bubble(p) * through_float32(net)),
    "friction and a stop": in_time(lambda p: p.diff("u", *"tt") + tf.sign(p.diff("u", "t")) + tf.nn.relu(p.u - 1)),
    "a wrapped angle": in_time(lambda p: p.diff("u", *"tt") + tf.math.floormod(p.u, 2 * np.pi)),
    "cancellation": bar(lambda p: (1 - tf.tanh(p.u)) * curvature(p) + (293 + p.u) ** 4 - 293.0**4),
    "Arrhenius": bar(lambda p: tf.exp(-8e3 / p.u) * curvature(p) + tf.sqrt(p.u) * tf.math.log(p.u)),
    "a vector input": bar(lambda p: curvature(p) + tf.reduce_sum(tf.cumsum(p.z, axis=1) * p.x[:, None], axis=1)),
    "a static shape": bar(lambda p: curvature(p) + tf.ones(p.x.shape, p.x.dtype)),
    "a fixed coordinate": bar(conditions=[held(x=0), rt.Condition({"x": 1}, lambda p: p.u - p.x[0])]),
    "an unused part": bar(lambda p: [curvature(p) * p.x, p.q * p.diff("u", "x")][0]),
    "a flat lift": shaped(lambda p, net: tf.sin(p.x) ** 2 + tf.cos(p.x) ** 2 + (p.x + 1) ** 2 - p.x * p.x + net),
    "a sharp front": shaped(lambda p, net: tf.tanh((p.x - 0.5) * 1e4) + tf.sqrt(p.x) * tf.nn.relu(net)),
    "rough across the derivative": slab(
        lambda p: p.diff("u", "t") + p.u, fields={"u": lambda p, net: looked_up(p.x) + p.t * net}
    ),
    "a kink at first order": shaped(lambda p, net: tf.minimum(p.x, 0.5) * net, residual=lambda p: p.diff("u", "x")),
    "a cut outside the shape": bar(
        lambda p: curvature(p) + p.diff("u", "y", "y"),
        domain={("x", "y"): L_SHAPE},
        fields={"u": lambda p, net: tf.atan2(p.x + p.y, p.y - p.x) + net},
        conditions=[],
        limit_state=lambda s: s.u(x=0.5, y=0.5),
    ),
    "peaks and roots": bar(limit_state=lambda s: s.u.max("x") - s.u.root("x") + s.z.max(axis=1)),
    "the flux form": bar(lambda p: [p.f + layers(p) * p.diff("u", "x"), p.diff("f", "x")], fields=["u", "f"]),
    "a jump in a load": bar(lambda p: (1 + p.x) * curvature(p) + layers(p, p.x < p.a) * (p.q - p.u)),
    "a jump in heat capacity": slab(lambda p: layers(p) * p.diff("u", "t") - curvature(p)),
    "a jump in density": slab(lambda p: layers(p) * p.diff("u", "t", "t") - curvature(p)),
    "a change in time": slab(lambda p: p.diff("u", "t") - layers(p, p.t < 0.5) * curvature(p)),
    "a jump in mass": in_time(lambda p: tf.where(p.t < 0.5, p.q, p.a) * p.diff("u", *"tt") + p.u),
    "time by another name": in_time(lambda p: tf.where(p.age < 0.5, p.q, p.a) * p.diff("u", "age", "age"), "age"),
    "a jump in axial force": bar(lambda p: p.diff("u", *"xxxx") + layers(p) * curvature(p) - p.q),
    "a pole and a kink": bar(lambda p: (1 / (p.x - 0.5) ** 2 + tf.abs(p.x - 0.3)) * curvature(p)),
    "contact": bar(lambda p: tf.minimum(p.q / 100 - curvature(p), p.u - 8 * bubble(p) + 1)),
    "a tapered beam that yields": bar(lambda p: tf.clip_by_value((1 + 2 * p.x) * curvature(p), -1, 1) + curvature(p)),
    "a fit whose branches nearly meet": bar(lambda p: tf.where(p.u < 800, 54 - 0.0333 * p.u, 27.3) * curvature(p)),
    "a load with no gradient": bar(
        lambda p: curvature(p) + (293 + p.u) ** 4 - 293.0**4 + p.u - tf.truncatemod(p.x, 0.3)
    ),
    "moment and curvature": bar(
        lambda p: [layers(p) * curvature(p) + p.M, p.diff("M", "x", "x") + p.q], fields=["u", "M"]
    ),
    "a stepped cantilever": bar(lambda p: layers(p) * curvature(p) - p.q * (1 - p.x), conditions=[CLAMPED]),
    "the same, built in": shaped(lambda p, net: p.x**2 * net, residual=lambda p: layers(p) * curvature(p) - p.q),
    "a field for each layer": bar(
        lambda p: [layers(p, p.x > 0.4, 0) * curvature(p), layers(p, ratio=0) * p.diff("v", "x", "x")],
        fields=["u", "v"],
        conditions=[rt.Condition({"x": 0.4}, lambda p: [p.u - p.v, p.diff("u", "x") - 30 * p.diff("v", "x")])],
    ),
}


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_equation_is_refused_with_its_cause(case):
    arguments, cause = WRONG[case]
    with pytest.raises(ValueError, match=cause):
        check_equations(rt.PhysicsProblem(**arguments))


@pytest.mark.parametrize("case", RIGHT)
def test_a_right_equation_is_not_refused(case):
    check_equations(rt.PhysicsProblem(**RIGHT[case]))


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[2] / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_no_example_is_refused(path):
    check_equations(runpy.run_path(str(path))["problem"])


@pytest.mark.parametrize("method", ["pinn", "pinn_ra", "at_pinn_ra"])
def test_every_method_checks_before_it_trains(method):
    with pytest.raises(ValueError, match=PARTIAL):
        getattr(rt, method)(rt.PhysicsProblem(**WRONG["tf.gradients"][0]), progress=False)


def test_another_limit_state_is_checked_too(cooled):
    with pytest.raises(ValueError, match="mixes the samples"):
        cooled.sweep(lambda s, limit: s.u(t=1) - limit * s.k.mean(), [0.3])


def test_a_saved_model_opens_but_is_not_converged_if_its_problem_is_refused(cooled, cooling, tmp_path):
    cooled.save(tmp_path / "model.npz")
    stopped = {**cooling, "residual": lambda p: p.diff("u", "t") + p.k * tf.stop_gradient(p.u)}
    with pytest.warns(rt.ReliabilityWarning, match=LOST):
        loaded = rt.load(tmp_path / "model.npz", rt.PhysicsProblem(**stopped))
    assert (loaded.converged, loaded.interval) == (False, (0, 1))
    assert loaded.network_pf == pytest.approx(cooled.network_pf)


def test_a_plain_function_of_p_can_be_checked():
    batch = {"t": np.linspace(0, 1, 48), "k": np.linspace(1, 2, 48)}
    right, wrong = (
        Trial.of_points("velocity", function, batch, "t")
        for function in (lambda p: p.k * p.t, lambda p: tf.stop_gradient(p.t) * tf.reduce_mean(p.k))
    )
    check_pointwise(right)
    check_slopes(right, {"t": (0, 1)})
    with pytest.raises(ValueError, match="velocity mixes the points"):
        check_pointwise(wrong)
    with pytest.raises(ValueError, match=r"velocity loses its derivative by p\.t"):
        check_slopes(wrong, {"t": (0, 1)})
