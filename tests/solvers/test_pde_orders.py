"""Each discretisation in space converges at its designed order, on manufactured solutions."""

import numpy as np
import pytest
import tensorflow as tf

import reliability_tf as rt
from reliability_tf.solvers.hierarchy import Hierarchy

INPUTS = {"k": rt.lognormal(mean=1, cov=0.2)}
SAMPLE = {"k": np.array([1.2])}
SQUARE = {"x": (0, 1), "y": (0, 1)}


def laplacian(p, field, axes="xy"):
    return sum(p.diff(field, axis, axis) for axis in axes)


def biharmonic(p):
    return p.diff("u", *"xxxx") + 2 * p.diff("u", *"xxyy") + p.diff("u", *"yyyy")


def manufactured(domain, operator, exact, places, normal=False, **options):
    """The load and the conditions are those of `exact`, which `p.diff` differentiates."""

    class Exact:
        def __init__(self, p):
            self.p, self.u, self.k = p, exact(p), p.k

        def diff(self, _, *coordinates):
            value = {name: getattr(self.p, name) for name in ("x", "y", "z", "t") if hasattr(self.p, name)}
            return derivative(value, self.p.k, coordinates)

    def derivative(values, k, coordinates):
        if not coordinates:
            return exact(type("Place", (), {**values, "k": k}))
        with tf.GradientTape() as tape:
            tape.watch(values[coordinates[0]])
            inner = derivative(values, k, coordinates[1:])
        return tape.gradient(inner, values[coordinates[0]])

    def condition(at):
        def residuals(p):
            along = ["t"] if "t" in at else ["normal"]
            slope = [p.diff(lambda p: p.u - exact(p), *along)] if normal and (normal == "t") == ("t" in at) else []
            return [p.u - exact(p), *slope]

        return rt.Condition(at, residuals)

    problem = rt.PhysicsProblem(
        INPUTS,
        domain,
        ["u"],
        lambda p: operator(p) - operator(Exact(p)),
        lambda s: s.k,
        conditions=[condition(at) for at in places],
        **options,
    )
    return problem, exact


def faces(axes):
    return [{axis: end} for axis in axes for end in (0, 1)]


def errors(problem, exact, levels):
    rng, hierarchy, found = np.random.default_rng(0), Hierarchy(problem), []
    points = {name: rng.uniform(*span, 300) for name, span in problem.domain.items()}
    for pair, shape in problem.domain.shapes.items():
        inside = shape.contains(*(points[name] for name in pair))
        points = {name: values[inside] for name, values in points.items()}
    points = {name: values[:120] for name, values in points.items()}
    truth = exact(type("Place", (), {**points, **SAMPLE})).numpy()
    for level in levels:
        solution = hierarchy.level(level).solve(SAMPLE).solution
        values = [solution.u(**dict(zip(points, each, strict=True)))[0] for each in zip(*points.values(), strict=True)]
        found.append(np.sqrt(np.mean((values - truth) ** 2)))
    return found


def wavy(p):
    return tf.sin(7 * p.k * p.x + 0.3)


def wavy_plane(p):
    return tf.sin(4 * p.k * p.x + 3 * p.y)


RING = rt.disk((0, 0), 1, holes=[rt.disk((0.1, 0), 0.4)])
START = [{"t": 0}, *faces("x")]
# The order is that of the interpolation between nodes: the degree plus one in space, and 4 in time.
KINDS = {
    "second order, nonlinear": (
        lambda: manufactured({"x": (0, 1)}, lambda p: p.diff("u", "x", "x") - p.u**3, wavy, faces("x")),
        (1, 3),
        6,
    ),
    "beam": (
        lambda: manufactured(
            {"x": (0, 1)},
            lambda p: p.diff("u", *"xxxx") + p.u,
            lambda p: tf.sin(20 * p.k * p.x),
            faces("x"),
            normal=True,
        ),
        (1, 2),
        8,
    ),
    "diffusion": (
        lambda: manufactured(
            {"x": (0, 1), "t": (0, 1)},
            lambda p: p.diff("u", "t") - p.diff("u", "x", "x") + p.u * p.diff("u", "x"),
            lambda p: tf.sin(p.x + 5 * p.k * p.t),
            START,
        ),
        (1, 3),
        4,
    ),
    "wave": (
        lambda: manufactured(
            {"x": (0, 1), "t": (0, 1)},
            lambda p: p.diff("u", "t", "t") - p.diff("u", "x", "x"),
            lambda p: tf.sin(p.x + 5 * p.k * p.t),
            START,
            normal="t",
        ),
        (1, 3),
        4,
    ),
    "plane": (lambda: manufactured(SQUARE, lambda p: laplacian(p, "u"), wavy_plane, faces("xy")), (1, 3), 5),
    "curved": (
        lambda: manufactured(
            {("x", "y"): RING}, lambda p: laplacian(p, "u"), wavy_plane, [{("x", "y"): RING.boundary}]
        ),
        (0, 2),
        5,
    ),
    # Least squares has the order of its residual: the degree, 7, plus one, less the equation's 4.
    "plate": (lambda: manufactured(SQUARE, biharmonic, wavy_plane, faces("xy"), normal=True), (0, 2), 4),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_of_convergence_is_as_designed(kind):
    make, levels, order = KINDS[kind]
    coarse, fine = errors(*make(), levels)
    # Half an order allows for meshes that are not yet asymptotic, and still tells each order from the one below.
    assert np.log2(coarse / fine) / (levels[1] - levels[0]) > order - 0.5
    assert fine < 1e-5


def test_a_solid_converges_at_fourth_order():
    cube = dict.fromkeys("xyz", (0, 1))
    made = manufactured(cube, lambda p: laplacian(p, "u", "xyz"), lambda p: wavy_plane(p) * tf.exp(p.z), faces("xyz"))
    coarse, fine = errors(*made, (0, 2))
    assert np.log(coarse / fine) / np.log(2) > 4 - 0.5  # two levels take a side from two elements to four, and layers
