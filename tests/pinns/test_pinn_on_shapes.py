"""Both trainers on shapes, against closed forms."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import stats

import reliability_tf as rt
from reliability_tf.pinns.gauss_newton.singularities import singularities_of

XY = ("x", "y")
BORE = 0.4
RISE = BORE * (np.log(1 / BORE) + (1 - BORE**2) / (1 + BORE**2))  # at (BORE, 0), for a unit flux
ELL = rt.polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])


def laplacian(p):
    return p.diff("u", "x", "x") + p.diff("u", "y", "y")


def annulus(bore=BORE):
    """A flux q (1 + cos θ) enters through the bore, and the rim is held at zero. It fails at beta = 2."""
    ring = rt.disk((0, 0), 1, holes=[rt.disk((0, 0), bore)])
    return rt.PhysicsProblem(
        inputs={"q": stats.lognorm(0.3)},
        domain={XY: ring},
        fields=["u"],
        residual=laplacian,
        conditions=[
            rt.Condition(at={XY: ring.outline}, residual=lambda p: p.u),
            rt.Condition(
                at={XY: ring.holes[0].boundary}, residual=lambda p: p.diff("u", "normal") - p.q * (1 - p.normal.x)
            ),
        ],
        limit_state=lambda s: RISE * np.exp(0.6) - s.u(x=BORE, y=0),
    )


def membrane(shape, *held, threshold=1.0):
    """Δu = -q, with u = 0 on the parts that are `held`."""
    return rt.PhysicsProblem(
        inputs={"q": stats.lognorm(0.5)},
        domain={XY: shape},
        fields=["u"],
        residual=lambda p: laplacian(p) + p.q,
        conditions=[rt.Condition(at={XY: part}, residual=lambda p: p.u) for part in held],
        limit_state=lambda s: threshold - s.u(x=-0.5, y=-0.5),
    )


@pytest.fixture(scope="module")
def heated():
    return rt.pinn(annulus(), progress=False, rng=0)


def test_an_annulus_with_a_neumann_edge(heated):
    assert heated.converged
    assert heated.interval[0] <= stats.norm.sf(2) <= heated.interval[1]
    r, angle = np.array([0.4, 0.6, 0.9]), np.array([3, -1, 2])
    exact = BORE * np.log(1 / r) + BORE**2 / (1 + BORE**2) * (1 / r - r) * np.cos(angle)
    found = heated.model({"x": r * np.cos(angle), "y": r * np.sin(angle), "q": 1.8})["u"]
    assert np.array(found) == pytest.approx(1.8 * exact, abs=0.01)  # 1% of the greatest value


def test_pinn_ra_trains_on_it_too(train):
    # Two layers underfit the ring, and beta then runs from 2 to 2.8 with the seed and the processor.
    network = {"depth": 3, "width": 16, "precision": "float32"}
    result = train(annulus(), **network, collocation="box", condition_points=200, lbfgs_iterations=1500)
    assert result.beta == pytest.approx(2, abs=0.3)  # 9% in u; with the normal turned round, nothing would fail


def test_a_hole_is_refused_even_if_few_samples_read_in_it(heated):
    def rarely_in_the_bore(s):
        return 1.2 - s.u(x=np.where(np.abs(np.log(s.q) - 0.45) < 0.002, 0.3, BORE), y=0)

    with pytest.raises(rt.ConvergenceError, match=r"in holes\[0\]"):
        heated.reassess(rarely_in_the_bore)
    with pytest.raises(ValueError, match=r"in holes\[0\]"):
        heated.model({"x": [0.5, 0.1], "y": 0, "q": 1})


def test_a_saved_network_belongs_to_its_shape(heated, tmp_path):
    heated.save(tmp_path / "ring.npz")
    with pytest.raises(ValueError, match="was trained on other"):
        rt.load(tmp_path / "ring.npz", annulus(bore=0.39))


def test_plots_leave_the_hole_blank(heated):
    line = rt.plot_solution(heated, at={"y": 0}, ax=Figure().subplots()).lines[0]
    assert (np.isnan(line.get_ydata()) == (np.abs(line.get_xdata()) < BORE - 1e-6)).all()
    ax = rt.plot_solution(heated, ax=Figure().subplots())
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    columns, rows = ax.transData.transform([(0, 0), (0.9, 0.9), (0.7, 0)]).astype(int).T
    assert (np.asarray(canvas.buffer_rgba())[-rows, columns] == 255).all(axis=1).tolist() == [True, True, False]


def test_an_edge_without_a_condition_is_named():
    triangle = rt.polygon([(-1, -1), (1, -1), (-1, 1)])
    with pytest.raises(rt.ConvergenceError, match="too few conditions"):
        rt.pinn(membrane(triangle, triangle.edges(0, 1)), progress=False, rng=0)


def test_corners_are_singular_if_re_entrant_or_if_a_condition_ends_at_an_obtuse_one():
    def corners(shape, *held):
        found = singularities_of(membrane(shape, *held))
        return found[XY].corners.round(9).tolist() if found else []

    house, disk = rt.polygon([(-1, -1), (-1, 0), (0, 0.5), (1, 0), (1, -1)]), rt.disk((0, 0), 1)
    assert corners(ELL, ELL.edges(0), ELL.boundary - ELL.edges(0)) == [[0, 0]]
    assert corners(house, house.boundary) == corners(disk, disk.arc(30, 390)) == []
    assert corners(house, house.edges(0, 1)) == [[0, 0.5]]
    assert sorted(corners(disk, disk.arc(-90, 90))) == [[0, -1], [0, 1]]


def test_the_interval_holds_at_a_singular_corner():
    """0.131053 is u(-0.5, -0.5) for a unit load, by 95,000 cubic elements of scikit-fem, graded toward the corner."""
    problem = membrane(ELL, ELL.boundary, threshold=0.131053 * np.exp(1.5))
    result = rt.pinn(problem, tolerance=0.25, progress=False, rng=0)
    assert result.interval[0] <= stats.norm.sf(3) <= result.interval[1]
