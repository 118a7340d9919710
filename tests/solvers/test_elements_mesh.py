import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from reliability_tf.geometry.domain import Domain
from reliability_tf.solvers.elements.space import ElementSpace, count_nodes

XY = ("x", "y")


def build(domain, level=0, *, coordinates=None, breaks=None, periodic=(), **options):
    domain = Domain(domain)
    arguments = domain, coordinates or tuple(domain), breaks or {}, periodic, level
    space = ElementSpace(*arguments, **options)
    assert count_nodes(*arguments, **options) == space.size == len(np.unique(space.gather))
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


@pytest.mark.parametrize("domain", [{"x": (0, 1), "y": (0, 3), "z": (1, 2)}])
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
