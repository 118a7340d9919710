import numpy as np
import pytest
from scipy import stats

import reliability_tf as rt


def test_the_density_of_correlated_lognormals_is_that_of_their_logarithms():
    declared = {"a": stats.lognorm(0.5), "k": 2.0, "b": stats.lognorm(0.5), "v": rt.iid(stats.expon(), 2)}
    inputs = rt.Problem(declared, lambda a: a, correlation={("a", "b"): 0.6}).inputs
    x = inputs.from_standard(np.random.default_rng(0).normal(0, 5, (50, 4)))
    covariance = np.log1p(0.6 * np.expm1(0.25))
    logs = np.log([x["a"], x["b"]]).T
    normal = stats.multivariate_normal(cov=[[0.25, covariance], [covariance, 0.25]])
    expected = normal.logpdf(logs) - logs.sum(axis=1) - x["v"].sum(axis=1)
    assert inputs.joint.log_density(x) == pytest.approx(expected, rel=1e-9)  # the root finder's tolerance, amplified
    assert np.all(inputs.joint.log_density(x | {"a": -x["a"]}) == -np.inf)
