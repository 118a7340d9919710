import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import reliability_tf as rt

U = stats.norm()


@given(st.floats(-3, 6), st.lists(st.floats(0.1, 3), min_size=1, max_size=6), st.sampled_from([1e-9, 1, 1e9]))
def test_form_is_exact_on_a_plane_in_any_units(beta, slopes, scale):
    normal = np.array(slopes) / np.linalg.norm(slopes)
    result = rt.form(rt.Problem({"u": rt.iid(U, len(slopes))}, lambda u: scale * (beta - u @ normal)))
    assert result.beta == pytest.approx(beta, abs=1e-6)
    assert result.design_point["u"] == pytest.approx(beta * normal, abs=1e-5)


def test_form_is_exact_on_a_ratio_of_lognormals():
    problem = rt.Problem(
        {"R": stats.lognorm(0.3, scale=5), "S": stats.lognorm(0.4), "c": 5, "idle": U}, lambda R, S: R - S
    )
    result = rt.form(problem)
    assert result.beta == pytest.approx(np.log(5) / 0.5, abs=1e-5)
    assert result.importance == pytest.approx({"R": 0.36, "S": 0.64, "c": 0, "idle": 0}, abs=2e-3)
    assert result.interval is None


def test_form_in_the_far_tail():
    assert rt.form(rt.Problem({"x": stats.lognorm(1)}, lambda x: np.exp(8) - x)).pf == pytest.approx(
        U.sf(8), rel=1e-4, abs=0
    )


def test_form_leaves_a_flat_start():
    assert rt.form(rt.Problem({"u": U}, lambda u: 9 - u**2)).beta == pytest.approx(3, abs=1e-5)


def test_form_steps_back_from_nan():
    problem = rt.Problem({"x": stats.norm(4, 1.5)}, lambda x: np.sqrt(x) - 0.5)  # its first step lands on x < 0
    assert rt.form(problem).beta == pytest.approx(2.5, abs=1e-5)


def paraboloid(curvature):
    return rt.Problem({"a": U, "b": U, "c": U}, lambda a, b, c: 3 - a + curvature * (b + c) ** 2 / 4)


@pytest.mark.parametrize("curvature", [0.3, -0.1])
def test_sorm_on_a_paraboloid(curvature):
    tvedt = rt.sorm(paraboloid(curvature), formula="tvedt")
    breitung = rt.sorm(paraboloid(curvature), formula="breitung")
    assert breitung.pf == pytest.approx(U.sf(3) / np.sqrt(1 + 3 * curvature), rel=1e-4)
    exact = integrate.quad(lambda v: U.pdf(v) * U.sf(3 + curvature * v**2 / 2), -9, 9)[0]
    assert rt.sorm(paraboloid(curvature)).pf == pytest.approx(exact, rel=0.015)  # the formula's own error
    assert tvedt.pf == pytest.approx(exact, rel=0.005)


def test_sorm_when_the_origin_fails():
    inner = paraboloid(0.3)
    flipped = rt.Problem(inner.inputs, lambda a, b, c: -inner.limit_state(a, b, c))
    assert 1 - rt.sorm(flipped).pf == pytest.approx(rt.sorm(inner).pf, rel=1e-4)


def test_sorm_refuses_a_sphere():
    with pytest.raises(rt.ConvergenceError, match="does not apply"):
        rt.sorm(rt.Problem({"a": U, "b": U}, lambda a, b: 9 - a**2 - b**2))


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_no_design_point_raises(method):
    with pytest.raises(rt.ConvergenceError, match="may never fail"):
        method(rt.Problem({"R": rt.uniform(4, 5), "S": rt.uniform(1, 2)}, lambda R, S: R - S))
    with pytest.raises(rt.ConvergenceError, match="max_calls"):
        method(paraboloid(0.3), max_calls=5)


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_several_design_points(method):
    result = method(rt.Problem({"u": U}, lambda u: 9 - u**2), design_points=4)
    assert result.pf == pytest.approx(2 * U.sf(3), rel=1e-4)
    assert sorted(point.inputs["u"] for point in result.design_points) == pytest.approx([-3, 3], abs=1e-4)


def test_form_leaves_a_saddle():
    problem = rt.Problem({"a": U, "b": U}, lambda a, b: 5 - a - b**2 / 2)  # (5, 0) is stationary; (1, ±√8) are nearest
    assert rt.form(problem).beta == pytest.approx(3, abs=1e-5)


def test_form_converges_where_plain_steps_cycle():
    problem = rt.Problem({"a": stats.norm(10, 5), "b": stats.norm(10, 5)}, lambda a, b: a**4 + 2 * b**4 - 20)
    angles = np.linspace(0, np.pi / 2, 200_001)
    nearest = np.hypot((20 * np.cos(angles) ** 2) ** 0.25 - 10, (10 * np.sin(angles) ** 2) ** 0.25 - 10).min() / 5
    assert rt.form(problem).beta == pytest.approx(nearest, abs=1e-5)


def test_form_starts_where_it_is_told():
    assert rt.form(rt.Problem({"u": U, "idle": U}, lambda u: 9 - u**2), start={"u": -1}).design_point["u"] < 0


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
def test_the_median_point_fails(method):
    result = method(rt.Problem({"x": rt.uniform(0, 1)}, lambda x: x - 0.8))
    assert (result.pf, result.beta) == pytest.approx((0.8, -0.8416), abs=1e-4)


def test_differences_go_in_one_batch_and_units_cost_nothing():
    batches = []
    rt.sorm(rt.Problem({"u": rt.iid(U, 6)}, lambda u: batches.append(len(u)) or 3 - u[:, 0]))
    assert set(batches) == {1, 6, 16, 30}  # a value, a gradient, the noise and the Hessian
    assert len({rt.form(rt.Problem({"u": U}, lambda u, k=k: k * (3 - u))).calls for k in (1, 1e-9, 1e9)}) == 1


@given(st.permutations(["R", "S", "A"]), st.sampled_from([1e-6, 1, 1e6]), st.floats(-0.5, 0.8))
def test_neither_order_nor_units_of_inputs_change_the_answer(order, unit, rho):
    def solve(names, unit):
        declared = {
            "R": rt.lognormal(mean=10 * unit, cov=0.1),
            "S": rt.gumbel(mean=4 * unit, cov=0.2),
            "A": rt.weibull(mean=1, cov=0.1),
        }
        inputs = {name: declared[name] for name in names}
        return rt.sorm(rt.Problem(inputs, lambda R, S, A: R * A - S, correlation={("R", "S"): rho}))

    plain, changed = solve(["R", "S", "A"], 1), solve(order, unit)
    assert changed.beta == pytest.approx(plain.beta, abs=2e-4)
    assert changed.importance == pytest.approx(plain.importance, abs=2e-3)


def test_a_jump_does_not_pass_for_a_design_point():
    with pytest.raises(rt.ConvergenceError, match="plateaus"):
        rt.form(rt.Problem({"u": U}, lambda u: np.floor(4 - u) + 0.5 - 9 * (u > 0.5)))
