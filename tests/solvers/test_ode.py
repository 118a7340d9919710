"""The marching solver against manufactured solutions, closed forms and SciPy's integrators.

Level k controls errors to 1e-3 / 30**k of each field's size. Unless a test says otherwise, it allows ten times that,
since the errors of the steps add up.
"""

import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg

import reliability_tf as rt
from reliability_tf.solvers.formulation import Formulation
from reliability_tf.solvers.ode.controller import Settings
from reliability_tf.solvers.ode.matrices import inverse
from reliability_tf.solvers.ode.scheme import InitialValueProblem
from reliability_tf.solvers.scheme import TooLarge

NEAR_ONE = {"a": rt.lognormal(mean=1, std=0.1)}
A = np.array([0.8, 1.0, 1.3])


def solver(fields, residual, initial, span, inputs=NEAR_ONE):
    conditions = [rt.Condition(at={"t": span[0]}, residual=initial)] if initial else []
    problem = rt.PhysicsProblem(
        inputs, {"t": span}, fields, residual, lambda s: getattr(s, fields[0])(t=span[1]), conditions=conditions
    )
    return InitialValueProblem(Formulation(problem))


def solved(problem, level, **samples):
    solution, failures = problem.level(level).solve(samples or {"a": A})
    assert not failures
    return solution


def allowed(level):
    return 1e-2 / 30**level


def d(p, field, order=1):
    return p.diff(field, *"t" * order)


@pytest.fixture
def uncompiled(monkeypatch):
    """The same steps as a plain graph, which saves seconds on a short march."""
    monkeypatch.setattr("reliability_tf.solvers.ode.marching.MOST_UNROLLED", 0)


@pytest.fixture(scope="module")
def manufactured():
    """Of mixed order, and implicit in v'. The solution is u = sin(at), v = exp(-t) and z = uv."""

    def residual(p):
        u, v = tf.sin(p.a * p.t), tf.exp(-p.t)
        return [
            d(p, "u", 3) + p.v * d(p, "u") + p.z - (v - p.a**2) * p.a * tf.cos(p.a * p.t) - u * v,
            d(p, "v") + d(p, "v") ** 3 + p.u**2 + p.v - (u**2 - v**3),
            p.z - p.u * p.v,
        ]

    return solver(["u", "v", "z"], residual, lambda p: [p.u, d(p, "u") - p.a, d(p, "u", 2), p.v - 1], (0, 4))


def test_equal_steps_converge_at_fifth_order_at_their_ends_and_as_designed_between(manufactured):
    errors = []
    for steps in (16, 32):
        s = manufactured.solve({"a": A}, Settings(1e-9, 4 / steps, 1e4, weight=0)).solution
        between = np.array(
            [[s.v(t=t) - np.exp(-t), s.z(t=t) - np.sin(A * t) * np.exp(-t)] for t in np.linspace(1, 4, 200)]
        )
        errors.append([np.abs(s.u(t=4) - np.sin(4 * A)).max(), *np.abs(between).max(axis=(0, 2))])
    # Half an order tells each from its neighbours.
    assert np.log2(np.divide(*errors)) == pytest.approx([5, 4, 3], abs=0.5)


@pytest.mark.parametrize("level", [0, 2, 4, 6])
def test_each_level_meets_its_tolerance_at_times_that_differ_by_sample(manufactured, level):
    s, t = solved(manufactured, level), np.array([0.0, 1.7, 3.9])
    found = [s.u(t=t), s.u.diff("t")(t=t), s.u.diff("t", "t")(t=t), s.v(t=t), s.z(t=t)]
    exact = [np.sin(A * t), A * np.cos(A * t), -(A**2) * np.sin(A * t), np.exp(-t), np.sin(A * t) * np.exp(-t)]
    assert np.array(found) == pytest.approx(np.array(exact), abs=allowed(level))


def test_what_is_out_of_reach_is_refused(manufactured):
    with pytest.raises(TooLarge, match="rounding"):
        manufactured.level(7)
    with pytest.raises(ValueError, match="at most two derivatives beyond"):
        solved(manufactured, 0).z.diff("t", "t", "t")(t=1)


@pytest.fixture(scope="module")
def resonator():
    """Picometres and microseconds: x = 1e-12 (1 - cos ωt) with ω = 1e8 a, for about 30 cycles."""
    return solver(
        ["x"], lambda p: d(p, "x", 2) + (1e8 * p.a) ** 2 * (p.x - 1e-12), lambda p: [p.x, d(p, "x")], (0, 2e-6)
    )


def test_peaks_integrals_and_roots_in_small_units(resonator):
    s, omega, tolerance = solved(resonator, 2), 1e8 * A, allowed(2)
    velocity, phase = s.x.diff("t"), omega * 2e-6
    assert s.x.max("t") * 1e12 == pytest.approx(2, rel=tolerance)
    assert s.x.max("t", (0, 1e-8)) * 1e12 == pytest.approx(1 - np.cos(A), rel=tolerance)
    assert s.x.min("t", (1e-8, 2e-8)) * 1e12 == pytest.approx(1 - np.cos(A), rel=tolerance)
    assert velocity.min("t") * 1e12 == pytest.approx(-omega, rel=tolerance)
    assert abs(velocity).max("t", (1e-6, 2e-6)) * 1e12 == pytest.approx(omega, rel=tolerance)
    assert not abs(velocity).min("t", (1e-6, 2e-6)).any()
    assert s.x.integral("t") * 1e12 * omega == pytest.approx(phase - np.sin(phase), rel=tolerance)
    travel = 2 * (phase // np.pi) + 1 - np.cos(phase % np.pi)
    assert abs(velocity).integral("t") * 1e12 == pytest.approx(travel, rel=tolerance)
    assert velocity.root("t") * omega == pytest.approx(np.pi, rel=tolerance)
    assert np.isnan(velocity.root("t", (0, 1e-8))).all()


def test_a_sample_does_not_depend_on_its_batch(resonator):
    a = np.random.default_rng(0).lognormal(0, 0.7, 600)  # so spread that the slowest are regrouped
    some = np.argsort(a)[[0, 300, -2, -1]]
    whole, alone = solved(resonator, 0, a=a).x, solved(resonator, 0, a=a[some]).x
    for read in (lambda x: x(t=1.9e-6), lambda x: x.max("t"), lambda x: x.integral("t") * 1e6):
        assert read(whole)[some] * 1e12 == pytest.approx(read(alone) * 1e12, abs=1e-9)  # rounding, over 1,000 steps


def test_stiff_kinetics_match_scipy_over_a_long_time():
    def rates(k, a, b, c):
        return [-0.04 * k * a + 1e4 * b * c, 0.04 * k * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2]

    def residual(p):
        return [d(p, name) - rate for name, rate in zip("xyz", rates(p.a, p.x, p.y, p.z), strict=True)]

    problem, times = solver(["x", "y", "z"], residual, lambda p: [p.x - 1, p.y, p.z], (0, 1e9)), [1e-3, 40, 1e7]
    for level in (0, 2):
        s = solved(problem, level)
        for row, k in enumerate(A):
            reference = integrate.solve_ivp(
                lambda _, y, k=k: rates(k, *y), (0, 1e7), [1, 0, 0], "LSODA", times, rtol=1e-10, atol=1e-20
            )
            found = np.array([[field(t=t)[row] for t in times] for field in (s.x, s.y, s.z)])
            assert found == pytest.approx(reference.y, rel=allowed(level), abs=0)


@pytest.mark.usefixtures("uncompiled")
def test_hysteresis_matches_scipy():
    def rates(a, load, x, v, z):
        return v, 2 * a * load - 0.1 * v - 0.4 * x - 3.6 * z, v - 2 * abs(v) * z - v * abs(z)

    def residual(p):
        _, acceleration, slip = rates(p.a, tf.sin(1.5 * p.t), p.x, d(p, "x"), p.z)
        return [d(p, "x", 2) - acceleration, d(p, "z") - slip]

    s = solved(solver(["x", "z"], residual, lambda p: [p.x, d(p, "x"), p.z], (0, 10)), 2)
    reference = integrate.solve_ivp(
        lambda t, y: rates(A[2], np.sin(1.5 * t), *y),
        (0, 10),
        [0, 0, 0],
        events=lambda _, y: y[1],
        rtol=1e-10,
        atol=1e-12,
    )
    assert abs(s.x).max("t")[2] == pytest.approx(np.abs(reference.y_events[0][:, 0]).max(), rel=allowed(2))


@pytest.mark.usefixtures("uncompiled")
def test_no_step_swallows_an_impact():
    def residual(p):
        return d(p, "x", 2) + 10 + 1e6 * tf.minimum(p.x, 0)

    heights = np.linspace(0.7, 1.4, 32)
    s = solved(solver(["x"], residual, lambda p: [p.x - p.a, d(p, "x")], (0, 1.2)), 0, a=heights)
    assert -s.x.min("t") == pytest.approx(1e-5 + np.sqrt(1e-10 + 2e-5 * heights), rel=allowed(0))  # by the energy
    assert s.x.max("t", (0.6, 1.2))[:8] == pytest.approx(heights[:8], rel=allowed(0))


@pytest.mark.usefixtures("uncompiled")
def test_a_pulse_whose_end_is_random_leaves_no_overshoot_in_the_acceleration():
    def residual(p):
        return d(p, "x", 2) - tf.cast(p.t < p.a, p.t.dtype)

    s = solved(solver(["x"], residual, lambda p: [p.x, d(p, "x")], (0, 3)), 2)
    assert s.x(t=3) == pytest.approx(A * (3 - A / 2), rel=allowed(2))
    acceleration = s.x.diff("t", "t")
    assert [*acceleration.min("t"), *acceleration.max("t")] == pytest.approx([0, 0, 0, 1, 1, 1], abs=allowed(2))


def test_a_random_record_is_integrated_exactly():
    times, record = np.linspace(5, 7, 1001), np.random.default_rng(0).normal(size=(3, 1001))
    inputs = {"noise": rt.iid(rt.normal(mean=0, std=1), 1001)}
    problem = solver(["x"], lambda p: d(p, "x") - rt.tabulated(times, p.noise)(p.t), lambda p: p.x, (5, 7), inputs)
    # Steps end at the knots, so what is left is the margin that keeps the nodes off them.
    assert solved(problem, 0, noise=record).x(t=7) == pytest.approx(np.trapezoid(record, times), abs=1e-7)


@pytest.mark.usefixtures("uncompiled")
def test_a_coefficient_may_be_infinite_at_the_start():
    def lane_emden(p):
        return d(p, "u", 2) + 2 / p.t * d(p, "u") + p.a * p.u**5

    s = solved(solver(["u"], lane_emden, lambda p: [p.u - 1, d(p, "u")], (0, 4)), 2)
    assert s.u(t=4) == pytest.approx((1 + A * 16 / 3) ** -0.5, rel=allowed(2))


@pytest.mark.usefixtures("uncompiled")
def test_index_two_needs_no_conditions():
    s = solved(solver(["y", "z"], lambda p: [d(p, "y") - tf.math.log(p.z), p.y - tf.sin(p.a * p.t)], None, (0, 3)), 2)
    assert s.z(t=2) == pytest.approx(np.exp(A * np.cos(2 * A)), rel=allowed(2))


def test_an_algebraic_equation_with_an_operation_that_xla_lacks():
    def residual(p):
        return p.u - 1e9 * tf.ensure_shape(tf.numpy_function(np.sin, [p.a * p.t], p.t.dtype), p.t.shape)

    assert solved(solver(["u"], residual, None, (0, 3)), 1).u.max("t") == pytest.approx(1e9, rel=allowed(1))


def test_a_large_system_matches_the_matrix_exponential():
    names = [f"u{index}" for index in range(14)]

    def residual(p):
        u = [0, *(getattr(p, name) for name in names), 1]
        return [d(p, name) - 20 * p.a * (u[i] - 2 * u[i + 1] + u[i + 2]) for i, name in enumerate(names)]

    s = solved(solver(names, residual, lambda p: [getattr(p, name) for name in names], (0, 1)), 1)
    matrix, steady = 20 * linalg.toeplitz([-2, 1] + [0] * 12), np.arange(1, 15) / 15
    assert s.u0(t=1) == pytest.approx([(steady - linalg.expm(a * matrix) @ steady)[0] for a in A], rel=allowed(1))


def test_each_failure_has_its_cause_and_spares_the_other_samples():
    def residual(p):
        return d(p, "x") - p.a * p.x**2 + p.friction * tf.sign(p.x) * 2 - 0 * tf.sqrt(p.end - p.t)

    inputs = {"a": rt.normal(mean=0.5, std=0.01), "friction": 0.0, "end": 2.0}
    problem = solver(["x"], residual, lambda p: p.x - 1, (0, 1), inputs)
    samples = {"a": [0.5, 1.25, 0, 0], "friction": [0, 0, 0, 1], "end": [2, 2, 0.25, 2]}
    s, failures = problem.level(1).solve({name: np.array(each, float) for name, each in samples.items()})
    assert set(failures) == {1, 2, 3}
    assert failures[1] == "x grows without bound near t = 0.8"
    assert "NaN" in failures[2]
    assert "t = 0.25" in failures[2]
    assert "t = 0.5" in failures[3]
    assert "tf.tanh" in failures[3]
    for values in (s.x(t=1), s.x(t=0.1) / s.x(t=0.1) * 2, s.x.max("t"), s.x.integral("t") / np.log(2)):
        assert values == pytest.approx([2, np.nan, np.nan, np.nan], rel=allowed(1), nan_ok=True)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (lambda p: p.x - 1, r'too few initial conditions: nothing fixes p.diff\("x", "t"\) at t = 0'),
        (lambda p: [p.x - 1, 2 * p.x - 2], "too few initial conditions"),
        (lambda p: [p.x - 1, d(p, "x"), p.x - 2], r"contradict.*conditions\[0\]\[0\], conditions\[0\]\[2\]\."),
        (lambda p: [p.x - 1, d(p, "x"), d(p, "x", 2)], "contradict.*residual"),
        (lambda p: [p.x, d(p, "x", 3)], "go no further than"),
    ],
)
def test_bad_conditions_are_named_at_once(initial, message):
    with pytest.raises(ValueError, match=message):
        solver(["x"], lambda p: d(p, "x", 2) + p.a * p.x, initial, (0, 1))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 14), st.booleans(), st.integers(0, 1000))
def test_inverses_pivot_in_each_lane_whatever_the_units(size, is_complex, seed):
    rng = np.random.default_rng(seed)
    noise = rng.uniform(-1, 1, (2, 5, size, size)) / (4 * size) * (rng.random((5, size, size)) < 0.5)
    plain = np.array([rng.permutation(np.eye(size)) for _ in range(5)]) + noise[0] + 1j * is_complex * noise[1]
    units = 10.0 ** rng.integers(-12, 12, (5, size, 1))
    matrices = (plain * units).transpose(1, 2, 0)
    parts = inverse([tf.constant(part) for part in (matrices.real, matrices.imag)[: 1 + is_complex]], np.float64(1))
    found = sum(part.numpy() * unit for part, unit in zip(parts, (1, 1j), strict=False)).transpose(2, 0, 1)
    assert found * units.mT == pytest.approx(np.linalg.inv(plain), abs=1e-12)  # rounding: they are well conditioned
