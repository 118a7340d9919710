import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import reliability_tf as rt

KNOWN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "analysis_problems.py"))["SENSITIVITIES"]
U = stats.norm()
SAMPLERS = [
    rt.monte_carlo,
    rt.importance_sampling,
    rt.subset_simulation,
    rt.cross_entropy,
    rt.line_sampling,
    rt.directional_simulation,
]


def bourinet():
    inputs = {"R": rt.lognormal(mean=5, std=5), "S": rt.lognormal(mean=1, std=1)}
    return rt.Problem(inputs, lambda R, S: R - S, correlation={("R", "S"): 0.5})


def assert_within_four_errors(found, truths):
    for (key, kind), expected in truths.items():
        for intervals, truth in zip((found.beta_interval, found.pf_interval), expected, strict=False):
            low, high = intervals[key][kind]
            assert (low + high) / 2 == pytest.approx(truth, abs=high - low), (key, kind)  # that is four standard errors


def test_the_correlated_lognormals_of_bourinet_2017():
    found = rt.sensitivities(bourinet())
    assert found.result.beta == pytest.approx(2.1218, abs=0.002)
    assert found.beta["R"] == pytest.approx({"mean": 0.5184, "std": -0.2548}, abs=0.002)
    assert found.beta["S"] == pytest.approx({"mean": -1.3629, "std": 0.0445}, abs=0.002)
    assert found.beta["S", "R"]["correlation"] == pytest.approx(2.4585, abs=0.002)
    assert found.calls == rt.form(bourinet()).calls
    assert found.beta_interval is None


@pytest.mark.parametrize("method", [rt.form, rt.sorm])
@pytest.mark.parametrize("name", ["correlated lognormals", "series, one mode minor", "parallel", "sum of 50 variables"])
def test_tangent_planes_are_exact_where_the_modes_are_planes(name, method):
    found = rt.sensitivities(KNOWN[name].problem, method=method)
    for (key, kind), (of_beta, of_pf) in KNOWN[name].derivatives().items():
        assert found.beta[key][kind] == pytest.approx(of_beta, rel=5e-3)  # a face's centroid is by quadrature
        assert found.pf[key][kind] == pytest.approx(of_pf, rel=5e-3)


def test_a_nested_system_whose_modes_turn_with_a_correlation():
    def problem(correlation):
        pair = rt.parallel(a=lambda a: 2 - a, b=lambda b: 2 - b)
        system = rt.series(pair=pair, c=lambda c: 3 - c)
        return rt.Problem(dict.fromkeys("abc", U), system, correlation={("a", "b"): correlation})

    # Plackett's identity: the derivative of a normal orthant by the correlation is the density at its corner.
    exact = stats.multivariate_normal(cov=[[1, 0.4], [0.4, 1]]).pdf([2, 2]) * U.cdf(3)
    assert rt.sensitivities(problem(0.4)).pf["a", "b"]["correlation"] == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("name", KNOWN)
def test_sampling_matches_closed_forms(name):
    assert_within_four_errors(
        rt.sensitivities(KNOWN[name].problem, method=rt.estimate, rng=0), KNOWN[name].derivatives()
    )


@pytest.mark.parametrize("method", SAMPLERS)
def test_each_sampler_gives_its_own_result_and_no_further_call_is_made(method):
    found, alone = rt.sensitivities(bourinet(), method=method, rng=1), method(bourinet(), rng=1)
    assert (found.result.pf, found.calls) == (alone.pf, alone.calls)
    truths = KNOWN["correlated lognormals"].derivatives()
    assert_within_four_errors(found, {key: truth for key, truth in truths.items() if key[0] != "k"})
    assert np.ptp(found.beta_interval["S"]["mean"]) < 0.3


@pytest.mark.parametrize("method", [rt.line_sampling, rt.directional_simulation, rt.monte_carlo])
def test_one_variable(method):
    options = {"sampling": "sobol"} if method is rt.monte_carlo else {}
    found = rt.sensitivities(rt.Problem({"x": U, "c": 2.0}, lambda x, c: c - x), method=method, rng=0, **options)
    assert_within_four_errors(found, {("x", "mean"): [-1], ("x", "std"): [-2], ("c", "value"): [1]})


@pytest.mark.parametrize("method", [rt.form, rt.estimate])
@pytest.mark.parametrize(
    "distribution",
    [
        stats.truncnorm(-1, 2, loc=3),
        stats.beta(0.7, 0.7),
        stats.logistic(),
        stats.rv_histogram(([4, 1, 3], [0, 1, 2, 3])),
        stats.Normal(mu=1, sigma=2),
    ],
    ids=["truncated", "infinite at its bounds", "logistic", "histogram", "newer kind"],
)
def test_any_other_distribution_is_shifted_and_stretched(distribution, method):
    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    std, threshold = (getattr(distribution, "std", None) or distribution.standard_deviation)(), float(quantile(0.95))
    options = {} if method is rt.form else {"cov": 0.02, "rng": 0}
    found = rt.sensitivities(rt.Problem({"x": distribution}, lambda x: threshold - x), method=method, **options)
    density = distribution.pdf(threshold)
    exact = {"mean": density, "std": density * (threshold - distribution.mean()) / std}
    assert found.pf["x"] == pytest.approx(exact, rel=1e-3 if method is rt.form else 4 * 0.02)


@pytest.mark.parametrize("family", [rt.weibull, rt.gamma, rt.gumbel])
def test_the_librarys_families_stay_in_their_family(family):
    def pf(mean, std):
        return family(mean=mean, std=std).sf(9)

    found = rt.sensitivities(rt.Problem({"x": family(mean=4, std=2)}, lambda x: 9 - x))
    exact = {"mean": (pf(4.001, 2) - pf(3.999, 2)) / 0.002, "std": (pf(4, 2.001) - pf(4, 1.999)) / 0.002}
    assert found.pf["x"] == pytest.approx(exact, rel=1e-3)


def test_a_design_point_close_to_a_bound():
    found = rt.sensitivities(rt.Problem({"x": rt.uniform(0, 1)}, lambda x: x - 1e-6))
    assert found.pf["x"]["mean"] == pytest.approx(-1, rel=0.01)


@pytest.mark.parametrize("method", [rt.form, rt.estimate])
def test_a_conditional_input_passes_on_its_parents(method):
    inputs = {"a": U, "w": 2.0, "b": rt.conditional(lambda a, w: stats.norm(a, w))}
    found = rt.sensitivities(rt.Problem(inputs, lambda b: 6 - b), method=method, rng=0)
    exact = {("a", "mean"): [-(5**-0.5)], ("a", "std"): [-6 * 5**-1.5], ("w", "value"): [-12 * 5**-1.5]}
    if method is rt.estimate:
        assert_within_four_errors(found, exact)
    else:
        assert [found.beta[key][kind] for key, kind in exact] == pytest.approx(np.ravel(list(exact.values())), rel=1e-3)
    with pytest.raises(KeyError, match="'b', which is conditional"):
        found.beta["b"]


def test_a_discrete_input_has_none_but_the_others_do():
    problem = rt.Problem({"n": stats.poisson(2), "x": U, "c": 6.0}, lambda n, x, c: c - n - x)
    found = rt.sensitivities(problem, method=rt.monte_carlo, rng=0)
    exact = stats.poisson.pmf(np.arange(30), 2) @ U.pdf(6 - np.arange(30))
    for name, kind, sign in (("x", "mean", 1), ("c", "value", -1)):
        assert found.pf[name][kind] == pytest.approx(sign * exact, abs=np.ptp(found.pf_interval[name][kind]))
    assert "'n' is discrete" in found.message


@pytest.mark.parametrize(("constant", "scale"), [(0.0, 1e-9), (1e6, 1.0), (2e11, 1e10)])
def test_a_constant_of_any_size(constant, scale):
    problem = rt.Problem({"x": U, "c": constant, "idle": 1.0}, lambda x, c: 3 + np.sinh((c - constant) / scale) - x)
    with np.errstate(over="ignore"):
        found = rt.sensitivities(problem)
    assert found.beta["c"]["value"] == pytest.approx(1 / scale, rel=1e-3)
    assert found.beta["idle"]["value"] == 0


def test_a_constant_under_few_digits():
    problem = rt.Problem({"x": U, "y": U, "c": 4.0}, lambda x, y, c: np.round(c - x - y, 3))
    assert rt.sensitivities(problem).beta["c"]["value"] == pytest.approx(0.5**0.5, rel=0.02)


def test_a_constant_that_no_failure_feels_has_no_error_bar():
    problem = rt.Problem({"x": U, "c": 9.0}, lambda x, c: np.minimum(2 - x, 100 * (c + x)))
    found = rt.sensitivities(problem, method=rt.monte_carlo, rng=0)
    assert found.beta_interval["c"]["value"] == (-np.inf, np.inf)
    assert "No sampled failure felt 'c value'" in found.message


def test_failed_calls_count_as_failures_here_too():
    problem = rt.Problem({"x": U, "c": 2.0}, lambda x, c: np.where(x > 4, np.nan, c - x), on_error="bound")
    found = rt.sensitivities(problem, method=rt.importance_sampling, rng=0)
    assert_within_four_errors(found, {("x", "mean"): [-1], ("c", "value"): [1]})


def test_a_surrogate_gives_those_by_the_distributions():
    problem = rt.Problem({"x": U, "y": U, "c": 4.0}, lambda x, y, c: c - x - y)
    found = rt.sensitivities(problem, method=rt.active_learning, rng=0)
    assert found.beta["x"]["mean"] == pytest.approx(-(0.5**0.5), rel=0.05)  # its tolerance
    assert found.calls == found.result.calls
    with pytest.raises(KeyError, match="surrogate never saw"):
        found.beta["c"]


def test_a_method_that_stops_short_is_not_converged():
    with pytest.warns(rt.ReliabilityWarning, match="max_calls"):
        assert not rt.sensitivities(bourinet(), method=rt.monte_carlo, max_calls=3000, rng=0).converged


def test_bad_input():
    with pytest.raises(TypeError, match="method must be a function"):
        rt.sensitivities(bourinet(), method="form")
    with pytest.raises(ValueError, match="constants asks for 'R'"):
        rt.sensitivities(bourinet(), constants=["R"])
    with pytest.raises(KeyError, match="Did you mean 'R'"):
        rt.sensitivities(bourinet()).beta["r"]
    with pytest.raises(KeyError, match="no finite standard deviation"):
        rt.sensitivities(rt.Problem({"x": stats.cauchy()}, lambda x: 30 - x)).beta["x"]
    with pytest.warns(rt.ReliabilityWarning), pytest.raises(rt.ConvergenceError, match="no derivatives"):
        rt.sensitivities(rt.Problem({"x": U}, lambda x: 1 + x**2), method=rt.monte_carlo, max_calls=100, rng=0)


def test_the_plot_shows_the_change_for_a_tenth_of_each_parameter():
    found = rt.sensitivities(bourinet(), method=rt.estimate, rng=0)
    ax = rt.plot_sensitivities(found, ax=Figure().subplots())
    rows = {label.get_text(): row for row, label in enumerate(ax.get_yticklabels())}
    widths = {round(bar.get_center()[1]): bar.get_width() for bar in ax.patches}
    assert widths[rows["R mean + 0.5"]] == pytest.approx(0.5 * found.beta["R"]["mean"])
    assert (np.diff(np.abs([widths[row] for row in range(5)])) > 0).all()
    with pytest.raises(TypeError, match="sensitivities returns"):
        rt.plot_sensitivities(found.result)
