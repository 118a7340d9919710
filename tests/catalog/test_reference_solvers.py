import numpy as np
import pytest
from scipy import integrate, optimize, sparse, stats

import reliability_tf as rt
from reliability_tf.catalog._burgers import front
from reliability_tf.catalog._cascade import runge_kutta


def test_form_is_exact_on_the_decay_ode():
    assert rt.form(rt.catalog.decay().black_box).pf == pytest.approx(stats.norm.sf(2 + np.log(2)), rel=1e-5)


@pytest.mark.parametrize(("threshold", "reference"), [(0.45, 0.10772), (0.40, 0.20693), (0.35, 0.30612)])
def test_burgers_meets_the_reference(threshold, reference):
    assert rt.form(rt.catalog.burgers(threshold=threshold).black_box).pf == pytest.approx(
        reference, abs=1e-5
    )  # its last digit


def test_burgers_agrees_with_finite_differences():
    x, step = np.linspace(-1, 1, 801, retstep=True)

    def rate(_, inner):
        u = np.r_[1.06, inner, -1]
        return -(u[2:] ** 2 - u[:-2] ** 2) / (4 * step) + 0.05 * np.diff(u, 2) / step**2

    bands = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], (799, 799))
    start = -1 + (1 - x[1:-1]) * 1.03
    u = integrate.solve_ivp(rate, (0, 3), start, "BDF", jac_sparsity=bands, rtol=1e-8, atol=1e-10).y[:, -1]
    crossing = optimize.brentq(lambda z: np.interp(z, x[1:-1], u), -0.9, 0.9)
    ours = -rt.catalog.burgers(threshold=0, time=3).black_box.evaluate(delta=0.06)
    assert ours == pytest.approx([crossing], abs=2e-5)  # second-order differences on a step of 2.5e-3


def test_burgers_converges_faster_than_any_fixed_order():
    sizes = np.array([16, 20, 24, 28, 40])
    *coarse, finest = (front(np.array([0.06]), 3, size)[0] for size in sizes)
    orders = -np.diff(np.log(np.abs(np.subtract(coarse, finest)))) / np.diff(np.log(sizes[:-1]))
    assert (np.diff(orders) > 0).all()
    assert orders[0] > 10


def cascade_rates(e, z):
    v = np.array([0.5, 0.15, 0.15, 0.15, 0.25, 0.05]) * (1 + 0.1 * z)
    return v[0::2] * [1, e[0], e[1]] * (1 - e) / (1.2 - e) - v[1::2] * e / (0.2 + e)


@pytest.mark.parametrize("time", [0.9, 5.0])
def test_the_cascade_agrees_with_an_adaptive_solver(time):
    z = np.random.default_rng(0).uniform(-1, 1, (3, 6))
    solved = [
        integrate.solve_ivp(
            lambda _, e, row=row: cascade_rates(e, row), (0, time), [0, 1, 0], rtol=1e-11, atol=1e-12
        ).y[2, -1]
        for row in z
    ]
    assert rt.catalog.cascade(threshold=0, time=time).black_box.evaluate(Z=z) == pytest.approx(solved, abs=1e-7)


def test_runge_kutta_is_of_fourth_order():
    changes = np.diff([runge_kutta(np.zeros((1, 6)), 5, step)[0] for step in (0.1, 0.05, 0.025)])
    assert np.log2(changes[0] / changes[1]) == pytest.approx(4, abs=0.1)  # the next term is smaller by about a step


def test_the_cascade_meets_the_reference():
    z = 2 * stats.qmc.Sobol(6, rng=0).random(2**18) - 1
    pf = np.mean(rt.catalog.cascade().black_box.evaluate(Z=z) <= 0)
    assert pf == pytest.approx(4.557e-2, abs=4e-4)  # one standard error of random points; Sobol points do better


def test_the_cascade_residuals_vanish_on_its_rates():
    class Point:
        Z = np.array([[0.3, -0.2, 0.9, -1, 0.5, 0.1]])
        e1p, e2p, e3p = 0.2, 0.7, 0.4

        def diff(self, name, _):
            return cascade_rates(np.array([0.2, 0.7, 0.4]), self.Z[0])[int(name[1]) - 1]

    assert np.ravel(rt.catalog.cascade().physics.residual(Point())) == pytest.approx([0, 0, 0], abs=1e-15)


def test_a_time_outside_the_problem_is_refused():
    with pytest.raises(ValueError, match="outside"):
        rt.catalog.cascade(time=6)
