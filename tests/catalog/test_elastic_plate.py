import numpy as np
import pytest
import tensorflow as tf
from scipy import integrate, stats

import reliability_tf as rt
from reliability_tf.equations.problem import named_rows
from reliability_tf.networks.derivatives import field_lookup
from reliability_tf.pinns.collocation import latin_hypercube

REFERENCE = 4.194555e-3


def prescribed(x, y, Z1, Z2):
    return tf.sin(np.pi / 2 * (x + 1)) * (Z1**3 * tf.cos(y - 1) - Z2**3 * tf.cos(y + 1))


def test_the_black_box_has_the_reference_pf():
    plate = rt.catalog.elastic_plate().black_box

    def failing(z2):
        z1 = np.cbrt(plate.evaluate(Z1=0.0, Z2=z2)).item()  # the margin falls by Z1³
        return stats.norm.pdf(z2, 1, 0.1) * stats.norm.sf(z1, 1, 0.1)

    assert integrate.quad(failing, 0, 2, epsabs=1e-12)[0] == pytest.approx(REFERENCE, rel=1e-6)  # its last digit
    exact = prescribed(*tf.constant([0, 1, 1.2, 0.9], tf.float64))
    assert rt.catalog.elastic_plate(threshold=3).black_box.evaluate(Z1=1.2, Z2=0.9) == pytest.approx(3 - float(exact))


def test_the_prescribed_displacements_solve_the_equations_and_meet_the_condition():
    problem = rt.catalog.elastic_plate().physics
    assert problem.residual_counts == [2, 2]
    for term in problem.terms:
        values = named_rows(problem, tf.constant(latin_hypercube(problem, term, 20, "box", np.random.default_rng(0))))

        def exact(field, offsets, at=values):
            return field * prescribed(at["x"] + offsets.get("x", 0), at["y"] + offsets.get("y", 0), at["Z1"], at["Z2"])

        residuals = term.residuals(values, ["x", "y"], ["u", "v"], field_lookup(problem, values, exact))
        assert np.abs(residuals).max() < 1e-12
