"""The error control on the real schemes, and the check of a network by them."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import reliability_tf as rt

QUIET = {"progress": False, "rng": 0}


@pytest.fixture(scope="module")
def fin():
    """u'' = m² u, with u(0) = 1 and an insulated tip, where u = 1 / cosh m. It fails at beta = 3."""
    return rt.PhysicsProblem(
        inputs={"m": rt.normal(mean=3, std=0.5)},
        domain={"x": (0, 1)},
        fields=["u"],
        residual=lambda p: p.diff("u", "x", "x") - p.m**2 * p.u,
        conditions=[
            rt.Condition(at={"x": 0}, residual=lambda p: p.u - 1),
            rt.Condition(at={"x": 1}, residual=lambda p: p.diff("u", "x")),
        ],
        limit_state=lambda s: s.u(x=1) - 1 / np.cosh(4.5),
    )


def test_solve_form_and_a_sampler_agree_with_the_closed_form(fin):
    m = np.linspace(1, 5, 100)
    assert rt.solve(fin, {"m": m}).u(x=0.5) == pytest.approx(np.cosh(m / 2) / np.cosh(m), rel=1e-4)
    assert rt.form(fin).beta == pytest.approx(3, abs=1e-3)
    low, high = rt.line_sampling(fin, **QUIET).interval  # exact on one line, so this tests the discretisation alone
    assert low <= special.ndtr(-3) <= high < 1.01 * low


def test_a_process_pool_gives_the_same_values(fin):
    m = np.linspace(1, 5, 6)
    with ProcessPoolExecutor(1) as pool:
        spread = rt.black_box(fin, executor=pool).evaluate(m=m)
    assert spread == pytest.approx(rt.black_box(fin).evaluate(m=m), abs=1e-12)


def test_the_limit_state_of_equations_can_be_plotted(fin):
    inputs = {**fin.inputs, "other": rt.normal(mean=0, std=1)}
    problem = rt.PhysicsProblem(inputs, fin.domain, ["u"], fin.residual, fin.limit_state, conditions=fin.conditions)
    labels = [text.get_text() for text in rt.plot_limit_state(problem, resolution=5).get_legend().get_texts()]
    assert "Limit state" in labels


@pytest.mark.filterwarnings("ignore:PINN-RA did not converge")
def test_verify_says_whether_a_network_agrees_and_is_right_either_way(fin, train, tmp_path):
    true, network = special.ndtr(-3), train(fin, rmsprop_iterations=1, lbfgs_iterations=1, sampling_tolerance=0.1)
    network.save(tmp_path / "network")
    checked = rt.load(tmp_path / "network", fin).verify(progress=False)
    assert checked.pf == pytest.approx(true, rel=4 * 0.01)  # four standard errors
    assert (checked.converged, checked.interval_covers) == (True, "sampling and discretisation")
    assert "DISAGREE" in checked.message
    assert f"network gave {network.pf:.4g}" in checked.message
    assert "They agree" in replace(network, pf=checked.pf).verify(progress=False).message


def test_verify_follows_a_reassessed_limit_state(cooled):
    checked = cooled.reassess(lambda s: s.u(t=1) - 0.4, progress=False).verify(cov=0.02, progress=False)
    assert checked.pf == pytest.approx(1.5 + np.log(0.4), rel=4 * 0.02)  # four standard errors
    assert "the network gave 0.58" in checked.message
