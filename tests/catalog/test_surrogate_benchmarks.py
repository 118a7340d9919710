import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt
from reliability_tf.catalog._helmholtz import CENTRE, RADIUS, SENSOR, Scattering


@pytest.mark.parametrize(
    ("benchmark", "pf"),
    [
        (rt.catalog.four_branches(), 4.457332e-3),  # by quadrature
        (rt.catalog.oscillator(), 2.8596e-2),  # by numerical integration
        (rt.catalog.linear_sum(), stats.norm.sf(3.5)),
        (rt.catalog.linear_sum(alternating=True), stats.norm.sf(3.5)),
    ],
)
def test_the_formulas_reach_their_references(benchmark, pf):
    assert rt.estimate(benchmark.black_box, cov=0.01, rng=0).pf == pytest.approx(pf, rel=0.04)  # four standard errors
    with pytest.raises(AttributeError, match="black_box"):
        _ = benchmark.physics


def round_hole_solution(kappa, hole):
    """By separation of variables: each order is a pair of Bessel functions that meets both boundary conditions."""
    offset, total = SENSOR - CENTRE, 0
    for order in range(-30, 31):
        pairs = (special.jv, special.jvp), (special.yv, special.yvp)
        on_hole = [value(order, kappa * hole) for value, _ in pairs]
        on_rim = [slope(order, kappa * RADIUS) - 1j * value(order, kappa * RADIUS) for value, slope in pairs]
        incident = np.exp(-1j * kappa * CENTRE[0]) * (-1j) ** order * special.jv(order, kappa * hole)
        weights = np.linalg.solve([on_hole, on_rim], [-incident, 0])
        radial = weights @ [value(order, kappa * np.hypot(*offset)) for value, _ in pairs]
        total += radial * np.exp(1j * order * np.arctan2(offset[1], offset[0]))
    return total


def test_the_finite_elements_converge_to_the_closed_form_for_a_round_hole():
    exact = round_hole_solution(60.0, 0.05)
    coarse, fine = (
        abs(Scattering(refinement, lambda angle: 0.05 + 0 * angle).at_sensor(np.array([60.0]))[0] - exact)
        for refinement in (1, 2)
    )
    assert fine < 5e-4  # a seventh of the lower crest's height above the threshold
    assert fine < coarse / 4  # quadratic elements are of third order, so 8 in the limit


def test_refining_the_mesh_converges_on_the_failure_bands():
    """The roots are from an independent solver with 139,000 unknowns, rounded to 0.001."""
    roots = [56.071, 56.302, 64.636, 65.047]
    coarse, fine = (rt.catalog.helmholtz(refinement=level).black_box.evaluate(kappa=roots) for level in (1, 2))
    assert np.abs(fine).max() < 2e-4  # a shift of 0.003 in the shallowest root
    assert np.abs(fine).max() < np.abs(coarse).max() / 3


def test_the_field_meets_the_condition_on_the_hole():
    field = rt.catalog.helmholtz().field(60)
    on_hole = np.isclose(abs(field.x - 0.8) + abs(field.y - 0.5), 0.1 / np.sqrt(2))
    assert on_hole.sum() > 20
    assert field.u[on_hole] == pytest.approx(-np.exp(-60j * field.x[on_hole]))
    assert field.triangles.max() + 1 == len(field.u)
