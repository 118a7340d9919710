import numpy as np
import pytest

import reliability_tf as rt


def test_gauss_hermite_quadrature_converges_faster_than_any_power(monkeypatch):
    """Two lognormals have a closed form for the correlation of their logarithms."""
    variable, exact = rt.lognormal(mean=1, cov=1), np.log(1 + 0.5) / np.log(2)

    def error(count):
        nodes, weights = np.polynomial.hermite_e.hermegauss(count)
        monkeypatch.setattr("reliability_tf.inputs.nataf._NODES", nodes)
        monkeypatch.setattr("reliability_tf.inputs.nataf._WEIGHTS", weights / weights.sum())
        inputs = rt.Problem({"a": variable, "b": variable}, lambda a, b: a - b, correlation={("a", "b"): 0.5}).inputs
        logarithms = np.log(inputs.from_standard([[0.0, 0.0], [1.0, 0.0]])["b"])
        return abs(np.diff(logarithms)[0] / np.sqrt(np.log(2)) - exact)

    orders = -np.diff(np.log2([error(count) for count in (3, 6, 12)]))
    assert 4 < orders[0] < orders[1] / 2  # a rule of fixed order would give one figure twice
    assert error(64) == pytest.approx(0, abs=1e-12)
