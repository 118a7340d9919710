"""Geometry, with no training: against shapely and closed forms."""

import numpy as np
import pytest
import shapely
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st

import reliability_tf as rt
from reliability_tf.equations.problem import named_rows
from reliability_tf.equations.solution import Solution
from reliability_tf.geometry.boundaries import points_on
from reliability_tf.pinns.collocation import from_unit_cube, latin_hypercube

XY = ("x", "y")
ELL = [(0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)]
WINDOW = [(2.5, 0.5), (3.5, 0.5), (3.5, 1.5), (2.5, 1.5)]
BRACKET = rt.polygon(ELL, holes=[rt.disk((1, 1), 0.5), rt.polygon(WINDOW)])
RING = rt.disk((0, 0), 2, holes=[rt.disk((0, 0), 1)])


def problem_on(domain, *places, condition=lambda p: p.u, limit_state=lambda s: s.a):
    conditions = [rt.Condition(at=at, residual=condition) for at in places]
    return rt.PhysicsProblem({"a": rt.uniform(1, 2)}, domain, ["u"], lambda p: p.u, limit_state, conditions=conditions)


def points_of(problem, term, count=20_000):
    return latin_hypercube(problem, problem.terms[term], count, "distribution", np.random.default_rng(0))


def normals_at(problem, points, dtype=tf.float64, compiled=False):
    def components(points):
        return problem.terms[1].residuals(named_rows(problem, points), list(problem.domain), ["u"], lambda *_: 0)

    return np.array((tf.function(components, jit_compile=True) if compiled else components)(tf.constant(points, dtype)))


def with_normals(domain, at):
    return problem_on(domain, at, condition=lambda p: [p.u + part for part in p.normal])


@given(st.integers(0, 10**6), st.integers(4, 30))
def test_a_random_polygon_agrees_with_shapely(seed, corners):
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(corners) + 0.9 * rng.random(corners)) / corners
    vertices = (rng.uniform(0.2, 1, corners) * [np.cos(angles), np.sin(angles)]).T[:: rng.choice([1, -1])]
    shape, reference = rt.polygon(vertices), shapely.Polygon(vertices)
    x, y = rng.uniform(-1, 1, (2, 300))
    assert (shape.contains(x, y) == shapely.contains_xy(reference, x, y)).all()
    assert shape.contains(*vertices.T).all()
    assert shapely.contains_xy(reference, *shape.region.from_unit_square(rng.random((2, 300)))).all()
    points, normals = points_on(shape.boundary, rng.random(300))
    assert shape.contains(*points).all()
    assert not shapely.contains_xy(reference, *(points + 1e-8 * normals)).any()


def test_points_fill_a_shape_evenly():
    x, t, y, _ = points_of(problem_on({XY: BRACKET, "t": (0, 3)}), 0)[[0, 2, 1, 3]]
    assert BRACKET.contains(x, y).all()
    assert np.hypot(x - 1, y - 1).min() >= 0.5
    area = 12 - np.pi / 4 - 1
    shares = [np.mean(y > 2), np.mean(x > 2), np.mean(np.hypot(x - 1, y - 1) < 1), np.mean(t < 1)]
    assert shares == pytest.approx([4 / area, 3 / area, 0.75 * np.pi / area, 1 / 3], abs=0.012)  # 4 standard errors


def test_the_corners_of_the_unit_cube_land_in_the_shape():
    unit = np.array([[0, 0, 0.5], [0, 1, 0.5], [1, 0, 0.5], [1, 1, 0.5]])
    for shape in (BRACKET, RING):
        problem = problem_on({XY: shape}, {XY: shape.boundary})
        assert all(shape.contains(*from_unit_cube(problem, term, unit)[:2]).all() for term in problem.terms)


def test_a_condition_covers_its_own_part_of_the_boundary_by_length():
    part = BRACKET.outline - BRACKET.edges(1, 2, 3, 4, -1) + BRACKET.holes[0].arc(-90, 90) + BRACKET.edges(0)
    x, y, t, _ = points_of(problem_on({XY: BRACKET, "t": (0, 3)}, {XY: part, "t": 3}), 1)
    on_arc = y > 0
    assert np.hypot(x - 1, y - 1)[on_arc] == pytest.approx(0.5)
    assert (x[on_arc].min(), t.min()) == pytest.approx((1, 3), abs=1e-3)
    assert on_arc.mean() == pytest.approx(np.pi / 2 / (4 + np.pi / 2), abs=1e-4)  # one point a stratum


@pytest.mark.parametrize(("size", "shift", "turn"), [(1, 0, 1), (1e-7, 0, -1), (1e5, 3e6, 1)])
def test_normals_point_outward_up_to_the_corners_in_compiled_float32(size, shift, turn):
    def moved(points):
        return shift + size * np.array(points)

    holes = [rt.disk(moved((1, 1)), 0.5 * size), rt.polygon(moved(WINDOW))]
    shape = rt.polygon(moved([(-9, 0), *ELL[1:], (0, 1)][::turn]), holes=holes)  # with a corner of 6°
    problem = with_normals({XY: shape}, {XY: shape.boundary})
    corners = np.cumsum(shape.boundary.lengths) / shape.boundary.lengths.sum()
    unit = np.concatenate([corners - 1e-12, corners[:-1] + 1e-12, np.linspace(0, 1, 200)])
    points = from_unit_cube(problem, problem.terms[1], np.tile(unit[:, None], 3))
    found = normals_at(problem, points, tf.float32, compiled=True)
    assert found == pytest.approx(points_on(shape.boundary, unit)[1], abs=1e-5)
    away = slice(-199, -1)
    assert not shape.contains(*(points[:2] + 1e-4 * size * found)[:, away]).any()
    assert shape.contains(*(points[:2] - 1e-4 * size * found)[:, away]).all()


@pytest.mark.parametrize(("at", "normal"), [({"x": 0}, [-1, 0]), ({"t": 3}, [0, 1]), ({"x": 1, "t": 2}, [1, 0])])
def test_a_face_of_a_box_has_a_normal(at, normal):
    problem = with_normals({"x": (0, 1), "t": (0, 3)}, at)
    assert (normal == normals_at(problem, points_of(problem, 1, 5)).T).all()


def test_a_normal_derivative_is_the_gradient_along_the_normal():
    """For u = x² + y² on the rim of a hole of radius 1, it is -2, and the second one is 2."""
    problem = problem_on(
        {"t": (0, 1), XY: RING},
        {XY: RING.holes[0].boundary},
        condition=lambda p: [p.diff("u", "normal"), p.diff("u", "normal", "normal"), p.normal.x + p.x, p.normal.t],
    )
    values = named_rows(problem, tf.constant(points_of(problem, 1, 9)))
    known = {("x",): 2 * values["x"], ("y",): 2 * values["y"], ("x", "x"): 2, ("y", "y"): 2, ("x", "y"): 0}
    found = problem.terms[1].residuals(values, list(problem.domain), ["u"], lambda _, by: known[by])
    assert np.transpose(found) == pytest.approx(np.tile([-2, 2, 0, 0], (9, 1)))


def field_on(shape, function, strict=True):
    def evaluate(name, derivative, at):
        assert (shape.contains(at["x"], at["y"]) | np.isnan(at["x"] + at["y"])).all()
        return function(at["x"], at["y"], at["a"])

    return Solution({"a": np.array([0.2, 1, 2, 3, 3.8])}, {XY: shape}, ["u"], evaluate, strict).u


def test_extremes_are_over_what_the_shape_has_of_the_line():
    u = field_on(BRACKET, lambda x, y, a: np.abs(x - a))
    assert u.min("x", y=1) == pytest.approx([0, 0.5, 0, 0.5, 0], abs=1e-5)
    assert u.max("x", y=[0, 2, 3, 4, 2]) == pytest.approx([3.8, 3, 2, 3, 3.8])  # edges count, from either side
    assert u.max("x", (0.7, 3), y=1) == pytest.approx([2.3, 1.5, 0.5, 1.5, 2.3])
    assert field_on(RING, lambda x, y, a: y + a).max("y", x=2) == pytest.approx([0.2, 1, 2, 3, 3.8])


def test_a_sign_that_changes_across_a_hole_is_no_root():
    assert field_on(BRACKET, lambda x, y, a: (x - a) * (x - 3.9)).root("x", y=1) == pytest.approx(
        [0.2, np.nan, 2, np.nan, 3.8], nan_ok=True
    )


def test_a_search_gets_nan_outside_the_shape():
    u = field_on(BRACKET, lambda x, y, a: x + y, strict=False)
    assert u(x=[0, 1, 3, 3, 5], y=[0, 1, 2, 3, 1]) == pytest.approx([0, np.nan, 5, np.nan, np.nan], nan_ok=True)
    assert u.max("x", (3, 4), y=[0, 3, 2, 5, 1]) == pytest.approx([4, np.nan, 6, np.nan, 5], nan_ok=True)


def test_a_problems_domain_keeps_its_shape_in_another_problem():
    domain = problem_on(problem_on({XY: RING, "t": (0, 1)}).domain).domain
    assert dict(domain) == {"x": (-2, 2), "y": (-2, 2), "t": (0, 1)}
    assert domain.shapes == {XY: RING}


def reading(limit_state):
    return lambda: problem_on({XY: BRACKET}, limit_state=limit_state)


REFUSED = {
    r"crosses or touches itself at \(0.5, 0.5\)": lambda: rt.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]),
    "touches itself": lambda: rt.polygon([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]),
    "on one line": lambda: rt.polygon([(0, 0), (1, 1), (2, 2)]),
    "at least 3": lambda: rt.polygon([(0, 0), (1, 1), (0, 0)]),
    "twice in a row": lambda: rt.polygon([(0, 0), (1, 0), (1, 0), (0, 1)]),
    "must be finite": lambda: rt.polygon([(0, 0), (1, np.nan), (0, 1)]),
    "must be a point": lambda: rt.polygon([(0, 0, 0), (1, 0, 0), (0, 1, 0)]),
    "limit is 2,000": lambda: rt.polygon([(x, x**2) for x in range(2001)]),
    "radius must be positive": lambda: rt.disk((0, 0), 0),
    "list of shapes": lambda: rt.polygon(ELL, holes=[WINDOW]),
    r"holes\[0\] touches or leaves": lambda: rt.polygon(ELL, holes=[rt.disk((3, 3), 0.1)]),
    "touches or leaves": lambda: rt.polygon(ELL, holes=[rt.disk((1, 1), 1)]),
    "leaves the outline": lambda: rt.disk((0, 0), 3.7, holes=[rt.polygon(WINDOW)]),
    r"holes\[0\] and holes\[1\] overlap": lambda: rt.polygon(ELL, holes=[rt.polygon(WINDOW), rt.disk((3, 1), 0.1)]),
    "overlap or touch": lambda: rt.disk((0, 0), 9, holes=[rt.disk((1, 0), 1), rt.disk((-1, 0), 1)]),
    "islands": lambda: rt.disk((0, 0), 9, holes=[RING]),
    "limit is 5": lambda: BRACKET.edges(6),
    "no edges": lambda: RING.edges(0),
    "start < end": lambda: RING.arc(90, 0),
    "pair of coordinates": lambda: problem_on({"x": RING}),
    "'x' twice": lambda: problem_on({XY: RING, "x": (0, 1)}),
    "another shape": lambda: problem_on({XY: RING}, {XY: BRACKET.outline}),
    "Use the same key": lambda: problem_on({XY: RING}, {("y", "x"): RING.outline}),
    "Give a part of the shape's boundary": lambda: problem_on({XY: RING}, {XY: RING}),
    "empty part": lambda: problem_on({XY: RING}, {XY: RING.outline - RING.arc(10, 370)}),
    "fixes x, which belongs to a shape": lambda: problem_on({XY: BRACKET}, {"x": 0}),
    r"conditions\[0\] .* in holes\[0\]": lambda: problem_on({XY: RING}, {"x": 0, "y": 0}),
    r"holes\[0\] has no condition": lambda: rt.PhysicsProblem(
        {"a": rt.uniform(1, 2)},
        {XY: RING},
        ["u"],
        lambda p: p.diff("u", "x", "x") + p.diff("u", "y", "y"),
        lambda s: s.a,
        conditions=[rt.Condition(at={XY: RING.outline + RING.holes[0].arc(0, 180)}, residual=lambda p: p.u)],
    ),
    "uses the normal": lambda: with_normals({"x": (0, 1)}, {"x": 0.5}),
    "on one face": lambda: with_normals({"x": (0, 1), "y": (0, 1)}, {"x": 0, "y": 0}),
    "x=3, y=3, outside the domain's shape": reading(lambda s: s.u(x=3, y=3)),
    r"x=3, y=1, in holes\[1\]": reading(lambda s: s.u(x=3, y=1)),
    "all outside the domain's shape": reading(lambda s: s.u.max("x", (3, 4), y=3)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_geometry_is_refused(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSED[message]()
