"""Dependent, discrete and fitted inputs with the log, executors, programs, surrogates, networks and densities."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import reliability_tf as rt

STANDARD = stats.norm()


def mixed(slope=1.0, tau=0.5, rotation=0, chance=0.1, rate=2.0, order=1):
    declared = {
        "a": STANDARD,
        "b": STANDARD,
        "c": rt.conditional(lambda a: stats.norm(slope * a)),
        "flaw": stats.bernoulli(chance),
        "count": rt.conditional(lambda flaw: stats.poisson(rate + flaw)),
    }
    correlation = {("a", "b"): rt.copula("clayton", tau=tau, rotation=rotation)}
    return {"inputs": dict(list(declared.items())[::order]), "correlation": correlation}


def margin(b, c, flaw, count):
    return 6 - b - c - flaw - count / 2


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"slope": 1.001}, "the distribution of 'c'"),
        ({"tau": 0.501}, "the copula of 'a' and 'b'"),
        ({"rotation": 180}, "the copula of 'a' and 'b'"),
        ({"chance": 0.1001}, "the probabilities of 'flaw'"),
        ({"rate": 2.001}, "the probabilities of 'count'"),
    ],
)
def test_a_log_notices_a_change(tmp_path, change, named):
    options = {"limit_state": margin, "log": tmp_path / "study.sqlite"}
    rt.Problem(**mixed(), **options).evaluate(a=0, b=0, c=0, flaw=0, count=1)
    rt.Problem(**mixed(order=-1), **options)
    with pytest.raises(ValueError, match=named):
        rt.Problem(**mixed(**change), **options)


def test_an_executor_and_a_log_change_no_result(tmp_path):
    plain = rt.monte_carlo(rt.Problem(**mixed(), limit_state=margin), cov=0.2, rng=0)
    with ThreadPoolExecutor(2) as executor:
        problem = rt.Problem(**mixed(), limit_state=margin, executor=executor, log=tmp_path / "study.sqlite")
        assert rt.monte_carlo(problem, cov=0.2, rng=0).pf == plain.pf


def test_a_program_gets_discrete_and_conditional_inputs_in_any_sufficient_format():
    command = [sys.executable, "-c", "print({{a:.4f}} + {{b}} + {{c:.4f}} + {{flaw:d}} + {{count:.1f}})"]
    program = rt.external_program(command, read=lambda folder: float((folder / "stdout.txt").read_text()), timeout=60)
    assert rt.Problem(**mixed(), limit_state=program).evaluate(a=1, b=2, c=3, flaw=1, count=4) == [11]


def test_a_rare_flaw_among_many_variables_is_found():
    declared = {"flaw": stats.bernoulli(1e-4), "x": rt.iid(STANDARD, 30)}
    problem = rt.Problem(declared, lambda flaw, x: 4.7 - 2.5 * flaw - x.sum(axis=1) / np.sqrt(30))
    exact = 1e-4 * special.ndtr(-2.2) + special.ndtr(-4.7)
    for seed in range(3):
        result = rt.importance_sampling(problem, rng=seed)
        assert result.pf == pytest.approx(exact, rel=0.2)  # four standard errors
        assert result.interval[1] < 1.2 * result.pf  # the step is not taken for rounding
    for method in (rt.subset_simulation, rt.cross_entropy):
        with pytest.raises(ValueError, match=r"'flaw': its value 1 is so much rarer than 0.*rt.estimate"):
            method(problem)


@pytest.mark.parametrize("method", [rt.line_sampling, rt.directional_simulation])
def test_lines_refuse_a_staircase(method):
    with pytest.raises(ValueError, match=r"the discrete inputs 'flaw' and 'count'.*rt.estimate"):
        method(rt.Problem(**mixed(), limit_state=margin))


def test_active_learning_on_a_staircase():
    count = stats.poisson(2)
    problem = rt.Problem({"k": count, "x": stats.norm(0, 0.5)}, lambda k, x: 10.3 - k - x)
    exact = count.pmf(np.arange(40)) @ special.ndtr(2 * (np.arange(40) - 10.3))
    assert rt.active_learning(problem, rng=0).pf == pytest.approx(exact, rel=0.05)  # its tolerance


def decaying(chance=0.01, tau=0.5):

    declared = {
        "end": rt.conditional(lambda flaw: rt.normal(mean=1.0 - 0.05 * flaw, std=0.05)),
        "flaw": stats.bernoulli(chance),
        "start": rt.lognormal(mean=2, cov=0.1),
        "rate": rt.fit([1, 1.1, 0.93, 1.05, 0.98, 1.02, 0.9, 1.08, 1.01, 0.96] * 2, ["gumbel"]).predictive,
    }
    return {"inputs": declared, "correlation": {("start", "rate"): rt.copula("gumbel", tau=-tau)}}


def test_a_network_is_trained_saved_and_loaded(tmp_path):
    def problem(**change):
        return rt.PhysicsProblem(
            **decaying(**change),
            domain={"t": (0, 1)},
            fields=["u"],
            residual=lambda p: p.diff("u", "t") + p.rate * p.u,
            conditions=[rt.Condition(at={"t": 0}, residual=lambda p: p.u - p.start - 0.2 * p.flaw)],
            limit_state=lambda s: s.end - s.u(t=1.0),
        )

    def closed_form(end, flaw, start, rate):
        return end - (start + 0.2 * flaw) * np.exp(-rate)

    result = rt.pinn(problem(), tolerance=0.05, progress=False, rng=0)
    exact = rt.estimate(rt.Problem(**decaying(), limit_state=closed_form), cov=0.02, rng=0)
    assert result.pf == pytest.approx(exact.pf, rel=0.05 + 4 * 0.02)  # its tolerance, and four standard errors
    result.save(tmp_path / "model")
    assert rt.load(tmp_path / "model", problem()).pf == pytest.approx(result.pf)
    for change in ({"chance": 0.011}, {"tau": 0.51}):
        with pytest.raises(ValueError, match="other distributions"):
            rt.load(tmp_path / "model", problem(**change))


def test_the_density_of_a_mixture():
    declared = {"flaw": stats.bernoulli(0.05), "v": rt.conditional(lambda flaw: stats.norm(4 * flaw))}
    problem = rt.DensityProblem(declared, lambda p: p.v + p.flaw, 0.0, (0.5, 1))
    x = np.array([-1.0, 1, 3, 5])
    exact = 0.95 * special.ndtr(x) + 0.05 * special.ndtr(x - 5)
    assert rt.deep_pdem(problem, progress=False, rng=0).cdf(x, t=1.0) == pytest.approx(exact, abs=0.002)  # tolerance
    with pytest.raises(ValueError, match="Use variant=None"):
        rt.deep_pdem(problem, variant="MLP-Adam")
    with pytest.raises(ValueError, match="no density"):
        rt.deep_pdem(rt.DensityProblem({"flaw": declared["flaw"]}, lambda p: p.flaw, 0.0, (0, 1)))


def test_the_direct_solver_takes_a_conditional_input_at_its_median_given_the_others():
    problem = rt.PhysicsProblem(
        inputs={"a": STANDARD, "start": rt.conditional(lambda a: stats.norm(2 * a))},
        domain={"t": (0, 1)},
        fields=["u"],
        residual=lambda p: p.diff("u", "t") + p.u,
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: p.u - p.start)],
        limit_state=lambda s: 3 - s.u(t=1.0),
    )
    assert rt.solve(problem, {"a": [1.0, 3.0]}).u(t=1.0) == pytest.approx([2 / np.e, 6 / np.e], rel=1e-3)
    assert rt.form(problem).beta == pytest.approx(3 * np.e / np.sqrt(5), abs=0.01)  # the solver's tolerance
