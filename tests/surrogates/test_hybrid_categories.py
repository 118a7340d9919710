import pytest
from scipy import stats

import reliability_tf as rt

DEFECT = rt.Problem({"k": stats.bernoulli(3e-3), "x": stats.norm()}, lambda k, x: 2.7 - 4 * k - x)
SIZE = 50_000


def monte_carlo(problem):
    return rt.monte_carlo(problem, cov=None, max_calls=SIZE, rng=0).pf


@pytest.mark.parametrize(
    ("declared", "defect"),
    [
        (stats.bernoulli(3e-3), lambda k: k),
        (stats.rv_discrete(values=([0, 1, 2], [0.5, 0.003, 0.497])), lambda k: k == 1),
        (rt.iid(stats.bernoulli(1e-3), 3), lambda k: k.max(axis=1)),
        (stats.poisson(100), lambda k: k > 126),
        (rt.conditional(lambda x: stats.bernoulli(3e-3 + 0 * x)), lambda k: k),
    ],
)
def test_a_surrogate_that_ignores_a_rare_value_is_corrected(declared, defect):
    problem = rt.Problem({"k": declared, "x": stats.norm()}, lambda k, x: 2.7 - 4 * defect(k) - x)
    result = rt.hybrid(problem, rt.Problem({"x": stats.norm()}, lambda x: 2.7 - x), population=SIZE, rng=0)
    assert result.surrogate_pf < 0.7 * result.pf
    assert result.pf == monte_carlo(problem)
    assert result.converged
    assert result.calls < SIZE / 20


def test_a_network_that_never_saw_the_rare_value():
    result = rt.neural_hybrid(DEFECT, initial_calls=50, adam_iterations=500, population=SIZE, rng=0)
    assert not result.known.samples["k"][:50].any()
    assert result.pf == monte_carlo(DEFECT)


def test_calls_that_run_out_before_every_value_is_checked():
    with pytest.warns(match="max_calls ran out"):
        result = rt.hybrid(DEFECT, rt.Problem(DEFECT.inputs, lambda x: 2.7 - x), population=SIZE, max_calls=200, rng=0)
    assert not result.converged
