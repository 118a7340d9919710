"""Boundary value problems and PDEs against closed forms. Tolerances are some times the error of the level used."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import optimize, special

import reliability_tf as rt
from reliability_tf.solvers.hierarchy import Hierarchy

C, PI = rt.Condition, np.pi
K = np.array([0.7, 1.0, 1.4])
LINE, SQUARE = {"x": (0, 1)}, {"x": (0, 1), "y": (0, 1)}


def problem(domain, fields, residual, conditions=(), **options):
    inputs = {"k": rt.lognormal(mean=1, cov=0.2)}
    return rt.PhysicsProblem(inputs, domain, fields, residual, lambda s: s.k, conditions=conditions, **options)


def solved(physics, level, k=K):
    solution, failures = Hierarchy(physics).level(level).solve({"k": k})
    assert not failures
    return solution


def laplacian(p, field, axes="xy"):
    return sum(p.diff(field, axis, axis) for axis in axes)


def faces(residual, axes="xy"):
    return [C({axis: end}, residual) for axis in axes for end in (0, 1)]


def test_a_jump_in_a_load_is_found_without_breaks():
    ends = [
        C({"x": 0}, lambda p: [p.w, p.diff("w", "x")]),
        C({"x": 6}, lambda p: [p.diff("w", *"xx"), p.diff("w", *"xxx")]),
    ]
    beam = problem({"x": (0, 6)}, ["w"], lambda p: 5e6 * p.diff("w", *"xxxx") - tf.where(p.x < 3.3, 1e3 * p.k, 0), ends)
    s = solved(beam, 0)
    assert s.w(x=6) == pytest.approx(1e3 * K * 3.3**3 * (24 - 3.3) / 24 / 5e6, rel=1e-6)
    assert 5e6 * s.w.diff("x", "x").max("x") == pytest.approx(1e3 * K * 3.3**2 / 2, rel=1e-6)


def test_a_narrow_source_is_not_stepped_over():
    ends = [C({"x": end}, lambda p: p.u) for end in (0, 1)]
    spot = problem(LINE, ["u"], lambda p: p.diff("u", "x", "x") + p.k * tf.exp(-(((p.x - 0.61) / 1e-3) ** 2)), ends)
    assert solved(spot, 1).u(x=0.3) == pytest.approx(K * 1e-3 * PI**0.5 * 0.3 * 0.39, rel=5e-3)


def test_a_layer_of_random_thickness_gets_a_mesh_of_its_own():
    def residual(p):
        return p.diff(lambda p: tf.where(p.x < 0.4 * p.k, tf.ones_like(p.x), 0.1) * p.diff("T", "x"), "x")

    wall = problem(LINE, ["T"], residual, [C({"x": 0}, lambda p: p.T - 1), C({"x": 1}, lambda p: p.T)])
    assert rt.solve(wall, {"k": K}).T(x=0.8) == pytest.approx(2 / (0.4 * K + 10 * (1 - 0.4 * K)), rel=1e-9)


def test_radiation_in_kelvin_needs_no_first_guess():
    ends = [
        C({"x": 0}, lambda p: p.diff("T", "x") + 1e4 * p.k),
        C({"x": 0.1}, lambda p: p.diff("T", "x") + 5.67e-8 * (p.T**4 - 300**4)),
    ]
    slab = problem({"x": (0, 0.1)}, ["T"], lambda p: p.diff("T", "x", "x"), ends)
    assert solved(slab, 0).T(x=0.1) == pytest.approx((1e4 * K / 5.67e-8 + 300**4) ** 0.25, rel=1e-9)


def test_bratu_is_solved_up_to_its_fold_and_fails_beyond_it_alone():
    ends = [C({"x": end}, lambda p: p.u) for end in (0, 1)]
    bratu = problem(LINE, ["u"], lambda p: p.diff("u", "x", "x") + p.k * tf.exp(p.u), ends)
    s, failures = Hierarchy(bratu).level(1).solve({"k": np.array([3.4, 3.6, 1.0])})
    roots = [optimize.brentq(lambda z, k=k: z - (2 * k) ** 0.5 * np.cosh(z / 4), 0, 4.79) for k in (3.4, 1.0)]
    assert list(failures) == [1]
    assert np.isnan(s.u(x=0.5)[1])
    assert s.u(x=0.5)[[0, 2]] == pytest.approx(2 * np.log(np.cosh(np.divide(roots, 4))), rel=1e-7)


def test_a_transform_gives_its_conditions():
    clamped = {"w": lambda p, net: p.k * p.x + (1 - tf.cos(2 * PI * p.x)) * net}
    beam = problem(LINE, clamped, lambda p: p.diff("w", *"xxxx") - 384)
    assert solved(beam, 0).w(x=0.5) == pytest.approx(K / 2 + 1, rel=1e-7)


def test_a_flux_beside_a_viscous_term_needs_no_more_conditions():
    places = {"t": 0}, {"x": -4}, {"x": 4}
    front = problem(
        {"x": (-4, 4), "t": (0, 1)},
        ["u"],
        lambda p: p.diff("u", "t") + p.diff(lambda p: p.u**2 / 2, "x") - p.diff("u", "x", "x") / 4,
        [C(at, lambda p: p.u - p.k + tf.tanh(2 * (p.x - p.k * p.t))) for at in places],
    )
    assert solved(front, 1).u(x=1, t=1) == pytest.approx(K - np.tanh(2 * (1 - K)), abs=2e-3)


def test_an_expression_is_differentiated_in_time():
    places = {"t": 0}, {"x": 0}, {"x": 1}
    stored = problem(
        {"x": (0, 1), "t": (0, 1)},
        ["u"],
        lambda p: p.diff(lambda p: tf.math.log(p.u), "t") - p.diff("u", "x", "x") + 2 * p.k - 1 / p.u,
        [C(at, lambda p: p.u - (1 + p.t + p.k * p.x**2)) for at in places],
    )
    assert solved(stored, 0).u(x=0.5, t=1) == pytest.approx(2 + K / 4, rel=1e-6)


def test_conditions_that_disagree_at_the_start_cost_no_accuracy_and_a_batch_changes_nothing():
    conditions = [C({"t": 0}, lambda p: p.u - 1), C({"r": 0}, lambda p: p.diff("u", "r")), C({"r": 1}, lambda p: p.u)]
    sphere = problem(
        {"r": (0, 1), "t": (0, 0.2)},
        ["u"],
        lambda p: p.diff("u", "t") - p.k * (p.diff("u", "r", "r") + 2 / p.r * p.diff("u", "r")),
        conditions,
    )
    scheme = Hierarchy(sphere).level(1)
    s, n = scheme.solve({"k": K}).solution, np.arange(1, 30)[:, None]
    decays = np.exp(-((n * PI) ** 2) * 0.2 * K)
    assert s.u(r=0, t=0.2) == pytest.approx(np.sum(-2 * (-1) ** n * decays, axis=0), abs=1e-6)
    assert s.u.diff("r")(r=1, t=0.2) == pytest.approx(-2 * decays.sum(axis=0), abs=1e-5)
    assert scheme.solve({"k": K[2:]}).solution.u(r=0, t=0.2) == pytest.approx(s.u(r=0, t=0.2)[2], rel=1e-12)


def test_a_wave_goes_round_a_period():
    start = C({"t": 0}, lambda p: [p.u - tf.sin(2 * PI * p.x), p.diff("u", "t") + p.k * p.diff("u", "x")])
    ring = problem(
        {"x": (0, 1), "t": (0, 1)},
        ["u"],
        lambda p: p.diff("u", "t", "t") - p.k**2 * p.diff("u", "x", "x"),
        [start],
        periodic=["x"],
    )
    s = solved(ring, 2)
    assert s.u(x=1, t=1) == pytest.approx(-np.sin(2 * PI * K), abs=1e-4)
    assert abs(s.u).max("t", x=0.3) == pytest.approx(1, abs=1e-4)


def test_a_solution_that_blows_up_says_when_and_spares_the_others():
    conditions = [C({"t": 0}, lambda p: p.u - p.k), *faces(lambda p: p.diff("u", "x"), "x")]
    runaway = problem(
        {"x": (0, 1), "t": (0, 0.5)}, ["u"], lambda p: p.diff("u", "t") - p.diff("u", "x", "x") - p.u**2, conditions
    )
    s, failures = Hierarchy(runaway).level(1).solve({"k": np.array([4.0, 1.0])})
    assert list(failures) == [0]
    assert "blows up" in failures[0]
    assert "t = 0.2" in failures[0]  # u = 1 / (1 / k - t)
    assert s.u(x=0.5, t=0.5)[1] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("first_order", [False, True])
def test_the_flux_is_continuous_between_layers_of_a_plane(first_order):
    def k(p):
        return tf.where(p.x < 0.4, p.k, 0.05)

    def system(p):
        return [p.a + k(p) * p.diff("T", "x"), p.b + k(p) * p.diff("T", "y"), p.diff("a", "x") + p.diff("b", "y")]

    def divergence(p):
        return sum(p.diff(lambda p, axis=axis: k(p) * p.diff("T", axis), axis) for axis in "xy")

    insulated = faces(lambda p: p.b if first_order else p.diff("T", "y"), "y")
    conditions = [C({"x": 0}, lambda p: p.T - tf.cos(PI * p.y)), C({"x": 1}, lambda p: p.T), *insulated]
    plane = problem(SQUARE, *((["T", "a", "b"], system) if first_order else (["T"], divergence)), conditions)
    exact = np.cos(0.3 * PI) / (np.cosh(0.4 * PI) + 0.05 / K * np.sinh(0.4 * PI) / np.tanh(0.6 * PI))
    assert solved(plane, 2).T(x=0.4, y=0.3) == pytest.approx(exact, rel=2e-4)


def test_rollers_and_tractions_hold_a_quarter_of_a_plate():
    def stress(p, i, j):
        fields, axes = "uv", "xy"
        shear = (p.diff(fields[i], axes[j]) + p.diff(fields[j], axes[i])) / 2.6
        return 2e11 * (shear + (i == j) * 0.3 / 0.91 * (p.diff("u", "x") + p.diff("v", "y")))

    conditions = [
        C({"x": 0}, lambda p: [p.u, stress(p, 0, 1)]),
        C({"y": 0}, lambda p: p.v),
        C({"y": 0}, lambda p: stress(p, 0, 1)),
        C({"x": 1}, lambda p: [stress(p, 0, 0) - 1e8 * p.k, stress(p, 0, 1)]),
        C({"y": 1}, lambda p: [stress(p, 0, 1), stress(p, 1, 1)]),
    ]

    def equilibrium(p):
        return [sum(p.diff(lambda p, i=i, j=j: stress(p, i, j), "xy"[j]) for j in (0, 1)) for i in (0, 1)]

    s = solved(problem(SQUARE, ["u", "v"], equilibrium, conditions), 0)
    assert s.u(x=1, y=0.3) == pytest.approx(5e-4 * K, rel=1e-7)
    assert s.v.diff("y")(x=0.2, y=0.3) == pytest.approx(-0.3 * 5e-4 * K, rel=1e-7)


def test_a_re_entrant_corner_does_not_pollute_the_rest():
    shape = rt.polygon([(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)])

    def singular(p):
        angle = tf.atan2(-p.x - p.y, p.y - p.x) + 3 * PI / 4
        return p.k * (p.x**2 + p.y**2) ** (1 / 3) * tf.sin(2 * angle / 3)

    held = C({("x", "y"): shape.boundary}, lambda p: p.T - singular(p))
    corner = problem({("x", "y"): shape}, ["T"], lambda p: laplacian(p, "T"), [held])
    assert solved(corner, 1).T(x=-0.5, y=0.5) == pytest.approx(K * 0.5 ** (1 / 3), rel=2e-5)


def test_a_drum_vibrates_in_its_first_mode():
    disk, root = rt.disk((0, 0), 1), special.jn_zeros(0, 1)[0]
    start = C({"t": 0}, lambda p: [p.w - tf.math.special.bessel_j0(root * tf.sqrt(p.x**2 + p.y**2)), p.diff("w", "t")])
    drum = problem(
        {("x", "y"): disk, "t": (0, 2)},
        ["w"],
        lambda p: p.diff("w", "t", "t") - p.k**2 * laplacian(p, "w"),
        [start, C({("x", "y"): disk.boundary}, lambda p: p.w)],
    )
    assert solved(drum, 0).w(x=0, y=0, t=2) == pytest.approx(np.cos(2 * root * K), abs=2e-3)


def test_a_round_plate_takes_its_clamping_from_a_transform():
    clamped = {"w": lambda p, net: (1 - p.x**2 - p.y**2) ** 2 * net}
    plate = problem({("x", "y"): rt.disk((0, 0), 1)}, clamped, lambda p: biharmonic(p) - p.k)
    assert solved(plate, 0).w(x=0.5, y=0) == pytest.approx(K * 0.75**2 / 64, rel=1e-6)


def test_stokes_flow_has_its_pressure_fixed_at_a_point():
    def stokes(p):
        force = 4 * p.k * tf.cos(p.x) * tf.sin(p.y)
        momentum = [laplacian(p, "u") - p.diff("q", "x"), laplacian(p, "v") - p.diff("q", "y") - force]
        return [*momentum, p.diff("u", "x") + p.diff("v", "y")]

    walls = faces(lambda p: [p.u - p.k * tf.sin(p.x) * tf.cos(p.y), p.v + p.k * tf.cos(p.x) * tf.sin(p.y)])
    flow = problem(SQUARE, ["u", "v", "q"], stokes, [*walls, C({"x": 0, "y": 0}, lambda p: p.q - 2 * p.k)])
    assert solved(flow, 1).q(x=0.7, y=0.6) == pytest.approx(2 * K * np.cos(0.7) * np.cos(0.6), rel=1e-4)
    with pytest.raises(ValueError, match="do not determine 'q'"):
        Hierarchy(problem(SQUARE, ["u", "v", "q"], stokes, walls))


def biharmonic(p):
    return p.diff("w", *"xxxx") + 2 * p.diff("w", *"xxyy") + p.diff("w", *"yyyy")


def test_a_plate_with_free_edges_is_not_spoilt_by_its_corners():
    def free(p):
        return [p.diff("w", *"yy") + 0.3 * p.diff("w", *"xx"), p.diff("w", *"yyy") + 1.7 * p.diff("w", *"xxy")]

    edges = [*faces(lambda p: [p.w, p.diff("w", "x")], "x"), *faces(free, "y")]
    s = solved(problem(SQUARE, ["w"], lambda p: biharmonic(p) - p.k, edges), 2, K[1:2])
    # The mean across the width is within a few percent of a clamped strip's; plain least squares is 16% short of it.
    assert s.w.integral("y", x=0.5) == pytest.approx(1 / 384, rel=0.03)


def test_least_squares_refuses_a_cantilever_that_it_would_make_too_stiff():
    def residual(p):
        balance = [p.diff("a", "x") + p.diff("c", "y"), p.diff("c", "x") + p.diff("b", "y")]
        return [*balance, p.a - p.diff("u", "x"), p.b - p.diff("v", "y"), 2 * p.c - p.diff("u", "y") - p.diff("v", "x")]

    ends = [C({"x": 0}, lambda p: [p.u, p.v]), C({"x": 10}, lambda p: [p.a, p.c - p.k])]
    beam = problem({"x": (0, 10), "y": (0, 1)}, list("uvabc"), residual, ends + faces(lambda p: [p.b, p.c], "y"))
    assert "second-order system" in Hierarchy(beam).level(1).solve({"k": K}).failures[0]


def test_a_plate_with_a_re_entrant_corner_is_refused():
    shape = rt.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    clamped = C({("x", "y"): shape.boundary}, lambda p: [p.w, p.diff("w", "normal")])
    with pytest.raises(ValueError, match="re-entrant"):
        rt.solve(problem({("x", "y"): shape}, ["w"], lambda p: biharmonic(p) - p.k, [clamped]))


def test_a_gradient_at_a_singular_corner_gives_no_confident_answer():
    shape = rt.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    held = C({("x", "y"): shape.boundary}, lambda p: p.u)
    hierarchy = Hierarchy(problem({("x", "y"): shape}, ["u"], lambda p: laplacian(p, "u") + p.k, [held]))
    coarse, fine = (hierarchy.level(k).solve({"k": K[:1]}).solution.u.diff("x")(x=1, y=1) for k in (0, 1))
    assert fine / coarse > 1.25  # it grows as the cube root of the smallest element's inverse size


def test_a_stiff_stop_that_is_reached_within_a_step_is_not_lost():
    """A rod that conducts well warms as t, until its end is held at k / 2."""
    stop = C({"x": 1}, lambda p: 1e3 * p.diff("u", "x") + 1e12 * tf.nn.relu(p.u - p.k / 2))
    conditions = [C({"t": 0}, lambda p: p.u), C({"x": 0}, lambda p: p.diff("u", "x")), stop]
    rod = problem(
        {"x": (0, 1), "t": (0, 1)}, ["u"], lambda p: p.diff("u", "t") - 1e3 * laplacian(p, "u", "x") - 1, conditions
    )
    assert solved(rod, 0).u(x=0, t=1) == pytest.approx(K / 2 + 1 / 2e3, abs=1e-4)


def value(p):
    return p.u


def slope(p):
    return p.diff("u", "normal")


def heat(p):
    return p.diff("u", "t") - p.k * p.diff("u", "x", "x")


SLAB, TRIANGLE = {"x": (0, 1), "t": (0, 1)}, rt.polygon([(0, 0), (1, 0), (0, 1)])
ILL_POSED = {
    "need 2 condition.s. along x and have 1": (LINE, lambda p: laplacian(p, "u", "x") + 1, [C({"x": 1}, value)]),
    "have 3 .*contradict": (LINE, lambda p: laplacian(p, "u", "x") + 1, [*faces(value, "x"), C({"x": 1}, slope)]),
    "do not determine 'u'": (SQUARE, lambda p: laplacian(p, "u") + tf.cos(PI * p.x), faces(slope)),
    "near x = 0.5, y = 0.5 and have 0": (
        {("x", "y"): TRIANGLE},
        lambda p: laplacian(p, "u") + 1,
        [C({("x", "y"): TRIANGLE.edges(0, 2)}, value)],
    ),
    "Nothing gives p.u at the start": (SLAB, heat, faces(value, "x")),
    "start of t contradict": (SLAB, heat, [*faces(value, "x"), C({"t": 0}, lambda p: [p.u, p.u - 1])]),
    "rate of 'u'": (SLAB, heat, [*faces(value, "x"), C({"t": 0}, lambda p: [p.u, p.diff("u", "t") - 1])]),
    "flux form": (LINE, lambda p: tf.where(p.x < 0.5, p.k, 2) * laplacian(p, "u", "x") + 1, faces(value, "x")),
    "up to three coordinates": (
        dict.fromkeys("wxyz", (0, 1)),
        lambda p: laplacian(p, "u", "wxyz"),
        faces(value, "wxyz"),
    ),
}


@pytest.mark.parametrize("message", ILL_POSED)
def test_an_ill_posed_problem_is_refused_with_the_cause(message):
    domain, residual, conditions = ILL_POSED[message]
    with pytest.raises(ValueError, match=message):
        rt.solve(problem(domain, ["u"], residual, conditions))


def test_a_mesh_past_the_limit_is_refused_before_it_is_built():
    cube = dict.fromkeys("xyz", (0, 1))
    layers = dict.fromkeys("xyz", np.linspace(0, 1, 13)[1:-1].tolist())
    with pytest.raises(ValueError, match="unknowns"):
        rt.solve(problem(cube, ["u"], lambda p: laplacian(p, "u", "xyz") + p.k, faces(value, "xyz"), breaks=layers))
