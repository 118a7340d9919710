import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from reliability_tf.geometry.domain import Domain
from reliability_tf.geometry.shapes import disk, polygon
from reliability_tf.solvers.elements.layout import Layout
from reliability_tf.solvers.elements.space import ElementSpace

XY = ("x", "y")
ANNULUS = disk((0, 0), 2, holes=[disk((0, 0), 1)])
L_SHAPE = polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)])


def rectangle(width, height, holes=()):
    return polygon([(0, 0), (width, 0), (width, height), (0, height)], holes=holes)


def build(domain, level=0, *, coordinates=None, breaks=None, periodic=(), **options):
    domain = Domain(domain)
    layout = Layout(domain, coordinates or tuple(domain), breaks or {}, periodic, level, **options)
    space = ElementSpace(layout)
    assert layout.size == space.size == len(np.unique(space.gather))
    return space


def gather_matrix(space):
    return sparse.csr_array((np.ones(len(space.gather)), (np.arange(len(space.gather)), space.gather)))


def poisson(space, source, fixed, conductivity=1.0):
    """Local values of u with -div(k grad u) = source, and u = fixed on the boundary."""
    gather = gather_matrix(space)
    flux = sparse.diags_array(conductivity * np.ones(len(space.gather)))
    laplacian = sum(div @ flux @ grad for div, grad in zip(space.divergence, space.gradient, strict=True))
    matrix, load = (
        -gather.T @ sparse.diags_array(space.weights) @ laplacian @ gather,
        gather.T @ (space.weights * source),
    )
    values, free = np.zeros(space.size), np.ones(space.size, bool)
    held = space.gather[space.boundary.node]
    values[held], free[held] = fixed[space.boundary.node], False
    matrix = sparse.csr_array(matrix)[free]
    values[free] = spsolve(matrix[:, free].tocsc(), load[free] - matrix @ values, "MMD_AT_PLUS_A")
    return values[space.gather]


def norm(space, values):
    return np.sqrt(space.weights @ values**2 / space.weights.sum())


def wave_error(space, wavenumbers):
    exact = np.sin(np.array(wavenumbers) @ space.points + 0.3)
    return norm(space, poisson(space, np.sum(np.square(wavenumbers)) * exact, exact) - exact)


@pytest.mark.parametrize("periodic", [(), ("x",)])
def test_poisson_on_a_box_converges_at_the_order_of_the_degree(periodic):
    spaces = [build({"x": (0, 2), "y": (1, 2)}, level, periodic=periodic) for level in (1, 2)]
    coarse, fine = (wave_error(space, [2 * np.pi, 3]) for space in spaces)
    assert np.log2(coarse / fine) > 4.7  # degree + 1, less a margin for coarse meshes


def test_a_box_has_nodes_and_faces_at_its_places():
    places = [{"x": 0.3}, {"x": 0.0, "y": 0.7, "z": 0.1}]
    space = build({"x": (0, 1), "y": (0, 2), "z": (0, 3)}, 1, coordinates=("z", "x", "y"), places=places)
    top = space.on({"y": 2.0})
    assert space.boundary.weights[top].sum() == pytest.approx(3)
    assert (space.boundary.normals[:, top].T == [0, 0, 1]).all()
    assert not space.on(places[0]).any()
    assert space.points[:, space.nodes_at(places[1])].T.tolist() == [[0.1, 0.0, 0.7]]
    assert len(space.nodes_at(places[0])) == space.size / (4 * len(space.edges["x"]) - 3)
    with pytest.raises(ValueError, match=r"no face at x=0\.123"):
        space.nodes_at({"x": 0.123})


def test_nodes_see_their_own_side_of_a_break_far_from_the_origin():
    space = build({"x": (1e6, 1e6 + 1), "y": (0, 1)}, 3, breaks={"x": np.array([1e6 + 0.25])})
    assert space.weights @ (space.inner_points[0] < 1e6 + 0.25) == pytest.approx(0.25, rel=1e-12)
    assert space.weights @ (space.inner_points[0] > 1e6 + 0.25) == pytest.approx(0.75, rel=1e-12)


def test_the_breaks_of_a_long_table_are_not_followed():
    box = {"x": (0, 1), "y": (0, 1)}
    assert build(box, breaks={"x": np.linspace(0, 1, 500)}).size == build(box).size


@pytest.mark.parametrize("domain", [{"x": (0, 1), "y": (0, 3), "z": (1, 2)}, {XY: ANNULUS, "z": (1, 2)}])
def test_the_divergence_is_the_weak_one(domain):
    space = build(domain, periodic=("z",), degree=3)
    gather, faces = gather_matrix(space), space.boundary
    flux = np.random.default_rng(0).normal(size=len(space.gather))
    for axis, (gradient, divergence) in enumerate(zip(space.gradient, space.divergence, strict=True)):
        outflow = np.bincount(faces.node, faces.weights * faces.normals[axis], len(flux))
        weak = gather.T @ (outflow * flux - gradient.T @ (space.weights * flux))
        assert gather.T @ (space.weights * (divergence @ flux)) == pytest.approx(weak, abs=1e-11)  # rounding


def test_interpolation_in_a_box_is_exact_for_polynomials():
    space = build({"x": (0, 1), "y": (0, 2), "z": (0, 3)}, 1, coordinates=("y", "z", "x"))
    points = np.random.default_rng(0).random((3, 100)) * [[2], [3], [1]]
    points[:, :3] = [[2, np.nan, 2.1], [3, 1, 1], [0, 1, 1]]
    nodes, weights = space.interpolation(points)
    values = (np.prod(space.points ** [[4], [1], [2]], axis=0)[nodes] * weights).sum(axis=1)
    expected = np.prod(points ** [[4], [1], [2]], axis=0)
    expected[2] = np.nan
    assert values == pytest.approx(expected, abs=1e-12, nan_ok=True)  # rounding


def area(shape):
    return shape.region.core.area + np.pi * shape.region.radius**2 - sum(map(area, shape.holes))


def check_geometry(shape, space, tolerance=1e-7):
    """The tolerance is ten times the error with which degree 4 follows an eighth of a circle."""
    faces, extents = space.boundary, shape.region.extents
    assert space.weights.min() > 0
    assert space.weights.sum() == pytest.approx(area(shape), rel=tolerance, abs=0)
    assert faces.weights.sum() == pytest.approx(shape.boundary.lengths.sum(), rel=tolerance, abs=0)
    centred = space.points - shape.region.bounds[:, :1]
    for axis in (0, 1):
        outflow = faces.weights @ (faces.normals[axis] * centred[axis, faces.node])
        assert outflow == pytest.approx(area(shape), rel=tolerance, abs=0)
        # Both hold on curved elements too, but for rounding over the size of the smallest element.
        assert np.abs(space.gradient[axis] @ centred[axis] - 1).max() < 1e-6
        assert np.abs(space.divergence[axis].sum(axis=1)).max() < 1e-6 / extents[axis]
    rng = np.random.default_rng(0)
    on_boundary = [piece.curve.at(rng.random(3))[0] for piece in shape.boundary.pieces]
    points = np.hstack([shape.region.from_unit_square(rng.random((2, 300))), *on_boundary, space.points[:, ::37]])
    nodes, weights = space.interpolation(points)
    found = (centred[:, nodes] * weights).sum(axis=2) + shape.region.bounds[:, :1]
    assert np.abs(found - points).max() < 10 * tolerance * extents.max()


def turned(vertices, angle):
    return np.array(vertices) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


@pytest.mark.parametrize(
    ("shape", "breaks", "most"),
    [
        (ANNULUS, {}, 1500),
        (L_SHAPE, {}, 1500),
        (disk((0, 0), 1e-6), {"y": [0, 0.97e-6]}, 1500),
        (rectangle(1e6, 1), {}, 1500),
        (polygon(np.add([(0, 0), (0, 1), (1, 0)], 1e6)), {}, 1500),
        (polygon([(0, 0), (1, 0), (0.7, 0.01)]), {}, 1500),
        (polygon(turned([(0, 0), (100, 0), (100, 1), (0, 1)], 0.5)), {}, 2000),
        (disk((0, 0), 1.01, holes=[disk((0, 0), 1)]), {}, 10_000),
        (disk((0, 0), 1, holes=[disk((0.9, 0.38), 0.02)]), {}, 10_000),  # outside the first chords
        (rectangle(4, 2, [disk((2, 1), 0.5)]), {"y": [0.5]}, 10_000),  # a tangent
        (rectangle(4, 2, [disk((1, 1), 0.01), polygon([(2, 1), (3, 1), (3, 1.5)])]), {"x": [3]}, 10_000),
    ],
)
def test_awkward_shapes_are_covered_by_few_elements(shape, breaks, most):
    space = build({XY: shape}, breaks=breaks)
    assert space.size < most
    # The arcs at the tip of a cusp stay straight, and are 0.01² / 8 of the radius from the circle.
    check_geometry(shape, space, 1e-6 if breaks == {"y": [0.5]} else 1e-7)


def test_a_polygon_may_have_2000_edges():
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    shape = polygon(np.transpose([np.cos(angles), np.sin(angles)]))
    space = ElementSpace(Layout(Domain({XY: shape}), XY, {}, (), 0, degree=1))
    assert space.weights.sum() == pytest.approx(area(shape), rel=1e-12)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.integers(3, 12), st.sampled_from([1e-6, 1, 1e6]), st.booleans())
def test_random_polygons_are_covered_and_follow_their_breaks(seed, corners, size, layers):
    rng = np.random.default_rng(seed)
    angles, radii = np.sort(rng.uniform(0, 2 * np.pi, corners)), size * rng.uniform(0.1, 1, corners)
    vertices = np.transpose([radii * np.cos(angles), radii * np.sin(angles)]) + size * rng.normal(0, 10, 2)
    assume((core := shapely.Polygon(vertices)).is_valid)
    centre = core.representative_point()
    radius = rng.uniform(0.2, 0.9) * core.exterior.distance(centre)
    shape = polygon(vertices, holes=[disk(centre.coords[0], radius)])
    (left, right), (bottom, top) = shape.region.bounds
    cut = rng.uniform(left, right)
    space = build({XY: shape}, int(layers), breaks={"x": [cut]}, boundary_layers=layers, places=[{XY: shape.edges(0)}])
    check_geometry(shape, space)
    share = np.clip((centre.x - cut) / radius, -1, 1)
    cap = radius**2 * (np.arccos(share) - share * np.sqrt(1 - share**2))
    expected = shapely.clip_by_rect(core, left - size, bottom - size, cut, top + size).area - cap
    assert space.weights @ (space.inner_points[0] < cut) == pytest.approx(expected, abs=1e-7 * area(shape))
    assert space.boundary.weights[space.on({XY: shape.edges(0)})].sum() / shape.edges(0).lengths[0] == pytest.approx(1)


def test_poisson_on_an_annulus_converges_at_the_order_of_the_degree():
    coarse, fine = (wave_error(build({XY: ANNULUS}, level), [2, 3]) for level in (1, 2))
    assert np.log2(coarse / fine) > 4.7  # degree + 1, less a margin for coarse meshes


def test_grading_restores_fast_convergence_at_a_reentrant_corner():
    errors = []
    for level in range(3):
        space = build({XY: L_SHAPE}, level)
        x, y = space.points
        exact = np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * ((np.arctan2(y, x) + 0.5) % (2 * np.pi) - 0.5))
        errors.append(norm(space, poisson(space, 0, exact) - exact))
    assert np.log2(errors[0] / errors[2]) / 2 > 3  # even elements of any degree have the order 4 / 3


@pytest.mark.parametrize("domain", [{"x": (0, 4), "y": (0, 2)}, {XY: rectangle(4, 2, [disk((2, 1), 0.5)])}])
def test_a_layered_plate_converges_as_if_it_were_smooth(domain):
    errors = []
    for level in (0, 1):
        space = build(domain, level, breaks={"y": np.array([0.8])})
        (x, y), conductivity = space.points, np.where(space.inner_points[1] < 0.8, 1, 20)
        exact = np.cos(x) * np.sin(2 * (y - 0.8)) / conductivity
        errors.append(norm(space, poisson(space, 5 * conductivity * exact, exact, conductivity) - exact))
    assert np.log2(errors[0] / errors[1]) > 4.5  # degree + 1, less a margin for the coarsest meshes


def test_poisson_on_an_extruded_disk_converges_at_the_order_of_the_degree():
    domain = {("z", "x"): disk((0, 0), 1), "y": (0, 1)}
    spaces = [build(domain, level, coordinates=("x", "y", "z"), degree=2) for level in (0, 1)]
    coarse, fine = (wave_error(space, [1, 2, 3]) for space in spaces)
    assert np.log(coarse / fine) / np.log(1.5) > 2.7  # degree + 1 less a margin; the interval's elements shrink by 1.5


def test_places_on_an_extruded_shape():
    hole = ANNULUS.holes[0].arc(-30, 70)
    places = [{("z", "x"): hole}, {("z", "x"): hole, "y": 3.0}, {"z": 1.5, "x": 0.1}, {"z": 1.2, "x": 1.6, "y": 1.0}]
    space = build({("z", "x"): ANNULUS, "y": (0, 3)}, coordinates=("x", "y", "z"), places=places)
    faces, on = space.boundary, space.on(places[0])
    assert faces.weights[on].sum() == pytest.approx(3 * np.radians(100))
    assert faces.weights[space.on({"y": 0.0})].sum() == pytest.approx(3 * np.pi)
    assert faces.normals[:, on] == pytest.approx(-faces.points[:, on] * [[1], [0], [1]], abs=1e-5)  # of a polynomial
    assert np.abs(np.degrees(np.arctan2(*faces.points[::2, on])) - 20).max() < 50
    x, y, z = space.points[:, space.nodes_at(places[1])]
    assert (y == 3).all()
    assert np.degrees(np.sort(np.arctan2(x, z))[[0, -1]]) == pytest.approx([-30, 70])
    assert np.allclose(space.points[::2, space.nodes_at(places[2])].T, [0.1, 1.5])
    assert space.points[:, space.nodes_at(places[3])].ravel() == pytest.approx([1.6, 1, 1.2])


def test_points_next_to_a_circle_are_found_and_points_outside_are_not():
    space, angles = build({XY: ANNULUS}, 2, boundary_layers=True), np.linspace(0, 2 * np.pi, 200)
    for radius, inside in ((1 - 1e-6, True), (1.0001, True), (1.9999, True), (2 + 1e-6, True), (0.99, False)):
        nodes, weights = space.interpolation(radius * np.array([np.cos(angles), np.sin(angles)]))
        found = (np.hypot(*space.points)[nodes] * weights).sum(axis=1)
        assert found == pytest.approx(np.full(200, radius if inside else np.nan), abs=1e-8, nan_ok=True)
    assert np.isnan(space.interpolation(np.array([[np.nan], [1.5]]))[1]).all()


def test_a_hole_too_small_to_mesh_is_refused():
    with pytest.raises(ValueError, match=r"holes\[0\] is less than"):
        build({XY: disk((0, 0), 1, holes=[disk((0, 0), 1e-7)])})
